import assert from "node:assert/strict";
import { maximise, observedCurvature } from "#dist/src/numerics/maximise.js";
import { normals, philox } from "#dist/src/numerics/random.js";
import { assertClose, identity, scaled } from "../support/dense.js";
import { test } from "../support/harness.js";

test("Philox gives its authors' known answers", () => {
  const run = (words, key0, key1) => {
    const state = Uint32Array.from(words);
    philox(state, key0 | 0, key1 | 0);
    return Array.from(state);
  };
  assert.deepEqual(run([0, 0, 0, 0], 0, 0), [0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8]);
  const digitsOfPi = [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344];
  assert.deepEqual(run(digitsOfPi, 0xa4093822, 0x299f31d0), [0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1]);
});

test("normal streams have the right moments, are uncorrelated, and do not depend on their length", () => {
  const count = 100_001;
  const stream = { seed: 5, purpose: 0, draw: 0 };
  const z = normals(stream, count);
  const mean = (term) => z.reduce((sum, value, i) => sum + term(value, i), 0) / count;
  const within = (value, wanted, variance) => assertClose(value, wanted, 4, "moment", Math.sqrt(variance / count));
  within(
    mean((x) => x),
    0,
    1,
  );
  within(
    mean((x) => x * x),
    1,
    2,
  );
  within(
    mean((x) => x ** 4),
    3,
    96,
  );
  for (const change of [{ seed: 6 }, { seed: 5 + 2 ** 32 }, { purpose: 1 }, { draw: 1 }]) {
    const other = normals({ ...stream, ...change }, count);
    within(
      mean((x, i) => x * other[i]),
      0,
      1,
    );
  }
  assert.deepEqual(normals(stream, 7), z.subarray(0, 7));
});

/** Minus Rosenbrock's function, with the Gauss–Newton curvature times `error`. */
const valley = (error) => (x) => {
  const gap = x[1] - x[0] ** 2;
  return {
    x,
    value: -(100 * gap ** 2 + (1 - x[0]) ** 2),
    gradient: [400 * x[0] * gap + 2 * (1 - x[0]), -200 * gap],
    curvature: scaled(
      [
        [800 * x[0] ** 2 + 2, -400 * x[0]],
        [-400 * x[0], 200],
      ],
      error,
    ),
  };
};
const isClose = (squaredDecrement) => squaredDecrement < 1e-12;

test("the search follows a curved ridge to its top, even with a poor guess at the curvature", () => {
  for (const error of [1, 0.3, 4]) {
    const evaluate = valley(error);
    const { stop, probe } = maximise(evaluate([-1.2, 1]), { evaluate, isClose, mostEvaluations: 150 });
    assert.equal(stop, "converged");
    assertClose(probe.x, [1, 1], 1e-5);
    assertClose(
      observedCurvature(probe, (x) => evaluate(x).gradient, 1e-3),
      [
        [802, -400],
        [-400, 200],
      ],
      2e-3,
    );
  }
});

test("the search names why it stopped short", () => {
  const evaluate = valley(1);
  assert.equal(maximise(evaluate([-1.2, 1]), { evaluate, isClose, mostEvaluations: 2 }).stop, "evaluation-limit");
  const start = { x: [0], value: 0, gradient: [1], curvature: identity(1) };
  assert.equal(maximise(start, { evaluate: () => undefined, isClose, mostEvaluations: 99 }).stop, "stalled");
});
