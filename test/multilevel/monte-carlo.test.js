import assert from "node:assert/strict";
import { allocateSamples, multilevelCovariance, multilevelMean, multilevelRatio } from "whittle-gmrf/multilevel";
import { multilevelSobol, multilevelVariance } from "whittle-gmrf/multilevel";
import { meanOf, range } from "../support/dense.js";
import { near, repeated } from "../support/estimates.js";
import { inputError, test } from "../support/harness.js";
import { linear } from "../support/level-models.js";

const agrees = ({ estimate, standardError }, wanted, j = 0) => near(estimate[j], wanted, 3.5 * standardError[j]);
const warns = ({ warnings }, pattern) => assert.match(warnings.join("\n"), pattern);

test("a tolerance is met, with the levels, rates and bias that the model has", async () => {
  const runs = await repeated(30, (seed) => multilevelMean({ model: linear, outputs: [0], tolerance: 0.1, seed }));
  const biasOf = ({ levels }) => 2 ** (1 - levels.length);
  for (const run of runs) {
    assert.ok(Math.hypot(biasOf(run), run.standardError[0]) <= 0.1 && run.standardError[0] > 0.05);
    assert.deepEqual([run.stop, run.warnings, run.costUnit], ["tolerance", [], "given"]);
  }
  near(Math.sqrt(meanOf(runs.map((run) => ((run.estimate[0] - biasOf(run)) / run.standardError[0]) ** 2))), 1, 0.35);

  const found = await multilevelMean({ model: linear, outputs: [0], samples: [4000, 4000, 4000, 4000] });
  agrees(found, 1 / 8);
  near(found.bias[0], 1 / 8, 0.01);
  near(found.rates.alpha, 1, 0.05);
  near(found.rates.beta, 2, 0.05);
  near(found.rates.gamma, 1, 1e-12);
  near(found.ratesBySize.beta, found.rates.beta / 2, 1e-12);
  near(found.levels[2].variance, 1 / 16, 0.005);
  near(found.levels[2].plainVariance, 1 + 1 / 16, 0.08);
  assert.equal(found.cost, 4000 * (1 + 3 + 6 + 12));
  assert.match(found.plot, /^<svg[^]*β = [12]\.\d\d[^]*<\/svg>\n$/);
  assert.doesNotMatch(found.plot, /NaN|Infinity/);
});

test("samples follow √(V/C), for a standard error and for a budget", async () => {
  const [variances, costs] = [
    [2, 1 / 4, 1 / 16],
    [1, 3, 6],
  ];
  const best = allocateSamples({ variances, costs, standardError: 0.02 });
  near(
    best.reduce((sum, count, l) => sum + variances[l] / count, 0),
    0.02 ** 2,
    1e-6,
  );
  near(best[0] / best[1], Math.sqrt(24), 0.01);
  const options = { model: linear, outputs: [0], levels: 3 };
  const exact = await multilevelMean({ ...options, standardError: 0.02 });
  const paid = await multilevelMean({ ...options, budget: exact.cost });
  assert.ok(exact.standardError[0] <= 0.02 && paid.cost <= exact.cost && paid.cost > 0.99 * exact.cost);
  for (const { levels } of [exact, paid]) levels.forEach(({ samples }, l) => near(samples / best[l], 1, 0.2));
  const relative = await multilevelMean({ ...options, standardError: 0.08, relative: true });
  near(relative.standardError[0] / relative.estimate[0], 0.075, 0.005);
});

test("the sample covariance of ten pairs has the mean 0.5 and the variance 1.25/9", async () => {
  const model = { levels: 1, draw: linear.draw, evaluate: (_, [a, b]) => [a, 0.5 * a + Math.sqrt(0.75) * b] };
  // Each of the outputs' pairs is an independent repetition.
  const many = {
    ...model,
    draw: (_, random) => random.normals(40_000),
    evaluate: (_, x) => x.map((value, i) => (i % 2 ? model.evaluate(0, [x[i - 1], value])[1] : value)),
  };
  const pairs = range(20_000).map((k) => [2 * k, 2 * k + 1]);
  const { estimate } = await multilevelCovariance({ model: many, pairs, samples: [10] });
  near(meanOf(estimate), 0.5, 3 * Math.sqrt(0.139 / 20_000));
  near(meanOf(estimate.map((value) => (value - 0.5) ** 2)), 1.25 / 9, 0.005);
});

test("a covariance is allocated by its fourth moments, and not by the variance of the differences", async () => {
  // d = −x₁/2 and s = 2x₀ + 3x₁/2 (and constants), so the bounds are 3·2² on level 0 and 3·(1/4)(25/4) on level 1.
  const both = await multilevelVariance({ model: linear, outputs: [0], levels: 2, standardError: 0.03 });
  near(both.levels[0].samples / both.levels[1].samples, Math.sqrt((12 / (75 / 16)) * 3), 0.25);
  // The second output has no level, and the one-sided bound is √(m₄(Y) m₄(dZ)) = √(18 · 3/16), against √(18 · 12) on level 0.
  const one = await multilevelCovariance({ model: linear, levels: 2, standardError: 0.03 });
  near(one.levels[0].samples / one.levels[1].samples, Math.sqrt(8 * 3), 0.5);
});

test("a ratio of sums gives the posterior mean and the evidence of a linear model", async () => {
  // On level 2 the first output is N(1/4, 17/16), and is seen as 1 with a noise variance of 1/2.
  const [prior, spread] = [17 / 16, 17 / 16 + 0.5];
  const options = { model: linear, levels: 3, data: [1], noiseSd: Math.sqrt(0.5), outputs: [0] };
  const evidence = Math.sqrt(0.5 / spread) * Math.exp(-(0.75 ** 2) / (2 * spread));
  for (const extra of [{}, { independent: true, relative: true }]) {
    const found = await multilevelRatio({ ...options, ...extra, standardError: 0.015 });
    agrees(found, 0.25 + (0.75 * prior) / spread);
    agrees(found.denominator, evidence);
    near(found.numerator.estimate[0] / Math.exp(found.logEvidence), found.estimate[0], 1e-12);
    near(
      found.levels.reduce((sum, { correction }) => sum + correction[0], 0),
      found.estimate[0],
      1e-12,
    );
    assert.ok(found.effectiveSampleSize > 1000 && !/trusted|consistency/.test(found.warnings));
  }
  const runs = await repeated(50, (seed) => multilevelRatio({ ...options, samples: [600, 300, 100], seed }));
  const scores = runs.map(
    ({ estimate, standardError }) => (estimate[0] - 0.25 - (0.75 * prior) / spread) / standardError[0],
  );
  near(Math.sqrt(meanOf(scores.map((score) => score ** 2))), 1, 0.3);

  const tiny = {
    ...linear,
    evaluate: (level, x) => [linear.evaluate(level, x)[0], -5000 - (linear.evaluate(level, x)[0] - 1) ** 2],
  };
  const shifted = await multilevelRatio({ model: tiny, logLikelihood: 1, samples: [600, 300, 100], seed: 0 });
  near(shifted.estimate[0], runs[0].estimate[0], 1e-9);
  near(shifted.logEvidence, runs[0].logEvidence - 5000, 1e-9);
});

test("a field's mean is summed on its own grid, and equals that of prolonged samples", async () => {
  const prolong = (_, values) => Array.from(values).flatMap((value) => [value, value]);
  const evaluate = (level, x) => range(2 ** level).map((i) => (x[0] * (i + 0.5) ** 2) / 4 ** level + x[1]);
  let calls = 0;
  const own = { levels: 3, draw: linear.draw, evaluate, prolong: (level, values) => (calls++, prolong(level, values)) };
  const finest = {
    levels: 3,
    draw: linear.draw,
    evaluate: (level, x) => range(2 - level).reduce((values) => prolong(0, values), evaluate(level, x)),
  };
  const [first, second] = await Promise.all(
    [own, finest].map((model) => multilevelMean({ model, samples: [5000, 300, 20] })),
  );
  first.estimate.forEach((value, j) => near(value, second.estimate[j], 1e-14));
  first.standardError.forEach((value, j) => near(value / second.standardError[j], 1, 0.15));
  assert.ok(calls < 1500);
});

test("what is wrong with a hierarchy is told", async () => {
  const options = { outputs: [0], samples: [500, 500, 500] };
  const apart = { ...linear, drawPair: (_, random) => [random.normals(4), random.normals(4)] };
  warns(await multilevelMean({ ...options, model: apart }), /variances do not fall: level 1/);
  const stalled = { ...linear, evaluate: (level, x) => x[0] + 0.1 * x[1 + level] };
  warns(await multilevelMean({ ...options, model: stalled }), /variances do not fall: from level 1 on/);
  const shrunk = { ...linear, restrict: (_, x) => x.map((value) => value / 2), evaluate: (_, x) => x[0] ** 2 };
  warns(await multilevelMean({ ...options, model: shrunk }), /fail the consistency check: level 0/);
  const short = await multilevelMean({ model: linear, outputs: [0], levels: 3, tolerance: 0.05 });
  assert.equal(short.stop, "finest-level");
  warns(short, /bias, about 0\.2\d*, is above/);
  const lone = await multilevelMean({ model: linear, samples: [10, 1] });
  assert.ok(Number.isNaN(lone.standardError[0]) && Number.isNaN(lone.rates.alpha));
  warns(lone, /two levels[^]*Level 1 has too few samples/);
  warns(await multilevelMean({ model: { ...linear, evaluate: () => 0 }, tolerance: 0.1 }), /gave the same value/);
  const sharp = { model: linear, data: [1, 1], noiseSd: 0.02 };
  warns(await multilevelRatio({ ...sharp, samples: [300, 100, 100] }), /effective sample size[^]*cannot be trusted/);
  const hopeless = {
    model: { ...linear, evaluate: (_, x) => x },
    data: [1, 1, 1, 1],
    noiseSd: 0.07,
    standardError: 0.1,
    levels: 1,
  };
  assert.equal((await multilevelRatio(hopeless)).stop, "hopeless");
});

test("an aim that is out of reach ends the run early", async () => {
  const narrow = { ...linear, evaluate: (level, x) => [x[0] + x[1] / 2 ** level, x[0]] };
  const cases = [
    [multilevelMean({ model: linear, tolerance: 1e-9 }), /out of reach/],
    [multilevelMean({ model: linear, outputs: [1], tolerance: 0.003, relative: true }), /out of reach/],
    [multilevelRatio({ model: narrow, data: [1], noiseSd: 1e-3, tolerance: 0.05 }), /cannot be trusted/],
  ];
  for (const [running, warning] of cases) {
    const found = await running;
    assert.ok(found.stop === "hopeless" && found.cost < 2e6, `${found.stop} at ${found.cost}`);
    warns(found, warning);
  }
});

test("the outputs' unit does not matter, until it overflows", async () => {
  const scaled = (unit) => ({ ...linear, evaluate: (level, x) => unit * linear.evaluate(level, x)[0] });
  const samplesAt = async (unit) =>
    (await multilevelVariance({ model: scaled(unit), tolerance: 0.2, relative: true })).levels.map(
      ({ samples }) => samples,
    );
  for (const unit of [2 ** 150, 2 ** -150]) assert.deepEqual(await samplesAt(unit), await samplesAt(1));
  await assert.rejects(multilevelMean({ model: scaled(1e160), tolerance: 1 }), inputError(/overflow/));
});

test("a model may reuse the array that it returns", async () => {
  const room = new Float64Array(4);
  const draw = (_, random) => (room.set(random.normals(4)), room);
  const options = { samples: [50, 20], factors: { a: [0] } };
  assert.deepEqual(
    await multilevelSobol({ ...options, model: { ...linear, draw } }),
    await multilevelSobol({ ...options, model: linear }),
  );
});

test("bad options and bad models are refused by name", async () => {
  const refusals = [
    [{ tolerance: undefined }, /Give one of tolerance/],
    [{ budget: 5 }, /not tolerance and budget/],
    [{ tolerence: 1 }, /no option tolerence.*tolerance/],
    [{ tolerance: -1 }, /tolerance must be a number above 0/],
    [{ tolerance: undefined, budget: 5 }, /budget of 5 is too small/],
    [{ levels: 11 }, /has 10 levels, not 11/],
    [{ costs: [1, 2] }, /each of the 10 levels/],
    [{ outputs: [2] }, /from 0 to 1, not 2/],
    [{ workers: 2 }, /runs on the calling thread/],
    [{ resume: true }, /needs a checkpoint/],
    [{ model: { levels: 2, draw: linear.draw } }, /needs a function evaluate/],
    [{ model: "absent.js" }, /absent\.js cannot be loaded/],
    [{ model: { module: "a.js", options: { f() {} } } }, /has a function/],
  ];
  for (const [options, message] of refusals)
    await assert.rejects(multilevelMean({ model: linear, tolerance: 0.1, ...options }), inputError(message));
  const base = { model: linear, tolerance: 0.1 };
  await assert.rejects(multilevelSobol(base), inputError(/Give factors/));
  await assert.rejects(multilevelSobol({ ...base, factors: { a: [0], b: { from: 0 } } }), /Entry 0 is in both a and b/);
  await assert.rejects(multilevelSobol({ ...base, factors: { a: [4] } }), /entries 0 to 3/);
  await assert.rejects(multilevelRatio({ ...base, data: [1] }), inputError(/data need a noiseSd/));
  await assert.rejects(
    multilevelMean({ ...base, model: { ...linear, evaluate() {} } }),
    /evaluate must return a number/,
  );
  await assert.rejects(
    multilevelMean({ ...base, model: { ...linear, evaluate: (l) => range(l + 1) } }),
    /1 outputs? at first/,
  );
});
