// The problems of Daon and Stadler, and of Smith.
import assert from "node:assert/strict";
import { gridField, maternField, normalised, optimalRobin, sampledVariances } from "whittle-gmrf/fields";
import { boxMesh } from "whittle-gmrf/mesh";
import { threadPool } from "whittle-gmrf/runtime";
import { matrix } from "#dist/src/dense/matrix.js";
import { robinCoefficients } from "#dist/src/fields/robin.js";
import { relax } from "#dist/src/krylov/relaxation.js";
import { simplicesOf } from "#dist/src/mesh/simplices.js";
import { besselK } from "#dist/src/numerics/special.js";
import { assertClose, dot, largest, meanOf, randomSource, range } from "../support/dense.js";
import { unit } from "../support/fields.js";
import { example, inputError, test } from "../support/harness.js";

const RANGE = Math.sqrt(8) / 11;
const scatterOf = (found, wanted) =>
  Math.sqrt(meanOf(found.map((value, i) => (wanted[i] ? value / wanted[i] - 1 : 0) ** 2)));

test("at a flat boundary both rules tend to the known Robin coefficients", () => {
  const ratio = (cells, rule, kappa = 11) => {
    const centre = [0, cells.length > 1 ? 0.5 : 0, cells.length > 2 ? 0.5 : 0];
    return robinCoefficients(simplicesOf(boxMesh(cells)), kappa, rule, [{ centre, normal: [-1, 0, 0] }])[0] / kappa;
  };
  assertClose([ratio([64, 64], "centroid"), ratio([128, 128], "centroid")], [0.774, 0.779], 1e-3, "", 1);
  for (const rule of ["centroid", "radial"]) {
    assertClose(ratio([2000], rule), 2 / 3, 2e-3, rule);
    for (const [coarse, fine, limit, kappa] of [
      [[32, 32], [128, 128], Math.PI / 4, 11],
      [[8, 8, 8], [20, 20, 20], 1, 6],
    ]) {
      const gaps = [coarse, fine].map((cells) => Math.abs(ratio(cells, rule, kappa) / limit - 1));
      assert.ok(gaps[1] < 0.7 * gaps[0] && gaps[1] < (limit < 1 ? 0.02 : 0.15), `${rule}: ${gaps}`);
    }
  }
});

test("on a square the variances are those that are known for Neumann's and for the optimal boundary", async () => {
  const { robin, neumann } = await example("robin-boundary");
  assertClose(Object.values(neumann), [0.996, 1.99, 4.06, 3.91], 0.005, "Neumann", 1);
  assertClose(Object.values(robin), [0.996, 0.79, 0.7, 0.62], 0.005, "Robin", 1);
});

test("on an interval the exponential covariance is met at the rate 2, ends included", () => {
  const errors = [50, 100].map((cells) => {
    const field = maternField({
      mesh: boxMesh([cells]),
      range: 2 / 5,
      sigma: Math.sqrt(1 / 20),
      smoothness: 0.5,
      boundary: "robin",
      mass: "consistent",
    });
    const gapsFrom = (j) =>
      Array.from(
        field.applyCovariance(unit(cells + 1, j)),
        (c, i) => c - Math.exp((-5 * Math.abs(i - j)) / cells) / 20,
      );
    return largest([0, cells / 2, cells].flatMap(gapsFrom));
  });
  assert.ok(errors[1] < 1e-5 && Math.abs(errors[0] / errors[1] - 4) < 0.1, `${errors}`);
});

test("in a sharp corner Robin's boundary beats Neumann's, and normalised it is best", async () => {
  const [square, [c, s]] = [boxMesh([127, 127]), [Math.cos(Math.PI / 8), Math.sin(Math.PI / 8)]];
  const mesh = {
    ...square,
    vertices: square.vertices.map((v, p, all) => [c * v + s * all[p + 1], s * all[p - 1] + c * v, 0][p % 3]),
  };
  const nearest = (x, y) =>
    Math.round((127 * (c * x - s * y)) / (c * c - s * s)) + 128 * Math.round((127 * (c * y - s * x)) / (c * c - s * s));
  const [centre, section] = [
    nearest(0.025, 0.025),
    range(40)
      .map((k) => 0.015 + k / 100)
      .map((t) => nearest(t, 0.6 * t + 0.01)),
  ];
  const gapOf = (field) => {
    const column = field.applyCovariance(unit(field.size, centre));
    const reach = (i) =>
      11 * Math.hypot(...[0, 1].map((axis) => mesh.vertices[3 * i + axis] - mesh.vertices[3 * centre + axis])) || 1e-9;
    return largest(section.map((i) => column[i] - reach(i) * besselK(1, reach(i))));
  };
  const pool = threadPool(2);
  const boundary = await optimalRobin({ mesh, range: RANGE, rule: "centroid", pool });
  await pool.close();
  const robin = maternField({ mesh, range: RANGE, boundary });
  const level = normalised(robin);
  const gaps = [maternField({ mesh, range: RANGE }), robin, level].map(gapOf);
  assert.ok(gaps[0] > 5 * gaps[1] && gaps[1] > gaps[2], `${gaps}`);
  for (const node of [0, 127, centre, 8000]) assertClose(level.applyCovariance(unit(level.size, node))[node], 1, 1e-10);
  const x = level.sample();
  assertClose(level.applyCovariance(level.applyPrecision(x)), x, 1e-7);
});

test("sampled variances scatter by √(2/N), also without a root of the mass", async () => {
  const field = maternField({ mesh: boxMesh([32, 32]), range: RANGE, mass: "consistent", boundary: "robin" });
  assertClose(scatterOf(await sampledVariances(field, { draws: 2500 }), field.variances()), Math.sqrt(2 / 2500), 0.25);
});

const even = (...counts) => counts.map((count) => new Array(count).fill(1));

test("a grid's variances and correlations are those of its cosine eigenbasis, however it is stretched", async () => {
  const centre = (41 ** 3 - 1) / 2;
  const columnsOf = (shape, cells) => {
    const field = gridField({ widths: even(41, 41, 41), range: 10, shape, tolerance: 1e-8 });
    return cells.map((cell) => field.applyRootTransposed(unit(field.size, cell)));
  };
  for (const [shape, variance, correlation] of [
    [1, 0.208438, 0.131684],
    [4, 0.091604, 0.134487],
  ]) {
    const [a, b] = columnsOf(shape, [centre, centre + 10]);
    assertClose(
      [dot(a, a), dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b))],
      [variance, correlation],
      1e-6,
      `${shape}`,
      1,
    );
  }
  const stretched = await example("ocean-correlation");
  assertClose([stretched.variance, stretched.result], [0.285819, 0.135352], 1e-6, "stretched", 1);
  assertClose(
    columnsOf(2, [centre - 20, 0]).map((a) => dot(a, a) / 0.285819),
    [1.9638, 7.586],
    1e-4,
  );
});

test("lengths that are given set the range along each axis, at every shape", () => {
  const widths = [new Array(61).fill(0.5), ...even(3, 3)];
  const lengths = [new Array(61 * 9).fill(2), undefined, undefined];
  const [fine, plain] = [
    gridField({ widths, lengths, range: 3 }),
    gridField({ widths: [new Array(61).fill(1), ...even(3, 3)], lengths: [lengths[0].map(() => 4)], range: 3 }),
  ];
  const column = fine.applyCovariance(unit(fine.size, 30));
  assertClose(column, plain.applyCovariance(unit(fine.size, 30)), 1e-8);
  // Averaged across the channel this is a field on a line, of smoothness 3.5 and with κ² = 8·2.5/(3·2)².
  const [along, x] = [range(61).map((i) => meanOf(range(9).map((k) => column[i + 61 * k]))), Math.sqrt(20)];
  assertClose(along[42] / along[30], Math.exp(-x) * (1 + x + 0.4 * x ** 2 + x ** 3 / 15), 0.02);
});

test("a wall of land parts the field, and the normalised operator is a correlation", async () => {
  const [random, mask] = [randomSource(1), range(16 * 16 * 8).map((cell) => Number(cell % 16 !== 7))];
  const options = { widths: even(16, 16, 8), mask, range: 5, solver: "cholesky" };
  const field = gridField(options);
  const [variances, correlation] = [field.variances(), normalised(field)];
  for (const cell of [6, 8, 1000]) {
    const column = correlation.applyCovariance(unit(field.size, cell));
    assertClose(column[cell], 1, 1e-10);
    assert.equal(largest(column.filter((_, i) => Math.sign((i % 16) - 7) !== Math.sign((cell % 16) - 7))), 0);
  }
  const [x, y] = [0, 1].map(() => mask.map((wet) => wet * random.normal()));
  assertClose(correlation.applyPrecision(correlation.applyCovariance(x)), x, 1e-10);
  assertClose(dot(correlation.applyRoot(x), y), dot(x, correlation.applyRootTransposed(y)), 1e-10);
  assertClose(normalised(field, { sigma: mask.map((_, i) => 1 + i), variances }).variances()[9], 100, 1e-10);
  const pool = threadPool(2);
  const sampled = await sampledVariances(field, { pool });
  await pool.close();
  assertClose(scatterOf(sampled.map(Math.sqrt), variances.map(Math.sqrt)), 1 / Math.sqrt(2000), 0.15);
  for (const more of [{ solver: "cg" }, { solver: "sor", blocks: 3, tolerance: 1e-10 }])
    assertClose(gridField({ ...options, ...more }).sample(), field.sample(), 1e-8, more.solver);
  assert.throws(
    () => gridField({ ...options, solver: "sor", blocks: 2048, omega: 1.9 }).sample(),
    inputError(/did not converge.*smaller omega/),
  );
});

test("the sweeps of a solve fall as the shape grows", () => {
  const sweeps = [1, 2, 4].map((shape) => {
    const { pattern, operator } = gridField({ widths: even(20, 20, 20), range: 10, shape }).parts.model.pencil;
    const x = matrix(1, 8000, Float64Array.from(range(8000), randomSource(1).normal));
    const options = { omega: 1.3, blocks: 1, tolerance: 1e-3, mostIterations: 1000 };
    return meanOf(
      range(shape).map(
        () => relax({ start: pattern.columnStart, column: pattern.row, value: operator }, x, options).iterations,
      ),
    );
  });
  assert.ok(sweeps[0] > 1.5 * sweeps[1] && sweeps[1] > 1.5 * sweeps[2], `${sweeps}`);
  return `sweeps ${sweeps.join(", ")}`;
});
