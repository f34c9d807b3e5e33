import assert from "node:assert/strict";
import { advectionField, krige, maximise } from "whittle-gmrf/fields";
import { boxMesh, finiteElements, icosphere, locate } from "whittle-gmrf/mesh";
import { threadPool } from "whittle-gmrf/runtime";
import { transportOf } from "#dist/src/fields/advection-model.js";
import { elementsOf } from "#dist/src/mesh/assembly.js";
import { simplicesOf } from "#dist/src/mesh/simplices.js";
import {
  add,
  assertClose,
  build,
  dot,
  identity,
  invert,
  largest,
  meanOf,
  multiply,
  randomSource,
  range,
  scaled,
  transpose,
} from "../support/dense.js";
import { denseOf, matrixOf } from "../support/fields.js";
import { example, inputError, test } from "../support/harness.js";

test("a field turns with the sphere at the known rate, to second order", async () => {
  const { result, b } = await example("advection");
  assertClose([result, b], [0.40111, 0.61302], 1e-5, "", 1);
  const mesh = icosphere(3);
  const options = { mesh, times: range(41).map((k) => k / 20), diffusion: [0.1, 0.1], timeScale: 2, noise: () => 1 };
  const { mass } = finiteElements(mesh);
  const [x, y] = [0, 1].map((axis) => mass.map((_, i) => mesh.vertices[3 * i + axis]));
  const last = advectionField({ ...options, flow: { stream: ([, , z]) => -z }, streamline: false })
    .transport(x)
    .subarray(-642);
  const weighted = (u) => u.map((value, i) => mass[i] * value);
  assertClose(
    [x, y].map((axis) => dot(weighted(axis), last) / dot(weighted(axis), axis)),
    [0.4029, 0.61191],
    1e-5,
    "",
    1,
  );
});

const random = randomSource(5);
const mesh = icosphere(1);
const cross = (a, b) => range(3).map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const pointOf = (node) => Array.from(mesh.vertices.subarray(3 * node, 3 * node + 3));
const [potential, stream] = [0, 1].map(() => range(42).map(() => 0.3 * random.normal()));
const filter = (lambda) => 1 / (4 + lambda);
const options = {
  mesh,
  times: range(6).map((k) => k / 10),
  diffusion: [1, 0.3, 0.01],
  timeScale: 2,
  tau: 3,
  noise: filter,
  initial: filter,
  flow: { potential, stream },
};

/** The matrices of the model, from the triangles' edges. */
function denseMatrices(xi) {
  const [b, s, r] = range(3).map(() => build(42, 42, () => 0));
  const [mass, flow] = [range(42).map(() => 0), []];
  for (const t of range(80)) {
    const nodes = Array.from(mesh.triangles.subarray(3 * t, 3 * t + 3));
    const edges = range(3).map((k) =>
      pointOf(nodes[(k + 2) % 3]).map((value, axis) => value - pointOf(nodes[(k + 1) % 3])[axis]),
    );
    const twice = cross(edges[0], edges[1]);
    const gradients = edges.map((edge) => cross(twice, edge).map((value) => value / dot(twice, twice)));
    const [area, outward] = [Math.hypot(...twice) / 2, Math.sign(dot(twice, pointOf(nodes[0])))];
    const slope = (values) =>
      transpose(gradients).map((row) =>
        dot(
          row,
          nodes.map((node) => values[node]),
        ),
      );
    const gamma = cross(twice, slope(stream)).map((value, axis) => (value * outward) / (2 * area) + slope(xi)[axis]);
    const h = largest(edges.map((edge) => Math.hypot(...edge)));
    flow.push(gamma);
    nodes.forEach((i, k) => {
      mass[i] += area / 3;
      nodes.forEach((j, l) => {
        r[i][j] += area * dot(gradients[k], gradients[l]);
        b[i][j] -= (area / 3) * dot(gamma, gradients[k]);
        s[i][j] += (h * area * dot(gamma, gradients[k]) * dot(gamma, gradients[l])) / Math.hypot(...gamma);
      });
    });
  }
  return { mass, r, b, s, flow };
}

function denseCovariance() {
  const { mass, ...matrices } = denseMatrices(potential);
  const [r, b, s] = ["r", "b", "s"].map((name) =>
    build(42, 42, (i, j) => matrices[name][i][j] / Math.sqrt(mass[i] * mass[j])),
  );
  const drift = add(add(add(add(identity(42), r, 0.3), multiply(r, r), 0.01), b), s);
  const gamma = add(identity(42), drift, 0.05);
  const back = multiply(invert(multiply(transpose(gamma), gamma)).inverse, transpose(gamma));
  const f = invert(add(r, identity(42), 4)).inverse;
  const placed = (k, block) => build(42, 252, (i, j) => block[i][j - 42 * k] ?? 0);
  const roots = [placed(0, f)];
  for (let k = 1; k < 6; k++) roots.push(multiply(back, add(roots[k - 1], placed(k, scaled(f, 3 * Math.sqrt(0.05))))));
  const root = roots.flatMap((rows) => rows.map((row, i) => row.map((value) => value / Math.sqrt(mass[i]))));
  return multiply(root, transpose(root));
}

test("transport keeps the mass, and is skew for a flow without divergence", () => {
  const elements = elementsOf(simplicesOf(mesh));
  const { flow, s } = denseMatrices(potential.map(() => 0));
  const [b, streamline] = Object.values(transportOf(elements, flow)).map((values) => denseOf(elements.pattern, values));
  assertClose(streamline, s, 1e-12);
  assertClose(b, scaled(transpose(b), -1), 1e-12);
  for (const a of [b, streamline]) assert.ok(largest(transpose(a).map(meanOf)) < 1e-15);
  assert.ok(Number.isFinite(invert(add(streamline, identity(42), 1e-12)).logDeterminant));
});

test("the sweeps, the determinant, kriging, forecasts and conditional draws agree with dense algebra", async () => {
  const [field, c] = [advectionField(options), denseCovariance()];
  const prior = invert(c);
  assertClose(matrixOf(field.applyCovariance, 252), c, 1e-9, "covariance");
  assertClose(matrixOf(field.applyPrecision, 252), prior.inverse, 1e-7, "precision");
  assertClose(
    field.variances(),
    c.map((row, i) => row[i]),
    1e-9,
    "variances",
  );
  assert.equal(field.logDeterminant().standardError, 0);
  assertClose(field.logDeterminant().value, -prior.logDeterminant, 1e-9, "determinant");
  const pool = threadPool(2);
  assertClose(await field.sampleOn(pool, { draws: 3 }), field.sample({ draws: 3 }), 1e-12);
  await pool.close();

  // No reading is at the last two times, which are so forecast.
  const points = range(60)
    .map(() => range(3).map(random.normal))
    .map((point) => point.map((value) => value / Math.hypot(...point)));
  const [[x, y, z], step] = [transpose(points), range(60).map((k) => k % 4)];
  const { triangle, weights } = locate(mesh, { x, y, z });
  const a = build(60, 252, () => 0);
  for (const p of range(180))
    a[Math.floor(p / 3)][42 * step[Math.floor(p / 3)] + mesh.triangles[3 * triangle[Math.floor(p / 3)] + (p % 3)]] =
      weights[p];
  const [values, covariates] = [x.map((own) => 2 + own + 0.3 * random.normal()), [x.map(() => 1), x]];
  const across = multiply(c, transpose(a));
  const { inverse, logDeterminant } = invert(add(multiply(a, across), identity(60), 0.01));
  const spread = invert(multiply(multiply(covariates, inverse), transpose(covariates))).inverse;
  const effects = multiply(multiply(spread, covariates), inverse).map((row) => dot(row, values));
  const residual = values.map((value, i) => value - effects[0] - effects[1] * x[i]);
  const gain = multiply(across, inverse);
  const likelihood =
    -(
      dot(
        residual,
        inverse.map((row) => dot(row, residual)),
      ) +
      logDeterminant +
      60 * Math.log(2 * Math.PI)
    ) / 2;

  const kriged = krige(field, { at: points.flat(), step, values, covariates, noiseSd: 0.1 });
  assertClose(
    kriged.mean,
    gain.map((row) => dot(row, residual)),
    1e-7,
    "mean",
  );
  assertClose(
    kriged.effects.flatMap(({ mean, sd }) => [mean, sd]),
    effects.flatMap((mean, k) => [mean, Math.sqrt(spread[k][k])]),
    1e-7,
  );
  assertClose(kriged.logLikelihood().value, likelihood, 1e-7, "likelihood");
  const probed = kriged.logLikelihood({ probes: 50 });
  assertClose(probed.value, likelihood, 4, "probed", probed.standardError);

  const draws = krige(field, { at: points.flat(), step, values, covariates, noiseSd: 0.1, tolerance: 1e-4 }).sample({
    draws: 2000,
  });
  const errors = c.map(
    (row, i) =>
      meanOf(range(2000).map((d) => (draws[252 * d + i] - kriged.mean[i]) ** 2)) / (row[i] - dot(gain[i], across[i])) -
      1,
  );
  assertClose(Math.sqrt(dot(errors, errors) / 252), 0.0316, 0.25, "conditional variances");
});

test("exact steps of any length keep the stationary variance, and their determinant is within its error", () => {
  const still = { times: [0, 0.1, 1.3], diffusion: [4, 1], timeScale: 2, noise: filter };
  const [{ mass }, field] = [finiteElements(icosphere(3)), advectionField({ ...still, mesh: icosphere(3) })];
  const units = new Float64Array(642 * field.size);
  mass.forEach((area, i) => (units[i * field.size + 2 * 642 + i] = Math.sqrt(area)));
  const roots = field.applyRootTransposed(units);
  assertClose(dot(roots, roots) / (642 * meanOf(mass)), 0.0015099, 5e-5);
  const small = advectionField({ ...still, mesh });
  const { inverse, logDeterminant } = invert(matrixOf(small.applyCovariance, 126));
  assertClose(matrixOf(small.applyPrecision, 126), inverse, 1e-8);
  const { value, standardError } = small.logDeterminant({ probes: 200 });
  assertClose(value, -logDeterminant, 4, "determinant", standardError);
  assert.throws(() => advectionField({ ...options, scheme: "exact" }), inputError(/cannot take a flow/));
  assert.throws(
    () => advectionField({ ...options, noise: (lambda) => 1 - lambda }),
    inputError(/noise must be positive/),
  );
});

test("the likelihood's maximum finds a constant wind", () => {
  const plate = boxMesh([7, 4], { to: [7, 4] });
  const fieldWith = ({ east, north }) =>
    advectionField({
      mesh: plate,
      times: range(4),
      diffusion: [0.2, 0.2],
      noise: () => 1,
      initial: () => 3,
      flow: { velocity: [east, north, 0] },
    });
  const values = fieldWith({ east: 0.8, north: -0.3 })
    .sample()
    .map((value) => value + 0.3 * random.normal());
  const readings = {
    at: range(4).flatMap(() => Array.from(plate.vertices)),
    step: range(160).map((k) => Math.floor(k / 40)),
    values,
    noiseSd: 0.3,
    tolerance: 1e-5,
  };
  const likelihood = (wind) => krige(fieldWith(wind), readings).logLikelihood().value;
  const { estimate, converged } = maximise(likelihood, {
    start: { east: 0, north: 0 },
    signed: ["east", "north"],
    tolerance: 0.02,
  });
  assert.ok(converged);
  assertClose([estimate.east, estimate.north], [0.8, -0.3], 0.25, "wind", 1);
});

test("a one-sided surface takes a velocity and a potential, and refuses only a stream function", () => {
  // A Möbius strip, three nodes wide, whose middle line is the unit circle.
  const around = 60;
  const vertices = range(3 * around).flatMap((i) => {
    const [angle, side] = [(2 * Math.PI * Math.floor(i / 3)) / around, 0.05 * ((i % 3) - 1)];
    const radius = 1 + side * Math.cos(angle / 2);
    return [radius * Math.cos(angle), radius * Math.sin(angle), side * Math.sin(angle / 2)];
  });
  const node = (k, j) => (k < around ? 3 * k + j : 2 - j);
  const triangles = range(around).flatMap((k) =>
    [0, 1].flatMap((j) => [
      node(k, j),
      node(k + 1, j),
      node(k + 1, j + 1),
      node(k, j),
      node(k + 1, j + 1),
      node(k, j + 1),
    ]),
  );
  const mesh = { vertices: Float64Array.from(vertices), triangles: Int32Array.from(triangles) };
  const terms = { mesh, times: range(51).map((k) => k / 50), diffusion: [0.1, 0.1], noise: filter, streamline: false };
  const [x, y] = [0, 1].map((axis) => range(3 * around).map((i) => vertices[3 * i + axis]));
  const endOf = (flow) =>
    advectionField({ ...terms, flow })
      .transport(x)
      .subarray(-x.length);

  const turned = endOf({ velocity: ([x, y]) => [-y, x, 0] });
  assertClose(Math.atan2(dot(turned, y), dot(turned, x)), 1, 0.01, "one radian");
  assertClose(endOf({ potential: ([, , z]) => z }), endOf({ velocity: [0, 0, 1] }), 1e-10, "a gradient");
  assert.throws(() => endOf({ stream: ([x]) => x }), /no inside and outside/);
});
