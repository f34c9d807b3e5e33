import assert from "node:assert/strict";
import { krige, l2Distance, maternField, maximise, normalised, regress } from "whittle-gmrf/fields";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { threadPool } from "whittle-gmrf/runtime";
import { bestPower } from "#dist/src/numerics/brasil.js";
import { relativeError } from "#dist/src/numerics/power-rules.js";
import { besselK } from "#dist/src/numerics/special.js";
import { projector } from "../support/dense-model.js";
import {
  add,
  assertClose,
  build,
  dot,
  identity,
  invert,
  multiply,
  randomSource,
  range,
  transpose,
} from "../support/dense.js";
import { jittered, matrixOf, unit } from "../support/fields.js";
import { inputError, test } from "../support/harness.js";

const GAMMA = {
  1.5: Math.sqrt(Math.PI) / 2,
  2: 1,
  3: 2,
  3.5: (15 * Math.sqrt(Math.PI)) / 8,
  5.5: (945 * Math.sqrt(Math.PI)) / 32,
};
const correlation = (nu, x) => (x < 1e-9 ? 1 : (2 ** (1 - nu) * x ** nu * besselK(nu, x)) / GAMMA[nu]);

test("the best approximations of the square root have Varga, Ruttan and Carpenter's errors", () => {
  const errors = [1, 2, 4].map((order) => relativeError(bestPower(0.5, order, 1e16), 0.5, 1e16, 0.5));
  [4.3689e-2, 8.5015e-3, 7.3656e-4].forEach((error, k) => assertClose(errors[k], error, 2e-3));
  assertClose([besselK(0, 1), besselK(1, 0.01) / 100], [0.42102443824070834, 0.9997389411829624], 1e-13);
  assertClose(besselK(1.5, 40), Math.sqrt(Math.PI / 80) * Math.exp(-40) * (1 + 1 / 40), 1e-13);
});

/** The relative error on (0, 1) of the covariance with the point ½, as in Koh and Cirak's first example. */
function covarianceError(cells, beta, more = {}) {
  const [mesh, nu] = [boxMesh([cells], { from: [-0.2], to: [1.2] }), 2 * beta - 0.5];
  const column = maternField({ mesh, range: 0.1, smoothness: nu, ...more }).applyCovariance(unit(cells + 1, cells / 2));
  const [inner, values] = [boxMesh([(5 * cells) / 7]), column.subarray(cells / 7, (6 * cells) / 7 + 1)];
  const exact = ([x]) => correlation(nu, (Math.sqrt(2 * nu) / 0.05) * Math.abs(x - 0.5));
  return (
    l2Distance(inner, values, exact) /
    l2Distance(
      inner,
      values.map(() => 0),
      exact,
    )
  );
}

test("on an interval the covariance tends to Matérn's at the rate 2, and higher orders near the exact power", () => {
  [3.17e-3, 7.63e-4, 1.89e-4].forEach((error, k) => assertClose(covarianceError(140 * 2 ** k, 1), error, 0.01));
  for (const beta of [2, 3])
    assertClose(Math.log2(covarianceError(280, beta) / covarianceError(560, beta)), 2, 0.05, "", 1);
  for (const [beta, error] of [
    [1.25, 7.1e-4],
    [1.75, 6.9e-4],
  ]) {
    const gaps = [1, 2, 4].map((order) => Math.abs(covarianceError(280, beta, { order }) - error));
    assert.ok(gaps[0] > gaps[1] && gaps[1] > gaps[2], `${gaps}`);
    for (const more of [{ order: 7 }, {}, { sincStep: 0.3 }])
      assertClose(covarianceError(280, beta, more), error, 0.02);
  }
});

const random = randomSource(3);
const plate = jittered(boxMesh([6, 6]), 2, 1 / 6, random);

test("for every kind of field the root, the precision, the variances and the draws agree with the covariance", async () => {
  const pool = threadPool(2);
  for (const options of [
    { mesh: boxMesh([20]), smoothness: 0.2 },
    { mesh: boxMesh([20]), smoothness: 2.5, boundary: { robin: 3 }, mass: "consistent" },
    { mesh: plate, smoothness: 0.5, range: ([x]) => 0.4 + x, sigma: ([, y]) => 1 + y },
    { mesh: plate, smoothness: 1.6, anisotropy: [2, 0.5, 0, 0.5, 1, 0, 0, 0, 1], boundary: "dirichlet" },
    { mesh: plate, smoothness: 2 },
    { mesh: icosphere(1), smoothness: 0.7, mass: "consistent", sincStep: 0.25 },
    { mesh: jittered(boxMesh([2, 3, 2]), 3, 1 / 3, random), smoothness: 1.2 },
  ]) {
    const field = maternField({ range: 0.6, ...options });
    const [root, covariance] = [matrixOf(field.applyRoot, field.size), matrixOf(field.applyCovariance, field.size)];
    assertClose(matrixOf(field.applyRootTransposed, field.size), transpose(root), 1e-11, "transpose");
    assertClose(
      field.variances(),
      covariance.map((row, i) => row[i]),
      1e-8,
      "variances",
    );
    const kept = identity(field.size).map((row, i) => (covariance[i][i] > 0 ? row : row.map(() => 0)));
    assertClose(multiply(matrixOf(field.applyPrecision, field.size), covariance), kept, 1e-6, "precision");
    const draws = field.sample({ seed: 4, draws: 5 });
    assertClose(
      await field.sampleOn(pool, { seed: 4, first: 2, draws: 3 }),
      draws.subarray(2 * field.size),
      1e-11,
      "on a pool",
    );
  }
  await pool.close();
  const field = maternField({ mesh: plate, range: 0.6, smoothness: 0.5 });
  const draws = field.sample({ draws: 4000 });
  const ratios = field
    .variances()
    .map((variance, i) => range(4000).reduce((sum, d) => sum + draws[d * 49 + i] ** 2, 0) / 4000 / variance);
  assertClose(
    ratios,
    ratios.map(() => 1),
    4 * Math.sqrt(2 / 4000),
  );
});

test("sigma and range keep their meaning at any smoothness, under anisotropy and on a tilted surface", () => {
  const flat = boxMesh([80, 50], { from: [-4, -2.5], to: [4, 2.5] });
  const tilted = {
    ...flat,
    vertices: flat.vertices.map((value, p, all) => [value, 0.6 * value, 0.8 * all[p - 1]][p % 3]),
  };
  const centre = 25 * 81 + 40;
  for (const smoothness of [1.5, 2]) {
    const field = maternField({
      mesh: tilted,
      range: 1.2,
      sigma: 3,
      smoothness,
      anisotropy: [2.25, 0, 0, 0, 1, 0, 0, 0, 1],
    });
    const column = field.applyCovariance(unit(field.size, centre));
    const atRange = 9 * correlation(smoothness, Math.sqrt(8 * smoothness));
    assertClose([column[centre], column[centre + 18], column[centre + 12 * 81]], [9, atRange, atRange], 0.025);
  }
});

test("sparse regression and kriging agree with the dense Gaussian formulas", () => {
  const places = range(12).map(() => ({ x: 0.1 + 0.8 * random(), y: 0.1 + 0.8 * random() }));
  const [at, p] = [
    places.flatMap(({ x, y }) => [x, y, 0]),
    places.map((place) => projector(plate, { knots: 1, step: 1 }, place)),
  ];
  for (const [more, sets] of [
    [{}, 1],
    [{ smoothness: 2, boundary: "dirichlet" }, 3],
    [{ smoothness: 1.4, order: 2 }, 3],
    [{ smoothness: 0.6, order: 2 }, 1],
  ]) {
    const prior = { mesh: plate, range: 0.7, sigma: ([x]) => 2 + x, ...more };
    const field = maternField(prior);
    const [c, a] = [matrixOf(field.applyCovariance, 49), range(sets).flatMap(() => p)];
    const values = a.map(random.normal);
    const cross = multiply(c, transpose(a));
    const { inverse, logDeterminant } = invert(add(multiply(a, cross), identity(a.length), 0.3 ** 2));
    const weights = inverse.map((row) => dot(row, values));
    const [mean, gain] = [cross.map((row) => dot(row, weights)), multiply(cross, inverse)];
    const evidence = -(dot(values, weights) + logDeterminant + a.length * Math.log(2 * Math.PI)) / 2;

    const found = regress({ ...prior, at, values, noiseSd: 0.3 });
    assertClose(found.mean, mean, 1e-6, "mean");
    assertClose(
      found.variances(),
      c.map((row, i) => row[i] - dot(gain[i], cross[i])),
      1e-6,
      "variances",
    );
    assertClose(found.logEvidence, evidence, 1e-6, "evidence");
    const kriged = krige(field, { at: range(sets).flatMap(() => at), values, noiseSd: 0.3 });
    assertClose(kriged.mean, mean, 1e-8, "kriged");
    assertClose(kriged.logLikelihood().value, evidence, 1e-9, "likelihood");
  }
});

test("regression interpolates on segments and in tetrahedra", () => {
  for (const [mesh, at, corner] of [
    [boxMesh([4]), [0.3, 0, 0], [1, 2]],
    [boxMesh([2, 2, 2]), [0.1, 0.1, 0.1], [0, 13]],
  ]) {
    const { mean } = regress({ mesh, range: 1, at, values: [5], noiseSd: 1e-4 });
    assertClose(0.8 * mean[corner[0]] + 0.2 * mean[corner[1]], 5, 1e-6);
    assert.throws(
      () => regress({ mesh, range: 1, at: [0.5, 1.5, 0], values: [5], noiseSd: 1 }),
      inputError(/off the mesh/),
    );
  }
});

test("the evidence's maximum recovers the range and sigma", () => {
  const [mesh, truth] = [boxMesh([400]), { range: 0.04, sigma: 2 }];
  const values = maternField({ mesh, smoothness: 1.5, ...truth })
    .sample({ seed: 2 })
    .map((u) => u + 0.1 * random.normal());
  const evidence = (theta) =>
    regress({ mesh, smoothness: 1.5, ...theta, at: mesh.vertices, values, noiseSd: 0.1 }).logEvidence;
  const { estimate, value, converged } = maximise(evidence, { start: { range: 0.2, sigma: 0.5 } });
  assert.ok(converged && value >= evidence(truth) && value < evidence(truth) + 6);
  for (const name of ["range", "sigma"]) {
    assertClose(estimate[name], truth[name], 0.3, name);
    for (const factor of [0.99, 1.01]) assert.ok(evidence({ ...estimate, [name]: factor * estimate[name] }) < value);
  }
});

test("what cannot work is refused, with what to change", () => {
  const options = { mesh: plate, range: 1 };
  for (const [change, message] of [
    [{ range: -1 }, /range must be a number above 0/],
    [{ smoothnes: 1 }, /no option smoothnes.*smoothness/],
    [{ anisotropy: build(3, 3, (i, j) => (i === j ? 1 : 2)).flat() }, /not positive definite in cell 0/],
    [{ boundary: "robin", smoothness: 2 }, /those of smoothness 1/],
    [{ smoothness: 1.5, order: 14 }, /order 14 is too ill-conditioned.*lower order/],
    [{ mesh: { ...plate, triangles: plate.triangles.with(0, 1) } }, /Cell 0 of the mesh is flat/],
  ])
    assert.throws(() => maternField({ ...options, ...change }), inputError(message));
  assert.throws(() => maternField(options).sample({ draw: 10 }), inputError(/no option draw\b.*draws/));
  assert.throws(
    () => normalised(maternField({ ...options, boundary: "dirichlet" })),
    inputError(/cannot be normalised/),
  );
  const fine = { mesh: boxMesh([1120]), range: 0.1, smoothness: 2, at: [0.5, 0, 0], values: [1], noiseSd: 0.1 };
  assert.throws(() => regress({ ...fine, order: 4 }), inputError(/too ill-conditioned to trust. Give a lower order/));
  assert.ok(regress(fine).order < 4);
});

test("calls that overlap on one pool get their own draws and keep them", async () => {
  const pool = threadPool(3);
  const fields = [{ smoothness: 1 }, { smoothness: 0.4 }, { smoothness: 3.3, boundary: "dirichlet" }].map((options) =>
    maternField({ mesh: plate, range: 0.6, ...options }),
  );
  const calls = fields.flatMap((field) => [7, 1, 11].map((draws) => [field, { seed: draws, draws }]));
  const together = await Promise.all(calls.map(([field, options]) => field.sampleOn(pool, options)));
  // Between ranks nothing is shared.
  const copying = { ...pool, run: (task, input) => pool.run(task, { ...input, into: input.into.slice() }) };
  for (const [k, [field, options]] of calls.entries()) {
    const wanted = field.sample(options);
    for (const own of [pool, copying]) assertClose(await field.sampleOn(own, options), wanted, 1e-11, "in turn");
    assertClose(together[k], wanted, 1e-11, "together");
  }
  await pool.close();
});
