import assert from "node:assert/strict";
import { simulate } from "whittle-gmrf";
import { icosphere, jitteredPlate } from "#dist/bench/meshes.js";
import { densePrior } from "../support/dense-model.js";
import { assertClose, dot } from "../support/dense.js";
import { inputError, needingBlas, test, testOnBothKernels } from "../support/harness.js";

async function drawsOf(options) {
  const draws = [];
  for await (const table of simulate(options)) draws.push(Array.from(table.value));
  return draws;
}
const fix = { rangeSpace: 2, rangeTime: 3, sigma: 1.5 };

testOnBothKernels("draws have the prior's precision", async (kernels) => {
  const mesh = jitteredPlate(4, 3);
  for (const model of ["121", "202"]) {
    const q = densePrior(model, mesh, { knots: 4, step: 0.5 }, fix);
    const draws = await drawsOf({ mesh, model, fix, steps: 4, timeStep: 0.5, draws: 500, kernels });
    // The sum of xᵀQx is χ² with 48 degrees of freedom for each draw.
    const total = draws.reduce(
      (sum, x) =>
        sum +
        dot(
          x,
          q.map((row) => dot(row, x)),
        ),
      0,
    );
    assertClose(total, 48 * 500, 4, model, Math.sqrt(2 * 48 * 500));
  }
});

const onSphere = { mesh: icosphere(1), fix, steps: 3, draws: 5, seed: 8, kernels: "wasm", workers: 1 };

test("a draw depends on the seed, and not on the workers or on how many are drawn", async () => {
  const draws = await drawsOf(onSphere);
  assert.deepEqual((await drawsOf({ ...onSphere, workers: 3, draws: 7 })).slice(0, 5), draws);
  assert.notDeepEqual(await drawsOf({ ...onSphere, seed: 9 }), draws);
  await assert.rejects(drawsOf({ ...onSphere, sites: 5 }), inputError(/--fix must also give noiseSd/));
});

test("nor on the kernels, although the sphere has repeated eigenvalues", needingBlas, async () => {
  assertClose(await drawsOf({ ...onSphere, kernels: "blas" }), await drawsOf(onSphere), 1e-10);
});
