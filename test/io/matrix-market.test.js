import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { readMatrixMarket } from "whittle-gmrf/sparse";
import { inputError, scratchFile, test } from "../support/harness.js";

test("Matrix Market files give one lower triangle however they store it, or say what is wrong", async () => {
  const load = (kind, body) =>
    readMatrixMarket(scratchFile("q.mtx", `%%MatrixMarket matrix coordinate ${kind}\n% note\n${body}\n`));
  const wanted = {
    size: 2,
    columnStart: Int32Array.of(0, 2, 3),
    row: Int32Array.of(0, 1, 1),
    value: Float64Array.of(4, -1, 3),
  };
  assert.deepEqual(await load("real symmetric", "2 2 3\n2 2 3\n2 1 -1\n1 1 4e0"), wanted);
  assert.deepEqual(await load("integer symmetric", "2 2 3\n1 1 4\n1 2 -1\n2 2 3"), wanted);
  assert.deepEqual(await load("real general", "2 2 4\n1 1 4\n1 2 -1\n2 1 -1\n2 2 3"), wanted);
  const cases = [
    ["real general", "2 2 3\n1 1 4\n2 1 -1\n2 2 3", /not symmetric: entry \(2, 1\) is -1, but entry \(1, 2\) is 0/],
    ["real symmetric", "2 2 4\n1 1 4\n1 2 -1\n2 1 -1\n2 2 3", /line 6: a symmetric file holds one triangle/],
    ["real symmetric", "2 2 3\n1 1 4\n2 2 3", /announces 3 entries and holds 2/],
    ["real symmetric", "2 2 2\n1 1 4\n3 3 3", /line 5: entry \(3, 3\) lies outside/],
    ["real symmetric", "2 2 2\n1 1 nan\n2 2 3", /line 4: expected a row/],
    ["real general", "2 3 6", /not square/],
    ["real symmetric", "2000000000 2000000000 1\n1 1 1", /cannot fill a diagonal/],
    ["complex hermitian", "1 1 1\n1 1 1 0", /only real matrices/],
    ["real skew-symmetric", "2 2 1\n2 1 1", /skew-symmetric/],
    ["real general", "9 9 1e15", /limit is 2,000,000,000/],
  ];
  for (const [kind, body, message] of cases) await assert.rejects(load(kind, body), inputError(message));
});

test("arrays, patterns, Fortran's exponents, repeated entries and packed files are read", async () => {
  const values = async (content) => Array.from((await readMatrixMarket(scratchFile("q.mtx", content))).value);
  const forms = [
    "%%MatrixMarket matrix array real general\n3 3\n4\n-1\n0\n-1\n3\n2\n0\n2\n5",
    "%%MatrixMarket matrix array integer symmetric\r\n%\r\n\r\n 3\t3\r\n4 -1 0\r\n3\r\n2\r\n5\r\n",
    "%%matrixmarket MATRIX Coordinate Real Hermitian\n3 3 6\n1 1 0.3D+01\n1 1 1\n2 1 -1.\n2 2 +3\n3 2 .2e1\n3 3 5",
  ];
  for (const text of forms)
    for (const content of [text, gzipSync(text), `\ufeff${text}`, Buffer.from(`\ufeff${text}`, "utf16le")])
      assert.deepEqual(await values(content), [4, -1, 3, 2, 5]);
  assert.deepEqual(await values("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 2"), [1, 1]);
  await assert.rejects(values("%%MatrixMarket matrix array real general\n2 2\n1\n0\n1"), inputError(/announces 4/));
});
