// The checks of Bui-Thanh and Girolami's paper on Riemann manifold HMC, against closed forms and quadrature.
import assert from "node:assert/strict";
import tap from "tap";
import inflowRod from "#dist/examples/models/inflow-rod.js";
import { targetFor } from "#dist/src/api/inverse/problem-source.js";
import { noiseOf } from "#dist/src/api/runs/noise-options.js";
import { frozenDynamics } from "#dist/src/inverse/sampling/frozen-hmc.js";
import { langevinMean } from "#dist/src/inverse/sampling/manifold-mala.js";
import { curvedPlaceOf, metricAt, metricChange } from "#dist/src/inverse/sampling/metric.js";
import { slopedPlaceOf } from "#dist/src/inverse/sampling/place.js";
import { riemannDynamics } from "#dist/src/inverse/sampling/riemann-hmc.js";
import { maternField } from "whittle-gmrf/fields";
import { checkDerivatives, fractionalPrior, laplacePosterior, samplePosterior } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { threadPool } from "whittle-gmrf/runtime";
import { assertClose, build, dot, identity, invert, largest, range } from "../support/dense.js";
import { example, inputError, pathTo, test } from "../support/harness.js";

const PRECISION = [0.638316, -0.138316];
const READING = { data: [11], noiseSd: 0.1 };

const covarianceOf = (prior) =>
  identity(prior.size).map((unit) => [...prior.applyRoot(prior.applyRootTransposed(Float64Array.from(unit)))]);
const curvedAt = async (target, z) => {
  const site = await target.at(Float64Array.from(z));
  return curvedPlaceOf(site, await metricAt(site, true));
};

/** Of either node of one element, by the trapezoidal rule. The reading is 10 + 1/(the mean of e^u). */
function exactMoments(alpha, noiseSd) {
  const sums = [0, 0, 0];
  for (let a = -25; a < 10; a += 0.04) {
    for (let b = -25.02; b < 10; b += 0.04) {
      const misfit = (((b - a) / (Math.exp(b) - Math.exp(a)) - 1) / noiseSd) ** 2;
      const weight = Math.exp(-(misfit + alpha * (PRECISION[0] * (a * a + b * b) + 2 * PRECISION[1] * a * b)) / 2);
      for (let k = 0, term = weight; k < 3; k++, term *= a) sums[k] += term;
    }
  }
  const mean = sums[1] / sums[0];
  return { mean, sd: Math.sqrt(sums[2] / sums[0] - mean ** 2) };
}

function assertMoments(found, { mean, sd }, mostError) {
  const scores = [0, 1].flatMap((i) => [
    (found.mean[i] - mean) / found.standardError[i],
    (found.sd[i] - sd) / found.sdStandardError[i],
  ]);
  const error = largest([...found.standardError, ...found.sdStandardError]);
  assert.ok(largest(scores) < 4 && error < mostError, `off by ${scores} standard errors, of up to ${error}`);
  return `${largest(scores).toFixed(1)} standard errors off at most, of up to ${error.toFixed(3)}`;
}

test("the fractional prior has one element's precision, and is the Matérn field that it points to", () => {
  const { inverse } = invert(covarianceOf(fractionalPrior({ mesh: boxMesh([1]), power: 0.6, alpha: 3 })));
  assertClose(
    inverse.flat(),
    [0, 1, 1, 0].map((k) => 3 * PRECISION[k]),
    1e-6,
  );
  const refusal = (options, message) => assert.throws(() => fractionalPrior(options), inputError(message));
  refusal({ mesh: boxMesh([4, 4]), power: 1 }, /above 1, half/);
  refusal({ mesh: boxMesh([50, 50]), power: 1.5, alpha: 2 }, /smoothness: 0.5, range: 2, sigma: 0.282095, mass/);
  const mesh = boxMesh([5, 4]);
  const prior = fractionalPrior({ mesh, power: 1.5, alpha: 2 });
  const rational = maternField({ mesh, smoothness: 0.5, range: 2, sigma: 0.282095, mass: "consistent", order: 6 });
  assertClose(covarianceOf(prior).flat(), covarianceOf(rational).flat(), 1e-4);
  assertClose(prior.variances(), rational.variances(), 1e-4);
});

test("the rod's temperature, gradient and Hessian are right", async () => {
  const problem = inflowRod({ elements: 40, alpha: 10, sensors: [0, 0.5, 1] });
  const { value } = problem.model.linearize(Float64Array.from(range(41), (i) => i / 40));
  assertClose(value, [10, 11 - Math.exp(-0.5), 11 - Math.exp(-1)], 1e-5);
  const { checks } = await checkDerivatives({ problem });
  assert.ok(checks.length === 5 && checks.every(({ error }) => error < 1e-6), JSON.stringify(checks));
});

test("the metric's derivative and the Langevin drift agree with differences, for few data and for many", async () => {
  for (const sensors of [
    [0.5, 1],
    [0.2, 0.4, 0.7, 1],
  ]) {
    const noise = noiseOf({ data: sensors.map((x) => 10 + x), noiseSd: 0.1 });
    const [target, z] = [targetFor(inflowRod({ elements: 2, alpha: 1, sensors }), noise), [0.3, -0.5, 0.2]];
    const place = await curvedAt(target, z);
    const slopes = [];
    for (const unit of identity(3)) {
      const sides = [];
      for (const step of [1e-4, -1e-4]) {
        const { jvp } = await target.at(Float64Array.from(z, (value, i) => value + step * unit[i]));
        const columns = await Promise.all(identity(3).map((d) => jvp(Float64Array.from(d))));
        sides.push(build(3, 3, (i, j) => dot(columns[i], columns[j])));
      }
      slopes.push(build(3, 3, (i, j) => (sides[0][i][j] - sides[1][i][j]) / 2e-4));
    }
    for (const [j, unit] of identity(3).entries())
      assertClose(metricChange(place.metric, unit).flat(), slopes.map((slope) => slope[j]).flat(), 1e-6);
    const { inverse } = place.metric;
    const symbol = (l) => build(3, 3, (i, j) => (slopes[i][l][j] + slopes[j][l][i] - slopes[l][i][j]) / 2);
    const force = range(3).map((l) => place.gradient[l] / 2 + dot(inverse.flat(), symbol(l).flat()));
    assertClose(
      langevinMean(place, 0.5),
      z.map((value, k) => value - dot(inverse[k], force) / 4),
      1e-6,
    );
  }
});

test("both integrators retrace their paths, and are of second order", async () => {
  const target = targetFor(inflowRod(), noiseOf(READING));
  const centre = new Float64Array(2);
  const metric = { centre, eigenvalues: Float64Array.of(500), basis: Float64Array.of(Math.SQRT1_2, Math.SQRT1_2) };
  const [z, momentum] = [Float64Array.of(0.1, -0.12), Float64Array.of(9, 7.5)];
  const integrators = [
    [await slopedPlaceOf(await target.at(z)), frozenDynamics(target, metric)],
    [await curvedAt(target, z), riemannDynamics(target)],
  ];
  const figures = [];
  for (const [place, { step, energy: energyOf }] of integrators) {
    const integrate = async (phase, stepSize, steps) =>
      steps === 0 ? phase : integrate(await step(phase, stepSize), stepSize, steps - 1);
    const start = { place, momentum: [...momentum] };
    const end = await integrate(start, 0.02, 100);
    const back = await integrate({ ...end, momentum: end.momentum.map((p) => -p) }, 0.02, 100);
    const gap = largest([0, 1].flatMap((i) => [back.place.position[i] - z[i], back.momentum[i] + momentum[i]]));
    const errors = [];
    for (const steps of [10, 20]) {
      let [phase, most] = [start, 0];
      for (let stretch = 0; stretch < 20; stretch++) {
        phase = await integrate(phase, 0.1 / steps, steps);
        most = Math.max(most, Math.abs(energyOf(phase) - energyOf(start)));
      }
      errors.push(most);
    }
    assert.ok(gap < 1e-8 && Math.abs(errors[0] / errors[1] - 4) < 0.4, `${gap}, ${errors}`);
    figures.push(`retraced to ${gap.toPrecision(2)}, energy error cut ${(errors[0] / errors[1]).toFixed(2)} times`);
  }
  assert.equal(await riemannDynamics(target).step({ place: integrators[1][0], momentum: [9, -9] }, 2), undefined);
  return figures.join("; ");
});

// The test runner slows every promise on its own thread, so the chains run on another.
const pool = threadPool(1);
tap.teardown(() => pool.close());
const rodOn = (options) => ({ problem: { module: pathTo("dist/examples/models/inflow-rod.js"), options }, pool });
const [mild, ridge] = [exactMoments(1, 0.3), exactMoments(0.1, 0.1)];

for (const [sampler, draws] of Object.entries({
  hmc: 600,
  "simplified-mala": 4000,
  "manifold-mala": 4000,
  "riemann-hmc": 400,
}))
  test(`${sampler} agrees closely with quadrature on a mildly bent posterior`, async () => {
    const options = { ...rodOn({ alpha: 1 }), data: [11], noiseSd: 0.3, chains: 2, burnIn: 100 };
    return assertMoments(await samplePosterior({ ...options, sampler, draws }), mild, 0.06);
  });

for (const [sampler, options] of Object.entries({
  "simplified-mala": { draws: 4000, stepSize: 0.5 },
  "manifold-mala": { draws: 4000, stepSize: 0.15 },
  "riemann-hmc": { draws: 30, burnIn: 5, stepSize: 0.06 },
}))
  test(`${sampler} agrees with quadrature on the thin ridge`, async () =>
    assertMoments(await samplePosterior({ ...rodOn(), ...READING, sampler, ...options }), ridge, 0.6));

test("the example agrees with quadrature, where the Laplace approximation does not", async () => {
  const found = await example("riemann-hmc");
  assertClose([ridge.mean, ridge.sd], [-0.6637, 2.4483], 1e-4);
  assert.ok(Math.abs(found.result - ridge.sd) < 4 * largest(found.sdStandardError));
  assert.ok(largest(found.laplace.mean) < 1e-6 && -ridge.mean > 4 * largest(found.standardError));
  return `${found.result.toFixed(4)}, ${assertMoments(found, ridge, 0.15)}`;
});

test("on 257 nodes a metric of rank 20 gives nearly independent draws", async () => {
  const sensors = range(64).map((j) => j / 64);
  const options = {
    ...rodOn({ elements: 256, alpha: 10, sensors }),
    data: sensors.map((x) => 10 + x),
    noiseSd: 0.01,
    rank: 20,
  };
  const { eigenvalues } = await laplacePosterior(options);
  [21856, 621.8, 107.0, 34.26].forEach((value, k) => assertClose(eigenvalues[k], value, 2e-3));
  assert.equal(eigenvalues.filter((value) => value > 1).length, 10);
  const path = { chains: 1, draws: 500, burnIn: 20, stepSize: 0.1, leapfrogSteps: 16 };
  const { acceptance, autocorrelation } = await samplePosterior({ ...options, ...path });
  const lagOne = largest([0, 1, 255, 256].map((node) => autocorrelation(node, 1)[1]));
  assert.ok(acceptance > 0.9 && lagOne < 0.2, `${acceptance}, ${lagOne}`);
  return `acceptance ${acceptance}, autocorrelation ${lagOne.toFixed(3)}`;
});
