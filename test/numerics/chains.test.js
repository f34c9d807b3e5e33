import assert from "node:assert/strict";
import { diagnose } from "#dist/src/numerics/chains/diagnostics.js";
import { crankNicolson, randomWalk } from "#dist/src/numerics/chains/kernels.js";
import { advance, chainAt } from "#dist/src/numerics/chains/metropolis.js";
import { Replay } from "#dist/src/numerics/chains/replay.js";
import { resample, temperingPower, weightsOf } from "#dist/src/numerics/chains/resampling.js";
import { emptyTrace, momentsOf, record } from "#dist/src/numerics/chains/trace.js";
import { randomOf } from "#dist/src/numerics/random.js";
import { assertClose } from "../support/dense.js";
import { forAll, test } from "../support/harness.js";

const randomAt = (draw, lane = 0) => randomOf({ seed: 1, purpose: 8, draw }, lane);

function traceOf(values, width = 1, batches = undefined) {
  const trace = emptyTrace(width, batches);
  record(trace, Float64Array.from(values));
  return trace;
}

/** Stationary, with variance 1 and τ = (1 + ρ) / (1 − ρ). */
function autoregression(rho, length, lane) {
  const x = randomAt(0, lane).normals(length);
  for (let i = 1; i < length; i++) x[i] = rho * x[i - 1] + Math.sqrt(1 - rho * rho) * x[i];
  return x;
}

test("a trace keeps the moments of its rows in fixed memory, however they are grouped", () =>
  forAll({ rows: [2, 200], width: [1, 3], cut: [0, 200] }, 50, ({ rows, width, cut }, random) => {
    const values = Float64Array.from({ length: rows * width }, () => 1e6 + random());
    const [whole, pieces] = [traceOf(values, width, 4), traceOf(values.subarray(0, cut * width), width, 4)];
    record(pieces, values.subarray(cut * width));
    assert.deepEqual(pieces, whole);
    assert.equal(whole.means.length, 4 * width);
    const column = values.filter((_, p) => p % width === width - 1);
    const mean = column.reduce((a, b) => a + b) / rows;
    const variance = column.reduce((sum, x) => sum + (x - mean) ** 2, 0) / (rows - 1);
    assertClose(momentsOf(whole, width - 1).mean, mean, 1e-14);
    assertClose(momentsOf(whole, width - 1).variance, variance, 1e-7, "variance", 1);
  }));

test("the autocorrelation time of an autoregression is found from batches shorter and longer than it", () => {
  for (const [rho, length] of [
    [0, 250],
    [0.5, 250],
    [0.9, 1000],
    [0.9, 8000],
  ]) {
    const traces = Array.from({ length: 64 }, (_, lane) => traceOf(autoregression(rho, length, lane)));
    const { autocorrelationTime, effectiveSamples } = diagnose(traces, 0);
    assertClose(autocorrelationTime, (1 + rho) / (1 - rho), 0.12, `τ at ρ = ${rho}`);
    assertClose(effectiveSamples * autocorrelationTime, 64 * length, 1e-12);
  }
});

test("split R-hat follows its formula, and sees chains that disagree or drift", () => {
  // The halves have the means 1, 5, 2, 4, whose variance is 10/3, and each has the variance 2.
  assertClose(diagnose([traceOf([0, 2, 4, 6]), traceOf([1, 3, 3, 5])], 0).splitRHat, Math.sqrt(1 / 2 + 5 / 3), 1e-14);
  const shifted = (shift) =>
    diagnose(
      [0, 1, 2, 3].map((lane) => traceOf(autoregression(0.5, 2000, lane).map((x, i) => x + shift(lane, i)))),
      0,
    );
  assert.ok(shifted(() => 0).splitRHat < 1.01);
  assert.ok(shifted((_, i) => i / 500).splitRHat > 1.2);
  const apart = shifted((lane) => lane);
  assert.ok(apart.splitRHat > 1.2 && apart.effectiveSamples < 20);
  assert.equal(diagnose([traceOf(Array(999).fill(0.1))], 0).autocorrelationTime, 1);
});

test("both kernels keep a tempered posterior, and a chain goes on from where it stopped", async () => {
  // A standard normal prior, and this likelihood to the power ½, give the mean ⅔ and the variance ⅓.
  const locate = async (position) => ({ position, logLikelihood: -2 * (position[0] - 1) ** 2 });
  const start = chainAt(await locate(Float64Array.of(0)), 0.8);
  const walk = randomWalk(locate, ([x]) => -(x * x) / 2, Float64Array.of(2), 0.5);
  for (const kernel of [crankNicolson(locate, 0.5), walk]) {
    const trace = emptyTrace(1);
    await advance(kernel, start, 20_000, { randomAt, visit: ({ position }) => record(trace, position) });
    const { mean, variance, effectiveSamples } = diagnose([trace], 0);
    assertClose(mean, 2 / 3, 3, "mean", Math.sqrt(variance / effectiveSamples));
    assertClose(variance, 1 / 3, 0.06);
  }
  const course = { randomAt, tuning: { acceptance: 0.3, largest: 10 } };
  const [half, whole] = [await advance(walk, start, 2000, course), await advance(walk, start, 4000, course)];
  assert.deepEqual(await advance(walk, half, 2000, course), whole);
  assertClose((whole.accepted - half.accepted) / 2000, 0.3, 0.1);
});

test("a random walk solves nothing outside the support, and a ratio that is no number is an error", async () => {
  const start = chainAt({ position: Float64Array.of(0), logLikelihood: 0 }, 1);
  const confined = randomWalk(assert.fail, ([x]) => (x === 0 ? 0 : -Infinity), Float64Array.of(1));
  assert.equal((await advance(confined, start, 10, { randomAt })).accepted, 0);
  const broken = crankNicolson(async (position) => ({ position, logLikelihood: NaN }));
  await assert.rejects(advance(broken, start, 1, { randomAt }), /step 0 of a chain is not a number/);
});

test("a replay hands out its noise, goes on with fresh numbers, and keeps only what was read", () => {
  const noise = Float64Array.of(0.5, 0, 50, -50);
  const replay = new Replay(noise, randomAt(0));
  replay.normals(1).fill(7);
  assert.deepEqual(replay.used(), Float64Array.of(0.5));
  assert.deepEqual(replay.uniforms(3), Float64Array.of(0.5, 1 - 2 ** -53, 2 ** -53));
  const more = replay.normals(2);
  assert.deepEqual(more, randomAt(0).normals(2));
  assert.deepEqual(replay.used(), Float64Array.of(...noise, ...more));
});

test("tempering ends where most weights are 0", () =>
  assert.ok(temperingPower(Float64Array.of(0, -Infinity, -Infinity), 1, 0.5) > 0));

test("weights survive underflow, tempering keeps its fraction, and resampling rounds each share", () =>
  forAll({ size: [4, 50], count: [1, 80] }, 50, ({ size, count }, random) => {
    const plain = Array.from({ length: size }, () => random() ** 8);
    const [logs, sum] = [Float64Array.from(plain, (w) => Math.log(w) - 5000), plain.reduce((a, b) => a + b)];
    const { shares, logMean, effectiveSamples } = weightsOf(logs);
    assertClose(logMean, Math.log(sum / size) - 5000, 1e-14);
    assertClose(effectiveSamples, sum ** 2 / plain.reduce((total, w) => total + w * w, 0), 1e-10);
    const power = temperingPower(logs, 1, 0.5);
    const kept = weightsOf(logs, power).effectiveSamples / size;
    assert.ok(kept >= 0.5 && (power === 1 || kept < 0.502));
    const chosen = resample(shares, count, random());
    plain.forEach((w, i) => assert.ok(Math.abs(chosen.filter((j) => j === i).length - (count * w) / sum) < 1 + 1e-9));
  }));
