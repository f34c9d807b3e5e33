import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { loadFit } from "whittle-gmrf";
import { FORMAT_VERSION } from "#dist/src/inference/summary.js";
import { assertClose, range } from "../support/dense.js";
import { inputError, numbersOf, pathTo, readRows, scratch, test } from "../support/harness.js";

const FIXTURES = pathTo("test/fixtures/saved-fits");
const KINDS = ["", "rbmc", "counts", "flow", "smoothness"];

test("a fit of every format version opens whole, and predicts what it did", async () => {
  assert.deepEqual(
    readdirSync(FIXTURES),
    range(FORMAT_VERSION).map((k) => `v${k + 1}`),
  );
  for (const folder of readdirSync(FIXTURES).flatMap((name) => KINDS.map((kind) => join(FIXTURES, name, kind)))) {
    const result = await loadFit(folder);
    const saved = JSON.parse(readFileSync(join(folder, "summary.json"), "utf8"));
    for (const [key, value] of Object.entries(saved)) assert.deepEqual(result.summary[key], value, key);
    // The last point is a forecast, which factors the stored precision again and so depends on the kernels' rounding.
    const [predicted, expected] = [
      await result.predict(join(folder, "points.csv")),
      readRows(join(folder, "predicted.csv")),
    ];
    for (const name of ["mean", "sd", "sdObserved", "lower", "upper", "responseMean", "responseMedian"]) {
      const [found, stored] = [predicted[name], numbersOf(expected, name)];
      assertClose(found.slice(0, -1), stored.slice(0, -1), 1e-12, name);
      assertClose(found.slice(-1), stored.slice(-1), 1e-9, `${name} of the forecast`);
    }
    const copy = scratch();
    await result.save(copy);
    assert.match(readFileSync(join(copy, "report.html"), "utf8"), /<h1>(rain|storms)<\/h1>.*<\/html>/s);
    const field = readRows(join(folder, "field.csv"));
    for (const name of ["mean", "sd", "sdError"].filter((column) => column in field[0]))
      assertClose(result.field()[name], numbersOf(field, name), 1e-12, name);
  }
});

test("a stored smoothness still builds the precision that it was fitted with", async () => {
  const folder = join(FIXTURES, "v1/smoothness");
  const [point] = readRows(join(folder, "predicted.csv"));
  const { averages } = await (await loadFit(folder)).average({ at: [point], draws: 40, workers: 1 });
  assertClose([averages[0].mean, averages[0].sd], [point.mean, point.sd].map(Number), 1e-9);
});

test("a damaged, foreign or newer file is refused", async () => {
  const bytes = readFileSync(join(FIXTURES, "v1/fit.whittle"));
  const changed = (at, value) => Buffer.from(bytes).fill(value, at, at + 1);
  const load = (content) => loadFit(scratch({ "fit.whittle": content }));
  for (const at of [12, 15, 19, 20, 27, 28, 300, bytes.length >> 1, bytes.length - 1]) {
    await assert.rejects(load(changed(at, bytes[at] ^ 0x45)), inputError(/damaged/));
  }
  for (const length of [0, 10, 100, bytes.length - 1])
    await assert.rejects(load(bytes.subarray(0, length)), inputError(/damaged/));
  await assert.rejects(load(changed(8, 99)), inputError(/format version 99.*Upgrade/));
  await assert.rejects(load(changed(0, 0)), inputError(/is not a saved fit/));
  await assert.rejects(loadFit(scratch()), inputError(/holds no saved fit/));
});
