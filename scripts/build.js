// Installs and builds whatever is missing or stale. It runs before anything is installed, so it needs Node alone.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const SOURCES = ["runtime", "partitions", "src", "bench", "examples"];
const COMPILERS = { typescript: "node_modules/typescript/bin/tsc", wasm: "node_modules/assemblyscript/bin/asc.js" };
const STAMP = "dist/.sources";

/** Runs a step with its output on standard error, which leaves standard output to the program that follows.
 * @param {string} command
 * @param {string[]} args
 */
function run(command, args) {
  const shell = command === "npm" && process.platform === "win32";
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2], shell });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  const record = "node_modules/.package-lock.json";
  if (!Object.values(COMPILERS).every((path) => existsSync(path))) return false;
  // npm runs "prepare" in the middle of an installation, before it has written that record.
  if (process.env.npm_lifecycle_event === "prepare") return true;
  if (!existsSync(record)) return false;
  /** @type {(path: string) => Record<string, { version: string, optional?: boolean }>} */
  const packagesOf = (path) => JSON.parse(readFileSync(path, "utf8")).packages;
  const present = packagesOf(record);
  return Object.entries(packagesOf("package-lock.json")).every(
    ([name, wanted]) => name === "" || wanted.optional || present[name]?.version === wanted.version,
  );
}

function fingerprint() {
  const hash = createHash("sha256");
  const sources = SOURCES.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => join(folder, name)),
  ).filter((path) => /\.(ts|css)$/.test(path) && statSync(path).isFile());
  for (const path of ["package.json", "tsconfig.json", "scripts/build.js", "scripts/assets.js", ...sources.sort()]) {
    hash.update(path).update(readFileSync(path));
  }
  return hash.digest("hex");
}

if (!isInstalled()) {
  console.error("Installing dependencies");
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"]);
}

const sources = fingerprint();
if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== sources) {
  console.error("Building");
  rmSync("dist", { recursive: true, force: true });
  run(process.execPath, [COMPILERS.typescript]);
  for (const [name, features] of Object.entries({ kernels: "simd", "kernels-relaxed": "simd,relaxed-simd" })) {
    run(process.execPath, [
      COMPILERS.wasm,
      "src/dense/assembly/index.ts",
      ...["--outFile", `dist/src/dense/${name}.wasm`, "--enable", features],
      ...["-O3", "--runtime", "stub", "--noAssert", "--importMemory"],
      ...["--disableWarning", "201"], // about 64-bit addresses, which this module never has
    ]);
  }
  run(process.execPath, ["scripts/assets.js"]);
  chmodSync("dist/src/cli/main.js", 0o755);
  writeFileSync(STAMP, sources);
}
