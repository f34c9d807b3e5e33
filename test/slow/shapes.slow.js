import assert from "node:assert/strict";
import { simulate } from "whittle-gmrf";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { besselK, logGamma } from "#dist/src/numerics/special.js";
import { assertClose, meanOf, range } from "../support/dense.js";
import { test } from "../support/harness.js";
import { fitHere, simulated } from "../support/many-fits.js";

const logit = (nu) => Math.log((nu - 0.1) / (2 - nu));
const SCALES = { smoothness: logit, flowEast: Number, flowNorth: Number };

/**
 * Simulates and fits from a cold start, for some seeds. On the scales of their intervals the errors are about standard
 * normal, so each hyperparameter's must add up to under 3.5 of that sum's deviations.
 */
async function recovers(shape, truth, sizes, seeds) {
  const [fits, { smoothness }] = [[], shape];
  for (const seed of range(seeds)) {
    const data = await simulated({ ...shape, ...sizes, fix: truth, seed });
    const asked = { ...shape, smoothness: smoothness && "estimate", siteEffects: "off" };
    const { summary } = await fitHere({ data, value: "value", ...asked });
    assert.ok(summary.converged);
    fits.push(summary.hyperparameters);
  }
  for (const [name, value] of Object.entries({ ...truth, ...(smoothness && { smoothness }) })) {
    const on = SCALES[name] ?? Math.log;
    const errors = fits.map(
      ({ [name]: own }) => (3.92 * (on(own.estimate) - on(value))) / (on(own.upper) - on(own.lower)),
    );
    assert.ok(Math.abs(meanOf(errors)) * Math.sqrt(seeds) < 3.5, `${name}: ${errors.join(", ")}`);
  }
  return fits;
}

test("a fit finds the smoothness of simulated readings", async () => {
  const truth = { rangeSpace: 0.3, sigma: 2, noiseSd: 0.1 };
  for (const smoothness of [0.5, 1.5]) {
    const fits = await recovers({ mesh: boxMesh([22, 22]), smoothness }, truth, { sites: 1200 }, 4);
    assertClose(meanOf(fits.map((own) => own.smoothness.estimate)), smoothness, 0.25, "the mean estimate", 1);
  }
});

test("a fit finds how the range varies", async () => {
  const shape = { mesh: boxMesh([30, 30]), rangeCovariate: "y", boundaryCondition: "normalised" };
  const fits = await recovers(shape, { rangeSpace: 0.2, sigma: 1, noiseSd: 0.1, rangeRatio: 1.5 }, { sites: 2000 }, 2);
  assert.ok(fits.every(({ rangeRatio }) => rangeRatio.lower > 1.2));
});

test("a fit finds a flow on the sphere", async () => {
  const truth = { rangeSpace: 1, rangeTime: 8, sigma: 1, noiseSd: 0.1, flowEast: -0.2, flowNorth: 0.1 };
  const [{ flowEast }] = await recovers(
    { mesh: icosphere(2), model: "advection" },
    truth,
    { sites: 300, steps: 20 },
    1,
  );
  assert.ok(flowEast.upper < -0.1);
});

test("sigma and rangeSpace keep their meaning at every smoothness", async () => {
  // The range is 12 cells, and the nodes that count lie a range inside.
  const [side, lag] = [60, 12];
  const pairs = range(25).flatMap((j) => range(25).map((i) => (j + 18) * (side + 1) + i + lag));
  for (const smoothness of [0.5, 1.3, 2.5]) {
    const [squares, products] = [[], []];
    const options = { mesh: boxMesh([side, side]), smoothness, fix: { rangeSpace: lag / side, sigma: 2 } };
    for await (const { value } of simulate({ ...options, draws: 600, workers: 1 })) {
      squares.push(meanOf(pairs.map((i) => value[i] ** 2)));
      products.push(meanOf(pairs.map((i) => value[i] * value[i + lag])));
    }
    const x = Math.sqrt(8 * smoothness);
    const matern = 2 ** (1 - smoothness) * Math.exp(-logGamma(smoothness)) * x ** smoothness * besselK(smoothness, x);
    // Three standard errors, and the error of the elements.
    assertClose(meanOf(squares), 4, 0.08, `variance at ${smoothness}`);
    assertClose(meanOf(products) / meanOf(squares), matern, 0.04, `correlation at ${smoothness}`, 1);
  }
});

test("a strong flow sends no excess of variance in from the rim", async () => {
  const fix = { rangeSpace: 0.25, rangeTime: 8, sigma: 1 };
  const squares = range(11).map(() => []);
  for await (const { value } of simulate({
    mesh: boxMesh([20, 20]),
    flow: [0.08, 0],
    steps: 10,
    fix,
    draws: 300,
    workers: 1,
  }))
    squares.forEach((own, i) => own.push(meanOf(range(9).map((j) => value[8 * 441 + 21 * (j + 6) + i] ** 2))));
  assertClose(squares.map(meanOf), range(11).fill(1), 0.25);
});
