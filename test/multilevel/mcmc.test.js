import assert from "node:assert/strict";
import { join } from "node:path";
import { multilevelMcmc } from "#dist/src/api/multilevel.js";
import { allocate } from "#dist/src/multilevel/allocation.js";
import { stepCost } from "#dist/src/multilevel/mcmc/term.js";
import { assertClose } from "../support/dense.js";
import { inputError, scratch, test } from "../support/harness.js";
import { assertResumes, assertResumesFixture, assertWarns, assertWithin } from "../support/posteriors.js";
import { onWorkers, READING, SCALARS, SERIES, seriesMean, withModel } from "../support/posteriors.js";

const stepSize = Math.sqrt(0.3);

test("costs and samples are those of table 5 of Fairbanks, Villa and Vassilevski", () => {
  const [each, times, thinning] = [
    [1, 7.84, 62.08, 494.08],
    [45, 5, 3, 4],
    [0, 40, 36, 44],
  ];
  const variances = [0.1254, 0.0891, 0.0503, 0.0207];
  const stepCosts = thinning.map((steps, l) => stepCost((level) => each[level], l, steps));
  const steps = allocate(
    variances.map((variance, l) => variance * times[l]),
    stepCosts,
    { variance: 0.01 ** 2 / 2 },
  );
  [45, 239.2, 1033, 12902.4].forEach((cost, l) => assertClose(times[l] * stepCosts[l], cost, 1e-4));
  [32245, 11788, 4265, 773].forEach((samples, l) => assertClose(steps[l] / times[l], samples, 0.002));
  assertClose(
    steps.reduce((sum, count, l) => sum + (variances[l] * times[l]) / count, 0),
    5e-5,
    1e-3,
  );
  const speedUp =
    (((2 * 0.15) / 0.01 ** 2) * 45 * each[3]) / steps.reduce((sum, count, l) => sum + count * stepCosts[l], 0);
  assertClose(speedUp, 3.58, 0.002);
  return `samples ${steps.map((count, l) => Math.round(count / times[l]))}, speed-up ${speedUp.toFixed(3)}`;
});

test("under a flat likelihood, a linear output has the autocorrelation time of the proposal", async () => {
  const { levels } = await multilevelMcmc({
    ...onWorkers("flat"),
    logLikelihood: 1,
    stepSize,
    chains: 64,
    samples: [128_000],
  });
  assert.equal(levels[0].acceptance, 1);
  assertClose(levels[0].autocorrelationTime, (1 + Math.sqrt(0.7)) / (1 - Math.sqrt(0.7)), 0.07);
  return `τ = ${levels[0].autocorrelationTime.toFixed(2)}`;
});

test("two levels that share a likelihood accept every proposal", async () => {
  const shared = withModel(SCALARS, { evaluate: (_, [c, d = 0]) => [c, c + d] });
  assert.equal((await multilevelMcmc({ ...shared, samples: [40, 400] })).levels[1].acceptance, 1);
});

test("the fine posterior is right however little the coarse chain is thinned", async () => {
  const found = await multilevelMcmc({
    ...onWorkers("shifted"),
    ...READING,
    stepSize,
    thinning: 1,
    samples: [40_000, 40_000],
  });
  assertWithin(found, 1.09 / 1.59);
  const { mean, plainVariance, samples } = found.levels[1];
  assertClose(mean[0], 1.09 / 1.59, 3, "the fine chains' mean", Math.sqrt(plainVariance / samples));
  assert.ok(found.standardError[0] < 0.02);
});

test("levels may be coupled by restrict or by drawPair, and outputs may lie on the levels' grids", async () => {
  for (const name of ["restricted", "paired"])
    assertWithin(await multilevelMcmc({ ...onWorkers(name), ...READING, samples: [8000, 2000, 1000] }), seriesMean(2));
  assertWithin(await multilevelMcmc({ ...onWorkers("gridded"), ...READING, samples: [8000, 2000] }), 2 / 1.59);
});

test("one level is plain pCN, for a prior that is drawn by rejection too", async () =>
  assertWithin(await multilevelMcmc({ ...onWorkers("rejection"), logLikelihood: 1, standardError: 0.003 }), 0.8));

test("a tolerance adds levels and steps until it is met, and a budget is kept", async () => {
  const found = await multilevelMcmc({ ...onWorkers("series"), ...READING, tolerance: 0.015, biasShare: 0.05 });
  assert.ok(found.stop === "tolerance" && found.levels.length > 3);
  assert.ok(Math.hypot(found.standardError[0], found.bias[0]) <= 0.015);
  assertWithin(found, seriesMean(found.levels.length - 1));
  assert.deepEqual(found.warnings, []);

  let spent = 0;
  const evaluate = (level, input) => ((spent += 2 ** level), SERIES.model.evaluate(level, input));
  const { cost, stop } = await multilevelMcmc({ ...withModel(SERIES, { evaluate }), budget: 30_000 });
  // One evaluation tries the model.
  assert.ok(stop === "budget" && cost === spent - 1 && cost > 27_000 && cost <= 30_000);
  await assert.rejects(multilevelMcmc({ ...SERIES, budget: 100 }), inputError(/too small: burn-in costs/));
});

test("workers do not change the result", async () => {
  const options = { ...SCALARS, standardError: 0.03, seed: 5 };
  assert.deepEqual(await multilevelMcmc({ ...options, ...onWorkers("scalars") }), await multilevelMcmc(options));
});

test("a run resumes from burn-in, from sampling and from format 1, and a finished one can be lengthened", async () => {
  await assertResumes(multilevelMcmc, { ...SERIES, tolerance: 0.04 }, [300, 1500, 2500, 3000]);
  await assertResumesFixture(multilevelMcmc, { ...SCALARS, chains: 2, samples: [200, 200] }, "mcmc");
  const [checkpoint, longer] = [join(scratch(), "run"), { ...SERIES, samples: [900, 500, 100] }];
  await multilevelMcmc({ ...SERIES, samples: [400, 200], checkpoint });
  assert.deepEqual(await multilevelMcmc({ ...longer, checkpoint, resume: true }), await multilevelMcmc(longer));
});

test("chains in different modes, a refine of the wrong law and levels that disagree are warned of", async () => {
  const modes = { levels: 1, draw: (_, random) => random.normals(1), evaluate: (_, [x]) => [x * x, x] };
  const stuck = await multilevelMcmc({
    model: modes,
    data: [4],
    noiseSd: 0.1,
    chains: 8,
    stepSize: 0.02,
    burnIn: 500,
    samples: [4000],
  });
  assertWarns(stuck, /R-hat of level 0's chains/);
  assertWarns(stuck, /effective sample size of level 0's chains/);

  const shifted = withModel(SERIES, { refine: (_, coarse, random) => [...coarse, 2 + random.normals(1)[0]] });
  assertWarns(
    await multilevelMcmc({ ...shifted, thinning: 2, samples: [400, 2000, 2000] }),
    /consistency check: level 1/,
  );
  const apart = withModel(SCALARS, { evaluate: (level, [c]) => c + 3 * level });
  assertWarns(
    await multilevelMcmc({ ...apart, noiseSd: 0.2, burnIn: 200, samples: [400, 400] }),
    /acceptance of level 1's chains is as low as/,
  );
});

test("bad options are refused", async () => {
  for (const [option, message] of [
    [{ stepSize: 1.5 }, /stepSize must be at most 1/],
    [{ stepSize: 0 }, /stepSize must be a number above 0/],
    [{ chains: 0 }, /chains must be a whole number/],
    [{ burnIn: 2 }, /burnIn must be a whole number from 10/],
    [{ thinning: 0.5 }, /thinning must be/],
    [{ burnin: 100 }, /no option burnin.*burnIn/],
    [{ data: undefined }, /Give data and noiseSd/],
  ])
    await assert.rejects(multilevelMcmc({ ...SCALARS, samples: [40, 40], ...option }), inputError(message));
});
