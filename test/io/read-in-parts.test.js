import assert from "node:assert/strict";
import { runOnThreads } from "#dist/runtime/threads.js";
import { fit } from "whittle-gmrf";
import { range } from "../support/dense.js";
import { inputError, pathTo, scratchFile, test } from "../support/harness.js";

const ROWS = 40_000;
const fileOf = (cells) =>
  scratchFile(
    "in.csv",
    `x,y,v,c,note\r\n${range(ROWS)
      .map((i) => `${cells(i)}\r\n${i % 999 ? "" : "\r\n"}`)
      .join("")}`,
  );
const PADDING = "p".repeat(70);
/** The categories first appear in another order in each part. */
const categoryOf = (i) => (i % 501 ? `k${(i * 7) % (3 + Math.floor(i / 9000))}` : "");
const readOn = async (workers, path) =>
  runOnThreads({ module: pathTo("test/support/programs.js"), name: "partOfTable" }, { workers, input: () => path });

test("parts of a file make up its table, with the rows' own numbers and one code for each category", async () => {
  const parts = await readOn(
    4,
    fileOf((i) => `${i},1,${i / 4},${categoryOf(i)},${PADDING}`),
  );
  assert.deepEqual(
    parts.map((rows) => rows.length > 10_000),
    [true, true, true, false],
  );
  assert.deepEqual(
    parts.flat(),
    range(ROWS).map((i) => [2 + i + Math.ceil(i / 999), i, i / 4, categoryOf(i)]),
  );
});

test("a cut within quotes, or a column that differs between the parts, is left to one reader", async () => {
  const quoted = fileOf((i) => `${i},1,1,a,${i === ROWS / 2 ? `"${"1,1,1,a,b\n".repeat(2e5)}"` : "n"}`);
  const mixed = fileOf((i) => `${i},1,1,${i < 0.4 * ROWS ? 5 : "a"},${PADDING}`);
  for (const path of [quoted, mixed]) assert.deepEqual(await readOn(2, path), [null, null]);
});

test("a fault in a late part is named by its row in the file", async () => {
  const options = { value: "v", x: "x", y: "y", workers: 3 };
  const row = 2 + 39_000 + Math.ceil(39_000 / 999);
  for (const [cells, problem] of [
    ["1,1,oops", 'column v: "oops"'],
    ["1,-9999,1", "column y: -9999 looks like a code"],
    ['1,1,"0,5"', 'column v: "0,5" needs a decimal comma'],
  ]) {
    const data = fileOf((i) => `${i === 39_000 ? cells : `${i},1,1.5`},a,${PADDING}`);
    await assert.rejects(fit({ ...options, data }), inputError(new RegExp(`row ${row}, ${problem}`)));
  }
});
