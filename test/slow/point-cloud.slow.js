import assert from "node:assert/strict";
import { pointCloud, pointCloudHeat, pointCloudPrior } from "whittle-gmrf/inverse";
import { arcHeat, arcInversion, heatIdentity, torusHeat } from "#dist/bench/point-cloud.js";
import { ellipseArc } from "#dist/examples/models/ellipse-arc.js";
import { largest } from "../support/dense.js";
import { example, test } from "../support/harness.js";

test("the example solves on half an ellipse, and finds the diffusivity again", async () => {
  const { result, residual, residualWithoutGhosts, covered } = await example("point-cloud");
  assert.ok(Math.abs(result - 4.9e-4) < 1e-5, `${result}`);
  assert.ok(residual < 0.0025 && residualWithoutGhosts > 13 && covered > 0.9);
});

test("pCN on the first temperature has the closed form's mean and deviation, on a curve and on a surface", async () => {
  const figures = [];
  for (const [heat, on] of [
    [arcHeat(60, 4), "field"],
    [torusHeat(10, 3, 1), "coefficients"],
  ]) {
    const found = await heatIdentity(heat, on, { chains: 1, burnIn: 10_000, draws: 20_000 });
    assert.ok(found.meanScore < 2.5 && found.sdScore < 2.5 && found.sdError < 0.1, JSON.stringify(found));
    figures.push(`${found.meanScore.toFixed(2)} and ${found.sdScore.toFixed(2)} standard errors`);
  }
  return figures.join("; ");
});

test("the bands of pCN and of HMC hold the diffusivity on half an ellipse", async () => {
  for (const run of [
    { burnIn: 2000, draws: 4000 },
    { sampler: "hmc", burnIn: 40, draws: 100 },
  ]) {
    const found = await arcInversion({ size: 80 }, { chains: 1, ...run });
    // The prior's mean is off by 0.73.
    assert.ok(found.covered > 0.8 && found.error < 0.5, JSON.stringify(found));
  }
});

test("only the prior with ghosts and harmonic functions can follow a field to the boundary", () => {
  const { points, boundaries, kappa } = ellipseArc(630, Math.PI / 2);
  const truth = kappa.map(Math.log);
  const [ours, plain] = [boundaries, []].map((ends) => {
    const prior = pointCloudPrior({ cloud: pointCloud({ points, boundaries: ends }), tau: 0.2, power: 4 });
    // In no time, heat flow only projects on the prior's span.
    const { value } = pointCloudHeat({ prior, time: 1e-12 }).linearize(truth);
    return {
      error: largest(value.map((x, i) => x - truth[i])),
      slope: (value[624] - value[622]) / (truth[624] - truth[622]),
    };
  });
  assert.ok(
    ours.error < plain.error / 20 && Math.abs(ours.slope - 1) < 0.05 && plain.slope < 0.5,
    JSON.stringify([ours, plain]),
  );
});
