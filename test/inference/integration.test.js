import assert from "node:assert/strict";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { denseLaplace } from "../support/dense-laplace.js";
import { assertClose, dot, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";
import { fitEach, fitHere } from "../support/many-fits.js";
import { smallProblem } from "../support/small-problems.js";

const TAILS = {
  rangeSpace: { bound: 0.8, probability: 0.05 },
  sigma: { bound: 2, probability: 0.05 },
  noiseSd: { bound: 1.5, probability: 0.05 },
};

/** Of the logarithm, under an exponential law of the value or, for a range, of its reciprocal. */
function logPrior(name, value) {
  const { bound, probability } = TAILS[name];
  const z = -Math.log(probability) * (name === "rangeSpace" ? bound / value : value / bound);
  return Math.log(z) - z;
}

/** The posterior on a fine grid of two hyperparameters' logarithms. */
function quadrature({ problem, theta, points }, axes) {
  const [first, second] = Object.entries(axes).map(([name, [from, to]]) => ({
    name,
    at: range(32).map((k) => from + ((to - from) * (k + 0.5)) / 32),
    step: (to - from) / 32,
  }));
  let start;
  const cells = first.at.flatMap((a) =>
    second.at.map((b) => {
      const own = { [first.name]: Math.exp(a), [second.name]: Math.exp(b) };
      const dense = denseLaplace(problem, { ...theta, ...own }, start);
      start = dense.mode;
      const density = Math.exp(
        Object.entries(own).reduce((sum, [name, value]) => sum + logPrior(name, value), dense.evidence),
      );
      return { x: [a, b], mass: density * first.step * second.step, predicted: points.map(dense.predict) };
    }),
  );
  const total = cells.reduce((sum, { mass }) => sum + mass, 0);
  const expect = (of) =>
    dot(
      cells.map(of),
      cells.map(({ mass }) => mass / total),
    );
  const mean = points.map((_, i) => expect(({ predicted }) => predicted[i].mean));
  return {
    logEvidence: Math.log(total),
    below: (k, value) =>
      expect(({ x }) => Math.min(1, Math.max(0, 0.5 + (Math.log(value) - x[k]) / [first, second][k].step))),
    mean,
    sd: points.map((_, i) =>
      Math.sqrt(expect(({ predicted }) => predicted[i].sd ** 2 + (predicted[i].mean - mean[i]) ** 2)),
    ),
  };
}

for (const [likelihood, axes] of Object.entries({
  gaussian: { sigma: [-3, 1.5], noiseSd: [-1.5, 0.5] },
  poisson: { rangeSpace: [-1.5, 4.5], sigma: [-5.5, 1.5] },
})) {
  test(`integrated marginals and predictions agree with fine quadrature (${likelihood})`, async () => {
    const small = smallProblem({ model: "matern", likelihood });
    const free = Object.keys(axes);
    const fix = Object.fromEntries(Object.entries(small.theta).filter(([name]) => !free.includes(name)));
    const priors = Object.fromEntries(free.map((name) => [name, TAILS[name]]));
    const result = await fitHere({ ...small.options, fix, priors, integrate: true });
    const truth = quadrature(small, axes);
    free.forEach((name, k) => {
      const { lower, upper, marginal } = result.summary.hyperparameters[name];
      assertClose(
        [lower, upper].map((end) => truth.below(k, end)),
        [0.025, 0.975],
        0.007,
        name,
        1,
      );
      assertClose(
        marginal.value.map((value) => truth.below(k, value)),
        marginal.below,
        0.02,
        name,
        1,
      );
    });
    assertClose(result.summary.integration.logEvidence, truth.logEvidence, 0.05, "evidence", 1);
    const { mean, sd } = await result.predict(small.points);
    assertClose(mean, truth.mean, 0.05, "mean", Math.min(...truth.sd));
    assertClose(sd, truth.sd, 0.03, "sd");
  });
}

test("the design's points give the same on one worker, shared out, or each split, and in joint answers", async () => {
  const { options, theta, points } = smallProblem({ model: "121", parts: ["sites", "groups"], knots: 8 });
  const { sigma: _, noiseSd: __, siteSd: ___, ...fix } = theta;
  const integrated = { ...options, mesh: jitteredPlate(4, 3), fix, integrate: true };
  const alone = await fitHere(integrated);
  const [apart, split] = await fitEach(
    [integrated, { ...integrated, method: "rbmc", partitions: 2, overlap: 8, samples: 100 }],
    2,
  );
  assert.deepEqual(
    [apart, split].map(({ summary }) => summary.integration.parallelOver),
    ["points", "matrix"],
  );
  for (const name of ["mean", "sd"]) {
    assertClose(apart.field()[name], alone.field()[name], 1e-5, name);
    assertClose(split.field()[name], alone.field()[name], 0.05, name);
  }
  const { mean, sd } = await alone.predict([points[2]]);
  const [average] = (await alone.average({ at: [points[2]], workers: 1 })).averages;
  assertClose([average.mean, average.sd], [mean[0], sd[0]], 1e-8);
  await assert.rejects(fitHere({ ...integrated, priors: "none" }), inputError(/--integrate needs priors/));
});
