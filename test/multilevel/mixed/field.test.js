import assert from "node:assert/strict";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { cellMaternLevels, meshHierarchy } from "whittle-gmrf/multilevel";
import { mixedLevels } from "#dist/src/multilevel/mixed/hierarchy.js";
import { hybridSolver } from "#dist/src/multilevel/mixed/hybrid.js";
import { nestedNoise } from "#dist/src/multilevel/mixed/noise.js";
import { mixedSampler } from "#dist/src/multilevel/mixed/sampler.js";
import { transfer } from "#dist/src/multilevel/mixed/transfer.js";
import { add, assertClose, build, dot, invert, multiply, range, transpose } from "../../support/dense.js";
import { inputError, test } from "../../support/harness.js";
import { denseMixed, HIERARCHIES, hierarchyOf, jitteredBox, randomFor, unit } from "../../support/mixed.js";

const single = (mesh) => meshHierarchy({ mesh, levels: 1 });

/** The covariance of unpadded cells of equal volume, where the map from noise to field is symmetric. */
function covarianceOf(options) {
  const { field } = cellMaternLevels({ padding: 0, ...options });
  const row = (cell) => field(0, unit(options.hierarchy.size(0), cell));
  return (a, b = a) => dot(row(a), row(b));
}

test("the variance is 1 inside, and nears 2 at an edge and 4 in a corner", () => {
  const covariance = covarianceOf({ hierarchy: single(boxMesh([32, 32])), range: Math.sqrt(8) / 10 });
  const cell = (x, y) => 2 * 32 * (32 * y + x);
  const found = [covariance(cell(0.5, 0.5)), covariance(cell(0.5, 0)), covariance(0)];
  found.push(covariance(cell(0.5, 0.5), cell(0.375, 0.5)));
  [1.0027, 1.958, 3.663, 0.505].forEach((value, k) =>
    assertClose(found[k], value, [5e-5, 5e-4][+(value > 1.5)], "", 1),
  );
  return found.map((value) => value.toFixed(4)).join(", ");
});

test("further solves give Matérn's variance and correlation for smoothness 3", () => {
  const covariance = covarianceOf({ hierarchy: single(boxMesh([40, 40])), range: 0.25, sigma: 2, smoothness: 3 });
  const middle = 2 * (40 * 20 + 20);
  assertClose(covariance(middle), 4, 0.02);
  // x³K₃(x)/8 at x = √24/2
  assertClose(covariance(middle, middle + 10) / covariance(middle), 0.5359, 0.02);
});

for (const counts of [
  [5, 4],
  [2, 2, 2],
]) {
  test(`in ${counts.length} dimensions both solvers agree with the dense mixed system`, () => {
    const [mesh, kappa, d] = [jitteredBox(counts), 3, counts.length];
    const { mass, divergence, volumes } = denseMixed(mesh);
    const schur = multiply(multiply(divergence, invert(mass).inverse), transpose(divergence));
    const reaction = build(volumes.length, volumes.length, (i, j) => (i === j ? kappa ** 2 * volumes[i] : 0));
    const noise = randomFor(0).normals(volumes.length);
    const g = d === 2 ? Math.sqrt(4 * Math.PI) * kappa : Math.sqrt(8 * Math.PI * kappa);
    const load = volumes.map((volume, c) => 1.5 * g * Math.sqrt(volume) * noise[c]);
    const expected = invert(add(schur, reaction)).inverse.map((row) => dot(row, load));
    const options = { hierarchy: single(mesh), range: Math.sqrt(16 - 4 * d) / kappa, sigma: 1.5, padding: 0 };
    for (const solver of ["cholesky", "multigrid"])
      assertClose(cellMaternLevels({ ...options, solver }).field(0, noise), expected, 1e-10, solver);
  });
}

for (const kind of HIERARCHIES) {
  const hierarchy = hierarchyOf(kind);
  const d = hierarchy.nested.given.dimension;
  const levels = cellMaternLevels({ hierarchy, range: 0.5, padding: 0 });
  const integrals = (level, noise) => hierarchy.volumes(level).map((volume, c) => Math.sqrt(volume) * noise[c]);

  test(`on ${kind} the field balances its noise, and the flux form and the hybrid one agree`, () => {
    const kappa = Math.sqrt(16 - 4 * d) / 0.5;
    const g = d === 2 ? Math.sqrt(4 * Math.PI) * kappa : Math.sqrt(8 * Math.PI * kappa);
    for (const level of range(3)) {
      const noise = levels.draw(level, randomFor(level));
      const total = integrals(level, noise).reduce((sum, x) => sum + x);
      assertClose(kappa ** 2 * dot(hierarchy.volumes(level), levels.field(level, noise)), g * total, 1e-10, "sum", g);
    }
    for (const smoothness of [2 - d / 2, 4 - d / 2]) {
      const [direct, iterative] = ["cholesky", "multigrid"].map((solver) =>
        cellMaternLevels({ hierarchy, range: 0.5, padding: 0, smoothness, solver }),
      );
      let noise = levels.draw(2, randomFor(3));
      for (let level = 2; level >= 0; noise = level > 0 && levels.restrict(level, noise), level--)
        assertClose(iterative.field(level, noise), direct.field(level, noise), 1e-10);
    }
  });

  test(`on ${kind} refined noise is white, keeps its coarse part, and splits the field by scale`, () => {
    const noise = levels.draw(2, randomFor(0));
    for (const level of [1, 2]) {
      const coarse = levels.draw(level - 1, randomFor(1));
      const [fine, parents] = [levels.refine(level, coarse, randomFor(2)), hierarchy.parents(level)];
      const pieces = integrals(level, fine);
      const sums = coarse.map((_, g) => pieces.reduce((sum, b, c) => sum + b * (parents[c] === g), 0));
      assertClose(sums, integrals(level - 1, coarse), 1e-12, "integrals");
      assertClose(levels.restrict(level, fine), coarse, 1e-12, "restriction");
    }
    // The finest noise is a linear map of the three levels' independent numbers.
    const sizes = range(3).map(hierarchy.size);
    const columns = sizes.flatMap((size, source) =>
      range(size).map((at) => {
        const given = (level) => (level === source ? unit(size, at) : new Float64Array(sizes[level]));
        const up = (below, level) => levels.refine(level, below, { normals: () => given(level) });
        return Array.from([1, 2].reduce(up, given(0)));
      }),
    );
    const probes = range(3).map((draw) => Array.from(randomFor(draw).normals(sizes[2])));
    assertClose(multiply(multiply(probes, transpose(columns)), columns), probes, 1e-12, "covariance");

    const parts = levels.scales(2, noise);
    const whole = parts.reduce((sum, part) => sum.map((x, c) => x + part[c]));
    assertClose(whole, levels.field(2, noise), 1e-12, "parts");
    const redrawn = levels.scales(2, levels.refine(2, levels.restrict(2, noise), randomFor(4)));
    for (const scale of [0, 1]) assertClose(redrawn[scale], parts[scale], 1e-12, "coarser parts");
    assert.notDeepEqual(redrawn[2], parts[2]);
  });
}

test("the coarse solution shortens the fine iteration", () => {
  const { nested } = meshHierarchy({ mesh: boxMesh([12, 12]), levels: 2 });
  const [noises, count] = [nestedNoise(nested), nested.cells(1)];
  const sample = mixedSampler(nested, noises, { kappa: 3, sigma: 1, solves: 2, solver: "multigrid" });
  const [first, second] = sample(1, randomFor(0).normals(count));
  const { space } = mixedLevels(nested, () => undefined);
  const solve = hybridSolver(space(1), 9, "multigrid")(new Float64Array(count).fill(1));
  const load = first.pressure.map((theta, c) => 9 * nested.at(1).volume[c] * theta);
  const cold = solve(load);
  assert.ok(second.iterations < cold.iterations, `${second.iterations} against ${cold.iterations}`);
  assert.ok(solve(load, cold).iterations <= 1);
  return `${second.iterations} iterations against ${cold.iterations}`;
});

for (const by of ["refinement", "agglomeration"]) {
  test(`under ${by} padding picks the inner cells of a larger regular mesh`, () => {
    const hierarchy = meshHierarchy({ mesh: boxMesh([8, 8]), levels: 2, by });
    const padded = cellMaternLevels({ hierarchy, range: 0.3, padding: 0.25 });
    const outer = single(boxMesh([12, 12], { from: [-0.25, -0.25], to: [1.25, 1.25] }));
    const level = by === "refinement" ? 0 : 1;
    const noise = padded.draw(level, randomFor(0));
    const centres = outer.centres(0);
    const isInside = (_, c) => [0, 1].every((axis) => Math.abs(centres[3 * c + axis] - 0.5) < 0.5);
    const whole = cellMaternLevels({ hierarchy: outer, range: 0.3, padding: 0 }).field(0, noise);
    assertClose(padded.field(level, noise), whole.filter(isInside), 1e-12);
    if (by === "refinement") return;
    const inner = padded.padded.at(0).group.filter(isInside);
    assert.deepEqual(inner, hierarchy.parents(1), "the agglomerates are the mesh's own");
  });
}

test("the default padding leaves the variance near 1 at the boundary", () => {
  const { field, draw } = cellMaternLevels({ hierarchy: single(boxMesh([12, 12])), range: 0.5 });
  const size = draw(0, randomFor(0)).length;
  const columns = range(size).map((at) => field(0, unit(size, at)));
  const variance = (cell) => columns.reduce((sum, column) => sum + column[cell] ** 2, 0);
  for (const cell of [0, 12, 156]) assertClose(variance(cell), 1, 0.03);
});

/** The unit box, turned about the z axis and then, in space, about the x axis. */
function rotatedBox(counts) {
  const mesh = boxMesh(counts);
  for (let p = 0; p < mesh.vertices.length; p += 3) {
    for (const axis of range(counts.length - 1)) {
      const [a, b] = mesh.vertices.slice(p + axis).map((x) => x - 0.5);
      mesh.vertices.set([0.5 + 0.8 * a - 0.6 * b, 0.5 + 0.6 * a + 0.8 * b], p + axis);
    }
  }
  return mesh;
}

for (const d of [2, 3]) {
  test(`in ${d} dimensions projection onto a rotated mesh keeps constants and integrals`, () => {
    const each = (value) => range(d).map(() => value);
    const inner = single(rotatedBox(each(3)));
    const outer = single(boxMesh(each(4), { from: each(-0.5), to: each(1.5) }));
    const project = transfer(outer.nested, inner.nested.at, 1 - 1e-6, String);
    const centres = outer.centres(0);
    assertClose(project(0, new Float64Array(outer.size(0)).fill(2)), inner.volumes(0).fill(2), 1e-10);
    // Any plane through the box's centre halves it.
    for (const [a, b] of [[0, 1], [0], [d - 1]]) {
      const step = outer.volumes(0).map((_, c) => (centres[3 * c + a] > (centres[3 * c + b] ?? 0.5) ? 3 : 1));
      assertClose(dot(inner.volumes(0), project(0, step)), 2, 1e-10);
    }
    // The integral over the domain, from one coarse mesh of it and from a fine one.
    const noise = randomFor(0).normals(outer.size(0));
    const [coarse, fine] = [single(rotatedBox(each(1))), inner].map((hierarchy) =>
      dot(hierarchy.volumes(0), cellMaternLevels({ hierarchy, range: 1, padding: outer }).field(0, noise)),
    );
    assertClose(fine, coarse, 1e-10);
  });
}

test("on a sphere the variance is that of the spherical harmonics' sum", () => {
  const hierarchy = single(icosphere(3));
  const { field } = cellMaternLevels({ hierarchy, range: Math.sqrt(8) / 3 });
  const volumes = hierarchy.volumes(0);
  const variance = field(0, unit(volumes.length, 0)).reduce((sum, x, c) => sum + (x * x * volumes[c]) / volumes[0], 0);
  assertClose(
    variance,
    range(500).reduce((sum, l) => sum + (9 * (2 * l + 1)) / (9 + l * (l + 1)) ** 2, 0),
    0.02,
  );
});

test("a field refuses what it cannot honour", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([4, 4]), levels: 2 });
  const refuses = (options, message) =>
    assert.throws(() => cellMaternLevels({ hierarchy, range: 0.3, ...options }), inputError(message));
  refuses({ hierarchy: boxMesh([4, 4]) }, /what meshHierarchy returns/);
  refuses({ smoothness: 2 }, /one of 1, 3, … 19/);
  refuses({ range: undefined }, /range must be a number above 0/);
  refuses({ padding: -1 }, /padding/);
  refuses({ range: 1e4 }, /less padding/);
  refuses({ padding: single(boxMesh([4, 4])) }, /1 levels, and the hierarchy 2/);
  refuses({ padding: meshHierarchy({ mesh: boxMesh([4, 4], { to: [2, 0.9] }), levels: 2 }) }, /does not cover cell/);
  refuses({ hierarchy: single(icosphere(0)), padding: 1 }, /cannot be padded/);
  const levels = cellMaternLevels({ hierarchy, range: 0.3 });
  assert.throws(() => levels.field(1, levels.draw(0, randomFor(0))), inputError(/noise on level 1 must hold 512/));
});
