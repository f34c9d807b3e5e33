import assert from "node:assert/strict";
import line, { pressures } from "#dist/examples/models/elliptic-line.js";
import { multilevelSmc } from "#dist/src/api/multilevel.js";
import { nextSchedule } from "#dist/src/multilevel/smc/schedule.js";
import { gaussLegendre } from "#dist/src/numerics/quadrature.js";
import { assertClose } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";
import { assertResumes, assertResumesFixture, assertWarns, assertWithin } from "../support/posteriors.js";
import { onWorkers, READING, SCALARS, SERIES, seriesMean, seriesVariance, withModel } from "../support/posteriors.js";

const LINE = { model: line, data: [22, 31], noiseSd: 0.25 };

test("the elliptic model is exact at the nodes for a constant coefficient, and its squared H¹ error falls like h²", () => {
  const cubic = Array.from({ length: 17 }, (_, i) => (1000 / 9) * (i / 16) * (1 - (i / 16) ** 2));
  assertClose(pressures(1, [0, 0]), cubic, 1e-13);
  const squares = [1, 2, 3, 4, 5, 6, 7, 8].map((level) => {
    const [fine, coarse] = [level, level - 1].map((l) => pressures(l, [0.5, -0.5]));
    const gaps = fine.slice(1).map((p, c) => p - fine[c] - (coarse[(c >> 1) + 1] - coarse[c >> 1]) / 2);
    return gaps.reduce((sum, gap) => sum + gap * gap * gaps.length, 0);
  });
  assertClose(squares[0], 177.29, 3e-5);
  assertClose(squares[1], 44.787, 3e-5);
  const slope = squares.reduce((sum, square, l) => sum - ((l - 3.5) * Math.log2(square)) / 42, 0);
  assertClose(slope, 1.998, 3e-4);
  return `${squares[0].toFixed(2)}, ${squares[1].toFixed(3)}, slope ${slope.toFixed(4)}`;
});

test("quadrature over the elliptic model gives the means and evidences that the sampler is held to", () => {
  const { nodes, weights } = gaussLegendre(90);
  const found = [0, 1, 2, 3, 4].map((level) => {
    let [evidence, sum] = [0, 0];
    nodes.forEach((a, i) =>
      nodes.forEach((b, j) => {
        const [left, right, middle] = line.evaluate(level, [2 * a - 1, 2 * b - 1]);
        const weight = weights[i] * weights[j] * Math.exp(-8 * ((left - 22) ** 2 + (right - 31) ** 2));
        [evidence, sum] = [evidence + weight, sum + weight * middle];
      }),
    );
    return { evidence, mean: sum / evidence };
  });
  assertClose(
    found.map(({ mean }) => mean),
    [35.250614, 35.212974, 35.203199, 35.200732, 35.200113],
    2e-8,
  );
  assertClose([found[0].evidence, found[4].evidence], [0.0109381, 0.0114148], 1e-5);
});

test("a random walk finds the elliptic posterior and its evidence, and so does plain SMC", async () => {
  for (const own of [{ samples: [3000, 3000, 1000] }, { samples: [1500, 1500, 1500], plain: true }]) {
    const found = await multilevelSmc({ ...LINE, ...onWorkers("line"), ...own });
    assertWithin(found, 35.203199);
    assertClose(found.logEvidence, Math.log(0.0114), 3, "evidence", found.logEvidenceError);
    assert.deepEqual(found.warnings, []);
  }
});

test("particles grow with refine, or are restricted from the finest level", async () => {
  const spread = 0.5 + seriesVariance(2);
  for (const name of ["series", "restricted"]) {
    const found = await multilevelSmc({ ...onWorkers(name), ...READING, moves: 4, samples: [6000, 6000, 2000] });
    assertWithin(found, seriesMean(2));
    assertClose(found.logEvidence, Math.log(0.5 / spread) / 2 - 0.5 / spread, 3, "evidence", found.logEvidenceError);
    assertClose(
      found.levels.reduce((sum, level) => sum + level.logEvidenceRatio, 0),
      found.logEvidence,
      1e-12,
    );
  }
  assertWithin(
    await multilevelSmc({ ...onWorkers("rejection"), logLikelihood: 1, moves: 4, standardError: 0.004 }),
    0.8,
  );
});

test("a tolerance adds levels and particles until it is met, and a budget is kept", async () => {
  const found = await multilevelSmc({ ...onWorkers("series"), ...READING, moves: 3, tolerance: 0.01 });
  assert.ok(found.stop === "tolerance" && found.levels.length > 3);
  assert.ok(Math.hypot(found.standardError[0], found.bias[0]) <= 0.01);
  assertWithin(found, seriesMean(found.levels.length - 1));
  assert.ok(found.levels[0].samples > 4 * found.levels[3].samples);

  let spent = 0;
  const evaluate = (level, input) => ((spent += 2 ** level), SERIES.model.evaluate(level, input));
  const { cost, stop } = await multilevelSmc({
    ...withModel(SERIES, { evaluate }),
    repeats: 5,
    moves: 2,
    budget: 30_000,
  });
  // One evaluation tries the model.
  assert.ok(stop === "budget" && cost === spent - 1 && cost > 27_000 && cost < 31_000, `${cost} of ${spent}`);
});

test("the end of a budget is not spent on a finer level, at the price of the large populations", () => {
  const level = (correction) => ({ samples: 200_000, correction: Float64Array.of(correction), variance: 1, cost: 1 });
  const summary = { levels: [1, 0.5, 0.25].map(level), standardError: Float64Array.of(0.004) };
  const now = { sizes: [10_000, 10_000, 10_000], repeats: 20 };
  const policy = { aim: { budget: 660_000 }, biasShare: 0.5, pilot: 2000, repeats: 20 };
  assert.deepEqual(nextSchedule(now, summary, policy, 600_000, 2), { ...now, repeats: 22 });
  assert.equal(nextSchedule(now, summary, { ...policy, aim: { budget: 1e7 } }, 600_000, 2).sizes.length, 4);
});

test("workers do not change the result", async () => {
  const options = { ...LINE, repeats: 3, samples: [300, 150, 60], seed: 5 };
  assert.deepEqual(await multilevelSmc({ ...options, ...onWorkers("line") }), await multilevelSmc(options));
});

test("a run resumes from any stage, and from format 1", async () => {
  await assertResumes(
    multilevelSmc,
    { ...SERIES, repeats: 4, moves: 2, standardError: 0.02, levels: 3 },
    [150, 350, 900, 1500],
  );
  await assertResumesFixture(multilevelSmc, { ...LINE, repeats: 2, samples: [40, 40, 20] }, "smc");
});

test("degenerate weights, moves that are never accepted and too few repeats are warned of", async () => {
  const apart = withModel(SCALARS, { evaluate: (level, [c]) => c + 3 * level });
  const found = await multilevelSmc({ ...apart, noiseSd: 0.2, repeats: 4, samples: [400, 400] });
  assertWarns(found, /On level 1 only .* of a repeat's 100 particles are effective.*Start from a finer level/);
  assertWarns(found, /only 4 repeats/);
  const whole = {
    draw: (_, random) => random.normals(1).map(Math.round),
    logPrior: ([k]) => (k % 1 === 0 ? 0 : -Infinity),
  };
  const lattice = { ...SCALARS, model: { levels: 1, evaluate: (_, [k]) => k, ...whole }, repeats: 2, samples: [200] };
  assertWarns(await multilevelSmc(lattice), /Only 0% of the moves on level 0/);
});

test("bad options and models are refused", async () => {
  const drawPair = () => [[0], [0]];
  for (const [option, message] of [
    [{ samples: [40, 80] }, /must not rise with the level/],
    [{ samples: [80, 40], plain: true }, /must be equal/],
    [{ samples: undefined, repeats: 2, levels: 1, standardError: 1e-6 }, /A repeat would need .* particles/],
    [{ samples: undefined, budget: 1000 }, /too small: the pilot costs/],
    [{ repeats: 1 }, /repeats must be a whole number from 2/],
    [{ moves: 0 }, /moves must be/],
    [{ plain: "yes" }, /plain must be true or false/],
    [{ particles: 10 }, /no option particles/],
    [withModel(LINE, { drawPair }), /also needs refine/],
    [withModel(LINE, { logPrior: () => NaN }), /logPrior must give a number or -Infinity, not NaN/],
    [withModel(LINE, { logPrior: () => -Infinity }), /logPrior is -Infinity at an input that its draw gave/],
  ])
    await assert.rejects(multilevelSmc({ ...LINE, samples: [40, 40], ...option }), { message });
  await assert.rejects(multilevelSmc(LINE), inputError(/Give one of/));
});
