// Runs what the README and the tutorial tell a user to run, in a folder that looks like a clone.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CLI, pathTo, run, runNode, scratch, test } from "../support/harness.js";

const textOf = (page) => readFileSync(pathTo(page), "utf8");
const summaryIn = (folder) => JSON.parse(readFileSync(join(folder, "summary.json"), "utf8"));
const failuresIn = (folder) => summaryIn(folder).checks.flatMap(({ name, passed }) => (passed ? [] : name));

async function follow(page) {
  const folder = scratch();
  for (const name of ["bin", "node_modules"]) mkdirSync(join(folder, name));
  symlinkSync(CLI, join(folder, "bin/whittle"));
  symlinkSync(pathTo("."), join(folder, "node_modules/whittle-gmrf"));
  symlinkSync(pathTo("examples"), join(folder, "examples"));
  const env = { PATH: `${join(folder, "bin")}:${process.env.PATH}` };
  const check = ({ status, stderr }, what) => assert.equal(status, 0, `${what}\n${stderr}`);
  let printed = "";
  for (const [, language, code] of textOf(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)) {
    // A block that starts with a file's name is that file.
    const [, file] = /^\/\/ ([\w-]+\.[jt]s)\n/.exec(code) ?? [];
    if (file) writeFileSync(join(folder, file), code);
    else if (language === "js") {
      writeFileSync(join(folder, "snippet.mjs"), code);
      check(await runNode(["snippet.mjs"], folder), code);
    }
    if (language === "") assert.equal(printed, code);
    // The tests are what is running. `npm start` gets a short period, since the tutorial makes the same fit in full.
    for (const line of language === "sh" ? code.split("\n").filter((one) => one && !one.startsWith("npm test")) : []) {
      const isNpm = line.startsWith("npm start");
      const result = await run(
        "bash",
        ["-c", isNpm ? `npm start -- --to 1987-06-20 --out ${folder}/ozone-fit` : line],
        isNpm ? pathTo(".") : folder,
        env,
      );
      check(result, line);
      printed = result.stdout;
    }
  }
  return folder;
}

test("the README's commands run", async () =>
  assert.ok(existsSync(join(await follow("README.md"), "ozone-fit/report.html"))));

const PROGRAM_PAGES = `fields multilevel darcy coupled-noise filtered-fields posterior-samplers
  inverse inverse-models inverse-samplers approximation-errors discrepancy
  point-clouds statistical-fem statfem-filter waveforms`;

for (const page of PROGRAM_PAGES.split(/\s+/))
  test(`the programs of docs/${page}.md run`, () => follow(`docs/${page}.md`).then(() => undefined));

test("the tutorial's commands run, and give what it says", async () => {
  const folder = await follow("docs/tutorial.md");
  assert.deepEqual(
    ["first", "second"].map((name) => failuresIn(join(folder, name))),
    [["seriesLength", "stations"], ["stations"]],
  );
  const { estimate } = summaryIn(join(folder, "second")).hyperparameters.rangeTime;
  assert.ok(estimate > 2 && estimate < 14, `${estimate} days`);
});

test("every link among the pages leads somewhere", () => {
  const pages = [
    "README.md",
    ...readdirSync(pathTo("docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
  ];
  for (const page of pages) {
    for (const [, file, anchor] of textOf(page).matchAll(/\]\(([^)#:]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      const headings = (textOf(target).match(/^#+ .*/gm) ?? []).map((line) =>
        line
          .replace(/^#+ |[^\w -]/g, "")
          .replaceAll(" ", "-")
          .toLowerCase(),
      );
      assert.ok(!anchor || headings.includes(anchor), `${page} links to ${target}#${anchor}`);
    }
  }
});
