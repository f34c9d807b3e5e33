// Compares the public surface of each entry point with its report in api/. With --update it rewrites the reports.
import { readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor";

/** @type {{ exports: Record<string, { types?: string }> }} */
const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const silent = { default: { logLevel: ExtractorLogLevel.None } };

for (const { types } of Object.values(exports)) {
  if (!types) continue;
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: resolve(types),
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: "NodeNext", target: "ES2023", types: ["node"] },
          files: [types],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: basename(types, ".d.ts"),
        reportFolder: resolve("api"),
        reportTempFolder: resolve("dist/api"),
        // What an exported type is made of is promised too.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
  if (Extractor.invoke(config, { localBuild: process.argv.includes("--update") }).succeeded) continue;
  console.error(`The surface of ${types} has changed. If that is meant, run: npm run api -- --update`);
  process.exitCode = 1;
}
