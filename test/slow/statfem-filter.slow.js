import assert from "node:assert/strict";
import { join } from "node:path";
import { statisticalFemFilter } from "whittle-gmrf/inverse";
import oregonator from "#dist/examples/models/oregonator.js";
import { systemOf } from "#dist/src/api/inverse/filter/model.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { advance } from "#dist/src/inverse/kalman/advance.js";
import { forcingRoots } from "#dist/src/inverse/kalman/forcing-root.js";
import { stepperOf } from "#dist/src/inverse/kalman/stepper.js";
import { interpolationAt } from "#dist/src/mesh/interpolation.js";
import { simplicesOf } from "#dist/src/mesh/simplices.js";
import { dot, meanOf, randomSource, range } from "../support/dense.js";
import { numbersOf, pathTo, readRows, runNode, scratch, test } from "../support/harness.js";

const error = (found, exact) => Math.hypot(...exact.map((value, i) => found[i] - value)) / Math.hypot(...exact);
const figures = (...values) => values.map((value) => value.toPrecision(2)).join(", ");

test("the example's 32 modes give the dense filter's mean and variance", async () => {
  const path = join(scratch(), "cells.csv");
  const { status, stdout, stderr } = await runNode([pathTo("dist/examples/statfem-filter.js"), path]);
  assert.equal(status, 0, stderr);
  const { result, leastRetained } = JSON.parse(stdout.trim().split("\n").at(-1));
  const [rows, dense] = [path, pathTo("test/fixtures/dense-cells.csv")].map(readRows);
  const errors = [
    error(numbersOf(rows, "uMean"), numbersOf(dense, "u")),
    error(
      numbersOf(rows, "uSd").map((sd) => sd ** 2),
      numbersOf(dense, "uVariance"),
    ),
  ];
  assert.ok(errors[0] < 1e-6 && errors[1] < 1e-4 && leastRetained > 0.99, figures(...errors, leastRetained));
  assert.ok(Math.abs(result / errors[0] - 1) < 0.01, `the example gives ${result}, and the dense filter ${errors[0]}`);
  return `errors of ${figures(...errors)}, with ${leastRetained.toFixed(4)} kept`;
});

/** Reads u at 512 places, with noise. */
function sensorsOn({ mesh }, random) {
  const sensors = new Float64Array(3 * 512).map((_, p) => (p % 3 < 2 ? 50 * random() : 0));
  const { nodes, weights } = interpolationAt(simplicesOf(mesh), sensors);
  const at = (u, i) => range(3).reduce((sum, k) => sum + weights[3 * i + k] * u[nodes[3 * i + k]], 0);
  return (u) => ({ sensors, data: range(512).map((i) => at(u, i) + 0.01 * random.normal()) });
}

test("readings of u correct both species of an Oregonator that starts wrong", async () => {
  const [truth, free, filter] = await Promise.all(
    [{ forced: false }, { forced: false, error: 0.02 }, { error: 0.02 }].map((options) =>
      statisticalFemFilter({ model: oregonator(options), timeStep: 0.01, rank: 32, scheme: "imex", modes: 0 }),
    ),
  );
  const read = sensorsOn(oregonator(), randomSource(1));
  let least = 1;
  for (let step = 0; step < 300; step++) {
    const [{ mean }] = [await truth.step(), await free.step()];
    least = Math.min(least, (await filter.step({ u: { ...read(mean.u), noiseSd: 0.01 } })).retained);
  }
  const [filtered, unfiltered] = [filter, free].map(({ current }) =>
    ["u", "v"].map((name) => error(current.mean[name], truth.current.mean[name])),
  );
  const found = `errors in u and v of ${figures(...filtered)}, against ${figures(...unfiltered)} without data, with ${least.toFixed(4)} kept`;
  assert.ok(filtered.every((value, a) => value < unfiltered[a] / 2) && least > 0.99, found);
  return found;
});

test("each step's estimate of the noise's sd scatters about the truth as 512 readings allow", async () => {
  const [model, random, kernels, steps] = [oregonator({ cells: 16 }), randomSource(2), selectKernels(), 60];
  const stepper = stepperOf(systemOf(model, "The model"), 0.01, "imex", kernels);
  const [{ loads, sd }] = await forcingRoots(stepper, { rank: 64, timeStep: 0.01, seed: 2, kernels });
  const filter = await statisticalFemFilter({
    model,
    timeStep: 0.01,
    rank: 32,
    scheme: "imex",
    estimate: ["forcingSd", "noiseSd"],
  });
  const [read, estimates] = [sensorsOn(model, random), []];
  for (let [step, state] = [0, stepper.system.initial]; step < steps; step++) {
    const z = range(loads.rows).map(() => sd * random.normal());
    const load = state.map((_, i) => (i < loads.columns ? dot(z, loads.data.subarray(i * loads.rows)) : 0));
    const push = stepper.solve(state, load);
    state = advance(stepper, state, state).next.map((value, i) => value + push[i]);
    estimates.push((await filter.step({ u: read(state) })).noiseSd / 0.01);
  }
  const centre = meanOf(estimates);
  const [scatter, expected] = [Math.sqrt(meanOf(estimates.map((value) => (value - centre) ** 2))), 1 / 32];
  const found = `the estimates centre on ${centre.toFixed(4)} of the truth, and scatter by ${scatter.toFixed(4)}`;
  assert.ok(Math.abs(centre - 1) < (3 * expected) / Math.sqrt(steps), found);
  assert.ok(Math.abs(scatter / expected - 1) < 3 / Math.sqrt(2 * steps), found);
  return found;
});
