import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { analyseLu, lu, squareMatrix } from "whittle-gmrf/sparse";
import { selectKernels } from "#dist/src/dense/select.js";
import { determinantOf, solveLu } from "#dist/src/sparse/lu-solve.js";
import { factoriseLu } from "#dist/src/sparse/lu.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import { assertClose, blockOf, build, dot, largest, range, transpose, vectorsOf } from "../support/dense.js";
import { dataFile, forAll, inputError, needingData, test, testOnBothKernels } from "../support/harness.js";

function sparseOf(dense) {
  const entries = dense.flatMap((row, i) => row.flatMap((value, j) => (value === 0 ? [] : [[i, j, value]])));
  const [row, column, value] = transpose(entries);
  return squareMatrix({ size: dense.length, row, column, value });
}

/** LAPACK's measure, which is below 30 for a stable solve. */
function scaledResidual(a, x, b) {
  const norm = largest(a.map((row) => dot(row, row.map(Math.sign))));
  return largest(a.map((row, i) => dot(row, x) - b[i])) / (a.length * norm * largest(x) * Number.EPSILON);
}

function denseDeterminant(given) {
  const a = given.map((row) => [...row]);
  let [logDeterminant, sign] = [0, 1];
  for (const k of range(a.length)) {
    const best = range(a.length).reduce((most, i) => (i > k && Math.abs(a[i][k]) > Math.abs(a[most][k]) ? i : most), k);
    [a[k], a[best]] = [a[best], a[k]];
    sign *= Math.sign(a[k][k]) * (best === k ? 1 : -1);
    logDeterminant += Math.log(Math.abs(a[k][k]));
    for (let i = k + 1; i < a.length; i++) a[i] = a[i].map((value, j, row) => value - (row[k] / a[k][k]) * a[k][j]);
  }
  return { logDeterminant, sign };
}

testOnBothKernels("solves, transposed solves and determinants hold where the diagonal is useless", (kernels) => {
  const workspace = new Workspace(selectKernels(kernels));
  let delayed = 0;
  forAll({ size: [1, 70], degree: [0, 4], shuffle: [0, 1] }, 60, ({ size, degree, shuffle }, random) => {
    const order = shuffle ? random.shuffled(range(size)) : range(size);
    const a = build(size, size, (i, j) =>
      j === order[i] ? (random() + 0.5) * (random() < 0.5 ? -1 : 1) : random() * size < degree ? random.normal() : 0,
    );
    const sparse = sparseOf(a);
    const { fronts } = analyseLu(sparse);
    const factor = factoriseLu(fronts, sparse.value, workspace, { blockWidth: 3, threshold: 0.1 });
    delayed += Number(
      factor.fronts.some(({ lower }) => lower.panel.columns > 0) && factor.fronts.length < fronts.tree.root,
    );
    const b = build(3, size, random.normal);
    for (const isTransposed of [false, true]) {
      const x = vectorsOf(solveLu(factor, blockOf(b), isTransposed, workspace));
      for (const k of range(3)) assert.ok(scaledResidual(isTransposed ? transpose(a) : a, x[k], b[k]) < 30);
    }
    const [found, wanted] = [determinantOf(factor), denseDeterminant(a)];
    assert.equal(found.sign, wanted.sign);
    assertClose(found.logDeterminant, wanted.logDeterminant, 1e-9, "log determinant", 1);
  });
  assert.ok(delayed > 0, "some front must pass all its pivots on");
});

test("west0479, which is badly scaled and has hardly a diagonal, is solved stably", needingData, () => {
  const lines = readFileSync(dataFile("matrices/west0479.mtx"), "utf8").trim().split("\n");
  const [[size], ...entries] = lines
    .filter((line) => line[0] !== "%")
    .map((line) => line.trim().split(/ +/).map(Number));
  const a = build(size, size, () => 0);
  for (const [i, j, value] of entries) a[i - 1][j - 1] = value;
  const [factor, b] = [lu(sparseOf(a)), Float64Array.from(a, (_, i) => Math.sin(i))];
  assert.ok(scaledResidual(a, factor.solve(b), b) < 30);
  assert.ok(scaledResidual(transpose(a), factor.solveTransposed(b), b) < 30);
  assertClose(factor.logDeterminant, denseDeterminant(a).logDeterminant, 1e-9);
});

test("a singular matrix and another pattern's analysis are refused", () => {
  const singular = [
    [0.1, 0.2, 0.3],
    [0.4, 0.5, 0.6],
    [0.7, 0.8, 0.9],
  ];
  assert.throws(() => lu(sparseOf(singular)), inputError(/singular/));
  assert.throws(() => lu(sparseOf(singular.with(1, [0, 0, 0]))), inputError(/singular/));
  const analysis = analyseLu(sparseOf(singular));
  assert.throws(() => lu(sparseOf(singular.with(0, [1, 0, 0])), { analysis }), inputError(/another pattern/));
  assertClose(lu(sparseOf(singular.with(0, [1, 1, 2])), { analysis }).logDeterminant, Math.log(0.03), 1e-12);
});
