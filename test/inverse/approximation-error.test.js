import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { maternField } from "whittle-gmrf/fields";
import { approximationError, checkDerivatives, laplacePosterior, robinModel } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { add, assertClose, build, dot, invert, meanOf, multiply, range, transpose } from "../support/dense.js";
import { matrixOf } from "../support/fields.js";
import { inputError, pathTo, scratch, test } from "../support/harness.js";
import { DATA, independentNoise, WINDOWS } from "../support/inverse-problems.js";
import { COUPLING, linearPair } from "../support/nuisance-problem.js";

const problem = linearPair();
const usual = await approximationError({ problem, draws: 60 });
const times = (a, x) => a.map((row) => dot(row, x));
const exact = {
  mean: times(COUPLING, new Array(6).fill(0.5)),
  covariance: multiply(COUPLING, multiply(matrixOf(problem.nuisance.prior.applyCovariance, 6), transpose(COUPLING))),
};
const predicting = (predict) => ({ ...problem, nuisance: { ...problem.nuisance, predict } });

test("the statistics are those of the draws, over both fields, and near the exact ones", async () => {
  const [errors, starts] = [[], new Set()];
  const predict = (field, a) => (
    errors.push(times(COUPLING, a)),
    starts.add(field[0]),
    problem.nuisance.predict(field, a)
  );
  const found = await approximationError({ problem: predicting(predict), draws: 500 });
  const { noiseMean, noiseCovariance } = found.noise();
  const mean = transpose(errors).map(meanOf);
  const centred = transpose(errors).map((row, i) => row.map((value) => value - mean[i]));
  assertClose(noiseMean, mean, 1e-12);
  assertClose(
    noiseCovariance,
    build(8, 8, (i, j) => dot(centred[i], centred[j]) / 499),
    1e-12,
  );
  assertClose(noiseCovariance, exact.covariance, 4 * Math.sqrt(2 / 500));
  mean.forEach((value, i) => assertClose(value, exact.mean[i], 4, "mean", Math.sqrt(exact.covariance[i][i] / 500)));
  assert.deepEqual([starts.size, found.draws, found.solves.forward, found.warnings], [500, 500, 1001, []]);
});

test("with the exact statistics, the posterior is the marginal of the joint one", async () => {
  const noise = { noiseSd: 0.05, noiseMean: exact.mean, noiseCovariance: exact.covariance.flat() };
  const found = await laplacePosterior({ problem, data: DATA, ...noise, tolerance: 1e-13 });
  const both = WINDOWS.map((row, i) => [...row, ...COUPLING[i]]);
  const [first, second] = [problem.prior, problem.nuisance.prior].map((one) => matrixOf(one.applyPrecision, one.size));
  const prior = build(27, 27, (i, j) => (i < 21 ? first[i][j] : second[i - 21][j - 21]) ?? 0);
  const { inverse } = invert(add(prior, multiply(transpose(both), both), 400));
  const [centre, seen] = [range(27).map((i) => (i < 21 ? -0.2 : 0.5)), times(transpose(both), DATA)];
  const mean = times(
    inverse,
    times(prior, centre).map((value, i) => value + 400 * seen[i]),
  );
  assertClose(found.mean, mean.slice(0, 21), 1e-10, "mean");
  assertClose(
    matrixOf(
      (x) => Float64Array.from(range(21).flatMap((k) => [...found.applyCovariance(x.subarray(21 * k, 21 * k + 21))])),
      21,
    ).flat(),
    build(21, 21, (i, j) => inverse[i][j]),
    1e-10,
    "covariance",
  );
});

test("the readings' own noise is added and compared", async () => {
  const [own, readings] = [usual.noise(), { noiseCovariance: independentNoise(0.05).flat(), noiseMean: range(8) }];
  const total = usual.noise(readings);
  assertClose(
    total.noiseMean,
    own.noiseMean.map((value, i) => value + i),
    1e-15,
  );
  assertClose(
    total.noiseCovariance,
    independentNoise(0.05)
      .flat()
      .map((value, p) => value + own.noiseCovariance[p]),
    1e-15,
  );
  const squares = range(8).map((i) => own.noiseMean[i] ** 2 + own.noiseCovariance[9 * i]);
  const { dominates, ratio, ratios } = usual.dominance(readings);
  assertClose(
    ratios,
    squares.map((value, i) => value / (i * i + 0.0025)),
    1e-14,
  );
  assertClose(ratio, meanOf(squares) / (140 / 8 + 0.0025), 1e-14);
  assert.deepEqual([dominates, usual.dominance({ noiseSd: 0.05 }).dominates], [false, true]);
  const correlated = { noiseSd: 0.03, noiseCovariance: new Array(64).fill(0.04 ** 2) };
  assertClose(usual.dominance(correlated).ratios, usual.dominance({ noiseSd: 0.05 }).ratios, 1e-14);

  // The deviation counts once, wherever it is given.
  const noiseSd = 0.05;
  const summed = await laplacePosterior({
    problem,
    data: DATA,
    ...usual.noise({ noiseCovariance: readings.noiseCovariance }),
  });
  for (const noise of [{ noiseSd, ...own }, usual.noise({ noiseSd }), { noiseSd, ...usual.noise({ noiseSd }) }])
    assertClose((await laplacePosterior({ problem, data: DATA, ...noise })).sd, summed.sd, 1e-10);
});

test("given the field, a model that is too weak has the posterior of the accurate one", async () => {
  const [weak, noise] = [linearPair({ gain: 0.5 }), { noiseSd: 0.05 }];
  const error = await approximationError({ problem: weak, draws: 1000 });
  const statistics = { noiseMean: exact.mean, noiseCovariance: exact.covariance.flat() };
  const [truth, given, plain] = await Promise.all(
    [{ problem, ...noise, ...statistics }, error.conditioned(noise), { problem: weak, ...error.noise(noise) }].map(
      (options) => laplacePosterior({ ...options, data: DATA }),
    ),
  );
  const missOf = ({ mean, sd }) =>
    Math.max(...truth.sd.map((own, i) => Math.hypot(mean[i] - truth.mean[i], sd[i] - own) / own));
  assert.ok(missOf(given) < 0.25 && missOf(plain) > 1, `${missOf(given)} and ${missOf(plain)}`);
  assert.deepEqual((await checkDerivatives({ problem: error.conditioned().problem })).faults, []);
  assertClose(error.conditioned().noiseCovariance, exact.covariance, 4 * Math.sqrt(2 / 1000));
  return `${missOf(given).toFixed(2)} and ${missOf(plain).toFixed(2)} deviations off`;
});

test("the trend is right for a model that changes the arrays that it gets", async () => {
  const weak = linearPair({ gain: 0.5 });
  const spoiling = (method) => (x) => [method(x.slice()), x.fill(0)][0];
  function linearize(field) {
    const { value, jvp, vjp } = weak.model.linearize(field);
    return { value, jvp: spoiling(jvp), vjp: spoiling(vjp) };
  }
  const error = await approximationError({ problem: { ...weak, model: { linearize } }, draws: 40 });
  const inverted = ({ conditioned }) => laplacePosterior({ data: DATA, ...conditioned({ noiseSd: 0.05 }) });
  const expected = await inverted(await approximationError({ problem: weak, draws: 40 }));
  assert.deepEqual((await inverted(error)).sd, expected.sd);
});

test("a stopped run goes on, unless the accurate model has changed", async () => {
  const [stop, checkpoint] = [new AbortController(), join(scratch(), "run.whittle")];
  let calls = 0;
  const counting = predicting((field, a) => (++calls === 25 && stop.abort(), problem.nuisance.predict(field, a)));
  const options = { problem: counting, draws: 60, checkpoint, resume: true };
  await assert.rejects(approximationError({ ...options, draws: 40, signal: stop.signal }), { name: "AbortError" });
  await assert.rejects(approximationError({ ...options, problem: linearPair({ strength: 2 }) }), inputError(/changed/));
  const fractions = [];
  const found = await approximationError({ ...options, onProgress: ({ fraction }) => fractions.push(fraction) });
  assert.deepEqual([found.noise(), calls, fractions.at(-1)], [usual.noise(), 61, 1]);
  const fewer = await approximationError({ ...options, draws: 10 });
  assert.deepEqual(fewer.noise(), (await approximationError({ problem, draws: 10 })).noise());
});

test("a stored run of each format version opens", async () => {
  const checkpoint = join(scratch(), "run.whittle");
  copyFileSync(pathTo("test/fixtures/runs/approximation-error-1.whittle"), checkpoint);
  const found = await approximationError({ problem, draws: 60, checkpoint, resume: true });
  assertClose(found.noise().noiseCovariance, usual.noise().noiseCovariance, 1e-12);
});

test("failed draws and too few are told of, and bad input is refused by name", async () => {
  const { draws, solves, warnings } = await approximationError({ problem: linearPair({ most: 0.5 }), draws: 16 });
  assert.equal(draws + solves.failed, 16);
  assert.match(warnings.join("\n"), /of 16 draws are left out.*\n.*are few for.*\n.*the solver diverged/);
  const refusals = [
    [{ problem: linearPair({ most: -99 }) }, /20 of 20 draws failed. The last: the solver diverged/],
    [{ problem: { ...problem, nuisance: undefined } }, /needs a nuisance/],
    [{ problem: predicting(() => [1]) }, /nuisance.predict returns has 1 numbers, and must have 8/],
    [{ problem: predicting(undefined) }, /function predict/],
    [{ draws: 1 }, /draws must be/],
    [{ noiseSd: 1 }, /no option noiseSd/],
  ];
  for (const [change, message] of refusals)
    await assert.rejects(approximationError({ problem, ...change }), inputError(message));
  assert.throws(() => usual.noise(0.05), inputError(/must be an object/));
  assert.throws(() => usual.dominance({}), inputError(/needs a noiseSd/));
});

/** The last axis points up, and the sides are insulated. */
function slab(cells, more) {
  const up = cells.length - 1;
  const mesh = boxMesh(cells, { to: cells.map((_, axis) => (axis === up ? 0.01 : 1)) });
  const sides = { surface: (point) => point[up] < 1e-9, flux: (point) => (point[up] > 0.01 - 1e-9 ? 1 : undefined) };
  return { mesh, model: robinModel({ mesh, sensors: mesh.vertices, ...sides, ...more }) };
}

test("constant coefficients give u = g(e^−β + z e^−a), on triangles and tetrahedra", () => {
  for (const cells of [
    [4, 2],
    [3, 4, 2],
  ]) {
    const { mesh, model } = slab(cells, { logConductivity: 0.3 });
    const heights = mesh.vertices.filter((_, p) => p % 3 === cells.length - 1);
    const beta = new Float64Array(model.surface.vertices.length / 3).fill(1);
    assertClose(
      model.state(beta),
      heights.map((z) => Math.exp(-1) + z * Math.exp(-0.3)),
      1e-11,
    );
    assertClose(
      model
        .predict(
          beta,
          heights.map(() => 0),
        )
        .at(-1),
      0.377879,
      5e-7,
      "top",
      1,
    );
    assert.deepEqual(model.surface.vertices, mesh.vertices.slice(0, 3 * beta.length));
  }
});

test("the Robin model's derivatives are right, what leaves is what enters, and bad input is refused", async () => {
  for (const cells of [
    [4, 2],
    [3, 4, 2],
  ]) {
    const { model } = slab(cells, { dirichlet: ([x]) => (x === 0 ? 0.2 : undefined) });
    const prior = maternField({ mesh: model.surface, range: 0.5 });
    const { faults, checks } = await checkDerivatives({ problem: { model, prior } });
    assert.deepEqual([faults, checks.length], [[], 5]);
  }
  // With β = 1 − x on the top, ∫ e^β u there is the flux through the bottom. Simpson's rule is ample for it.
  const { model } = slab([20, 1], { surface: ([, y]) => y > 0.0099, flux: ([, y]) => (y === 0 ? 1 : undefined) });
  const top = model.state(range(21).map((i) => 1 - i / 20)).slice(21);
  const loss = (i, t) => Math.exp(1 - (i + t) / 20) * (top[i] + t * (top[i + 1] - top[i]));
  assertClose(meanOf(range(20).map((i) => (loss(i, 0) + 4 * loss(i, 0.5) + loss(i, 1)) / 6)), 1, 1e-7);
  assert.throws(() => slab([4, 2], { surface: () => false }), inputError(/no facet/));
  assert.throws(() => model.linearize([1]), inputError(/field must hold 21/));
  assert.throws(() => model.linearize(new Array(21).fill(-28)), inputError(/rounding hides the level/));
  assert.throws(() => model.predict(top, top), inputError(/logConductivity must hold 42/));
});
