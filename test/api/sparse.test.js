import assert from "node:assert/strict";
import { selinv } from "whittle-gmrf";
import { analyse, cholesky, schurComplement, symmetricMatrix } from "whittle-gmrf/sparse";
import { assertClose, dot, invert, pick, randomSource, randomSparse, range } from "../support/dense.js";
import { dataFile, inputError, needingData, test, testOnBothKernels } from "../support/harness.js";

const given = randomSparse(150, 2.5, randomSource(1));
const q = symmetricMatrix(given);
const truth = invert(given.dense);
const onPattern = range(150).flatMap((j) =>
  Array.from(q.row.subarray(q.columnStart[j], q.columnStart[j + 1]), (i) => truth.inverse[i][j]),
);

/** The path graph's Laplacian plus `shift` on the diagonal. */
const path = (size, shift) =>
  symmetricMatrix({
    size,
    row: [...range(size), ...range(size - 1).map((i) => i + 1)],
    column: [...range(size), ...range(size - 1)],
    value: [...range(size).map((i) => (i % (size - 1) === 0 ? 0.1 : 0.2) + shift), ...range(size - 1).map(() => -0.1)],
  });

testOnBothKernels("the public Cholesky solves, samples, inverts and eliminates", (kernels) => {
  const analysis = analyse(q);
  const factor = cholesky(q, { analysis, kernels });
  assertClose(factor.logDeterminant, truth.logDeterminant, 1e-12);
  assertClose(factor.selectedInverse().value, onPattern, 1e-12);
  const b = [range(150).map(Math.sin), range(150).map(Math.cos)];
  assertClose(
    factor.solve(Float64Array.from(b.flat())),
    b.map((x) => truth.inverse.map((row) => dot(row, x))),
    1e-12,
  );
  const draws = factor.sample({ seed: 2, draws: 100 });
  const squares = range(100)
    .map((k) => draws.subarray(150 * k, 150 * (k + 1)))
    .map((x) =>
      dot(
        x,
        given.dense.map((row) => dot(row, x)),
      ),
    );
  assertClose(
    squares.reduce((a, c) => a + c),
    15_000,
    4,
    "χ²",
    Math.sqrt(30_000),
  );
  const boundary = [77, 3, 120];
  assertClose(
    schurComplement(q, boundary, { kernels }).complement,
    invert(pick(truth.inverse, boundary)).inverse,
    1e-12,
  );
  assert.throws(() => cholesky(path(150, 1), { analysis }), inputError(/another pattern/));
  assert.throws(() => cholesky(path(5, 1), { kernels }).sample({ drawz: 2 }), inputError(/no option drawz/));
  assert.throws(() => cholesky(path(5, -0.05), { kernels }), inputError(/not positive definite/));
});

testOnBothKernels("selinv is exact for any number of parts and workers", async (kernels) => {
  for (const [workers, partitions] of [
    [1, 1],
    [1, 3],
    [2, 2],
    [2, 5],
    [3, 4],
    [3, 1],
  ]) {
    const { summary, inverse, variances } = await selinv({ matrix: q, workers, partitions, kernels });
    assert.equal(summary.partitions, partitions);
    assertClose(summary.logDeterminant, truth.logDeterminant, 1e-12);
    assertClose(inverse.value, onPattern, 1e-12);
    assertClose(
      variances,
      truth.inverse.map((row, i) => row[i]),
      1e-12,
    );
  }
});

test("selinv says when a matrix is indefinite, singular or ill-conditioned", async () => {
  await assert.rejects(selinv({ matrix: path(60, -0.01), workers: 3 }), inputError(/not positive definite/));
  for (const size of [7, 60, 1000])
    await assert.rejects(selinv({ matrix: path(size, 0) }), inputError(/not positive definite/));
  assert.match((await selinv({ matrix: path(60, 1e-12) })).summary.warnings[0], /only about \d digits/);
  const lopsided = { size: 2, row: [0, 0, 1, 1], column: [0, 1, 0, 1], value: [2, 1, 0.5, 2] };
  assert.throws(() => symmetricMatrix(lopsided), inputError(/not symmetric/));
});

test("published matrices have their known log-determinants, or are refused", needingData, async () => {
  const known = {
    "494_bus": 1628.406033,
    bcsstk13: 38330.04462,
    bcsstk18: 178262.8159,
    mesh3e1: 402.1593833,
    nos2: 16632.72062,
  };
  for (const kernels of ["wasm", "auto"]) {
    for (const [name, logDeterminant] of Object.entries(known)) {
      const { summary } = await selinv({ matrix: dataFile(`matrices/${name}.mtx`), kernels });
      assertClose(summary.logDeterminant, logDeterminant, 5e-10, name);
    }
  }
  await assert.rejects(selinv({ matrix: dataFile("matrices/zenios.mtx") }), inputError(/not positive definite/));
  await assert.rejects(selinv({ matrix: dataFile("matrices/west0479.mtx") }), inputError(/not symmetric/));
});

test("cholesky refuses a singular matrix that rounding lets through", () => {
  for (const size of [10, 20, 50]) {
    const pairs = range(size).flatMap((i) => range(i + 1).map((j) => [i, j]));
    const value = pairs.map(([i, j]) => (i === j ? 0.1 * (size - 1) : -0.1));
    const laplacian = symmetricMatrix({ size, row: pairs.map(([i]) => i), column: pairs.map(([, j]) => j), value });
    assert.throws(() => cholesky(laplacian), inputError(/not positive definite/));
    assertClose(schurComplement(laplacian, [0]).complement, [0], 1e-13, "the complement", 1);
  }
});
