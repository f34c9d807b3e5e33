import assert from "node:assert/strict";
import { symmetricMatrix } from "whittle-gmrf/sparse";
import { selectKernels } from "#dist/src/dense/select.js";
import { conjugateGradients } from "#dist/src/krylov/conjugate-gradients.js";
import { symmetricGaussSeidel } from "#dist/src/krylov/gauss-seidel.js";
import { minres } from "#dist/src/krylov/minres.js";
import { multigrid } from "#dist/src/krylov/multigrid.js";
import { multiplyRows, operatorOf, rowsOf } from "#dist/src/krylov/sparse-operator.js";
import { compressRows, rowCount } from "#dist/src/krylov/sparse-products.js";
import * as dense from "../support/dense.js";
import { cellSystem, faceSystem, logNormal } from "../support/diffusion-matrices.js";
import { forAll, inputError, test, testOnBothKernels } from "../support/harness.js";

const { add, assertClose, blockOf, build, identity, invert, multiply, range, transpose, vectorsOf } = dense;
const OPTIONS = { tolerance: 1e-12, mostIterations: 500 };
const unchanged = (r, into) => into.data.set(r.data);

function sparseOf(a) {
  const [row, column] = [a.flatMap((own, i) => own.map(() => i)), a.flatMap((own) => range(own.length))];
  return compressRows(a.length, a.length, { row, column, value: a.flat() });
}

function matrixOf(apply, size) {
  const into = blockOf(build(size, size, () => NaN));
  apply(blockOf(identity(size)), into);
  return vectorsOf(into);
}

test("MINRES solves many saddle-point systems at once, zero among them", () => {
  forAll({ fluxes: [1, 25], cells: [0, 10], vectors: [1, 5] }, 30, ({ fluxes, cells, vectors }, random) => {
    const m = dense.randomSparse(fluxes + cells, 4, random).dense;
    const b = build(cells, m.length, (i, j) => (i === j ? 3 : 0) + 0.3 * random.normal());
    const a = [
      ...m.map((row, j) => [...row, ...b.map((own) => own[j])]),
      ...b.map((row) => [...row, ...b.map(() => 0)]),
    ];
    const truth = build(vectors + 1, a.length, (r) => (r === 0 ? 0 : random.normal()));
    const other = rowsOf(symmetricMatrix(dense.randomSparse(a.length, 2, random)));
    const x = blockOf(multiply(truth, a));
    assert.equal(minres(operatorOf(sparseOf(a)), symmetricGaussSeidel(other), x, OPTIONS).stop, "converged");
    assertClose(vectorsOf(x), truth, 1e-9);
  });
});

test("MINRES takes a step for each distinct eigenvalue, and names its limit and its breakdowns", () => {
  const diagonal = (entries) => operatorOf(sparseOf(build(4, 4, (i, j) => (i === j ? entries[i] : 0))));
  const solve = (entries, precondition = unchanged, options = OPTIONS) =>
    minres(diagonal(entries), precondition, blockOf([[1, 1, 1, 1]]), options);
  assert.deepEqual(solve([1, -1, 1, -1]), { stop: "converged", iterations: 2 });
  const limited = solve([1, -2, 3, 4], unchanged, { ...OPTIONS, mostIterations: 3 });
  assert.deepEqual(limited, { stop: "iteration-limit", iterations: 3 });
  assert.throws(() => solve([1, 1, 0, 0]), inputError(/singular/));
  assert.throws(() => solve([1, 2, NaN, 4]), inputError(/not finite/));
  assert.throws(() => solve([1, 2, 3, 4], diagonal([1, -1, -1, -1]).apply), inputError(/preconditioner/));
});

test("a symmetric Gauss–Seidel sweep inverts (D + L)·D⁻¹·(D + L)ᵀ, and further ones iterate with it", () => {
  forAll({ size: [1, 15], sweeps: [1, 3] }, 20, ({ size, sweeps }, random) => {
    const given = dense.randomSparse(size, 4, random);
    const a = given.dense;
    const half = build(size, size, (i, j) => (j <= i ? a[i][j] / Math.sqrt(a[j][j]) : 0));
    const once = invert(multiply(half, transpose(half))).inverse;
    const step = (x) => add(x, multiply(once, add(identity(size), multiply(a, x), -1)));
    const found = matrixOf(symmetricGaussSeidel(rowsOf(symmetricMatrix(given)), sweeps), size);
    assertClose(found, range(sweeps - 1).reduce(step, once), 1e-12);
  });
});

testOnBothKernels("a V-cycle is symmetric and positive definite, and on one level it is exact", (name) => {
  const a = faceSystem(2, 5, logNormal(2, 1), 0.7);
  const [size, kernels] = [rowCount(a), selectKernels(name)];
  const cycle = matrixOf(multigrid(a, kernels, 3), size);
  assertClose(cycle, transpose(cycle), 1e-12);
  assert.ok(Number.isFinite(invert(cycle).logDeterminant));
  assertClose(matrixOf(multigrid(a, kernels), size), invert(matrixOf(operatorOf(a).apply, size)).inverse, 1e-10);
  assert.throws(() => multigrid(sparseOf(build(2, 2, (i, j) => (i === j ? 1 : 2))), kernels), inputError(/definite/));
});

test("multigrid serves matrices with couplings of both signs, or none", () => {
  forAll({ size: [1, 50], degree: [0, 6] }, 20, ({ size, degree }, random) => {
    const given = dense.randomSparse(size, degree, random);
    const [a, b] = [rowsOf(symmetricMatrix(given)), build(2, size, random.normal)];
    const x = blockOf(b);
    conjugateGradients(operatorOf(a), multigrid(a, selectKernels("wasm"), 2), x, OPTIONS);
    assertClose(vectorsOf(x), multiply(b, invert(given.dense).inverse), 1e-10);
  });
});

const shearedFaces = (...given) => faceSystem(...given, 0.7);

for (const system of [cellSystem, faceSystem, shearedFaces]) {
  test(`with multigrid, CG's iterations hardly grow with the mesh: ${system.name}`, () => {
    const counts = Object.entries({ 2: [12, 48], 3: [4, 10] }).map(([dimension, sides]) =>
      sides.map((n) => {
        const a = system(Number(dimension), n, logNormal(Number(dimension), 2));
        const truth = blockOf(build(1, rowCount(a), dense.randomSource(n).normal));
        const x = multiplyRows(a, truth);
        const { iterations } = conjugateGradients(operatorOf(a), multigrid(a, selectKernels("wasm")), x, OPTIONS);
        assertClose(x.data, truth.data, 1e-8);
        return iterations;
      }),
    );
    const figures = `iterations to 1e-12, in 2D and 3D: ${counts.join("; ")}`;
    assert.ok(
      counts.every(([coarse, fine]) => fine <= 30 && fine <= 1.4 * coarse),
      figures,
    );
    return figures;
  });
}
