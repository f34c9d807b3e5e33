import assert from "node:assert/strict";
import { symmetricMatrix } from "whittle-gmrf/sparse";
import { selectKernels } from "#dist/src/dense/select.js";
import { conjugateGradients } from "#dist/src/krylov/conjugate-gradients.js";
import { incompleteCholesky } from "#dist/src/krylov/incomplete-cholesky.js";
import { lanczosDraws } from "#dist/src/krylov/lanczos.js";
import { preconditionOf } from "#dist/src/krylov/operator.js";
import { operatorOf, rowsOf } from "#dist/src/krylov/sparse-operator.js";
import {
  assertClose,
  blockOf,
  build,
  identity,
  invert,
  multiply,
  randomSource,
  randomSparse,
  transpose,
  vectorsOf,
} from "../support/dense.js";
import { forAll, inputError, test, testOnBothKernels } from "../support/harness.js";

const OPTIONS = { tolerance: 1e-12, mostIterations: 200, mostStored: Infinity };

function setUp(given) {
  const q = symmetricMatrix(given);
  const split = incompleteCholesky(q);
  const [operator, precondition] = [operatorOf(rowsOf(q)), preconditionOf(split)];
  const inPlace = (x, iterate) => ({ x, ...iterate(x) });
  return {
    split,
    solve: (b, options = OPTIONS) => inPlace(blockOf(b), (x) => conjugateGradients(operator, precondition, x, options)),
    draw: (z, options = OPTIONS, kernels) =>
      inPlace(split.backward(blockOf(z)), (y) =>
        lanczosDraws(operator, precondition, y, selectKernels(kernels), options),
      ),
  };
}

test("conjugate gradients solve many systems at once, zero among them", () => {
  forAll({ size: [1, 60], degree: [0, 8], vectors: [1, 6] }, 50, ({ size, degree, vectors }, random) => {
    const given = randomSparse(size, degree, random);

    const b = build(vectors + 1, size, (r) => (r === 0 ? 0 : random.normal()));
    const { x, stop } = setUp(given).solve(b);
    assert.equal(stop, "converged");
    assertClose(vectorsOf(x), multiply(b, invert(given.dense).inverse), 1e-10);
  });
});

testOnBothKernels("Lanczos draws have the covariance Q⁻¹, whether the basis is kept or computed twice", (name) => {
  forAll({ size: [1, 40], degree: [0, 8], kept: [0, 9] }, 30, ({ size, degree, kept }, random) => {
    const given = randomSparse(size, degree, random);
    const { draw, split } = setUp(given);
    const options = { ...OPTIONS, mostStored: kept };
    const { x, logForms } = draw(identity(size), options, name);
    const truth = invert(given.dense);
    assertClose(multiply(transpose(vectorsOf(x)), vectorsOf(x)), truth.inverse, 1e-9);
    assertClose(
      logForms.reduce((a, b) => a + b, split.logDeterminant),
      truth.logDeterminant,
      1e-9,
      "log|Q|",
      size,
    );
  });
});

test("IC(0) is exact where there is no fill, and survives Kershaw's matrix, on which it breaks down", () => {
  const full = randomSparse(8, 99, randomSource(1));
  assertClose(setUp(full).split.logDeterminant, invert(full.dense).logDeterminant, 1e-13);
  const kershaw = {
    size: 4,
    row: [0, 1, 3, 1, 2, 2, 3, 3],
    column: [0, 0, 0, 1, 1, 2, 2, 3],
    value: [3, -2, 2, 3, -2, 3, -2, 3],
  };
  assertClose(setUp(kershaw).solve([[3, -1, -1, 3]]).x.data, [1, 1, 1, 1], 1e-10);
});

test("iterations name their limit, and refuse an indefinite matrix", () => {
  const good = setUp(randomSparse(50, 6, randomSource(2)));
  const bad = setUp({ size: 2, row: [0, 1, 1], column: [0, 0, 1], value: [1, 2, 1] });
  for (const iterate of ["solve", "draw"]) {
    const short = good[iterate](build(1, 50, randomSource(3).normal), { ...OPTIONS, mostIterations: 2 });
    assert.deepEqual([short.stop, short.iterations], ["iteration-limit", 2]);
    assert.throws(() => bad[iterate]([[1, 0]]), inputError(/not positive definite/));
  }
});
