import assert from "node:assert/strict";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { darcyFlow, darcyModel, cellMaternLevels, meshHierarchy } from "whittle-gmrf/multilevel";
import { assertClose, dot, range } from "../../support/dense.js";
import { inputError, test } from "../../support/harness.js";
import { HIERARCHIES, hierarchyOf, randomFor } from "../../support/mixed.js";

const SOLVERS = ["cholesky", "multigrid", "minres", "minres-gauss-seidel"];

function atCentres(hierarchy, level, f) {
  const centres = hierarchy.centres(level);
  return range(hierarchy.size(level)).map((c) => f(centres.subarray(3 * c, 3 * c + 3)));
}

test("slabs of 1 and 4 give 1.6 in series and 2.5 in parallel, by every solver", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([2, 2, 2]), levels: 2 });
  for (const solver of SOLVERS) {
    const flow = darcyFlow({ hierarchy, solver });
    const across = (axis) => atCentres(hierarchy, 1, (x) => (x[axis] < 0.5 ? 1 : 4));
    assertClose([flow.solve(1, across(2)).flux, flow.solve(1, across(0)).flux], [1.6, 2.5], 1e-10, solver);
  }
});

for (const kind of HIERARCHIES) {
  const hierarchy = hierarchyOf(kind);
  const d = hierarchy.nested.given.dimension;

  test(`on ${kind} the solvers agree, and the flux lies between the harmonic and the arithmetic mean`, () => {
    const { draw, field } = cellMaternLevels({ hierarchy, range: 0.4, sigma: 1.5, padding: 0 });
    const [direct, ...others] = SOLVERS.map((solver) => darcyFlow({ hierarchy, solver }));
    for (const level of range(3)) {
      const volumes = hierarchy.volumes(level);
      for (const sample of range(10)) {
        const k = field(level, draw(level, randomFor(sample))).map(Math.exp);
        const found = direct.solve(level, k);
        const resistance = k.map((value) => 1 / value);
        assert.ok(found.flux > 1 / dot(volumes, resistance) && found.flux < dot(volumes, k));
        for (const other of sample === 0 && level < 2 ? others : []) {
          const again = other.solve(level, k);
          for (const name of ["flux", "pressure", "velocity"]) assertClose(again[name], found[name], 1e-9, name);
        }
      }
    }
  });

  test(`on ${kind} a linear pressure is exact, and what a source gives flows out`, () => {
    const slope = [1, -2, d === 3 ? 0.5 : 0];
    const pressure = (x) => 3 + dot(slope, x);
    const linear = darcyFlow({ hierarchy, pressure, outlet: ([x]) => x === 0 });
    const fed = darcyFlow({ hierarchy, pressure: ([x]) => (x === 1 ? 5 : undefined), source: ([x]) => 6 * x });
    for (const level of range(3)) {
      const k = new Float64Array(hierarchy.size(level)).fill(2);
      const found = linear.solve(level, k);
      assertClose(found.pressure, atCentres(hierarchy, level, pressure), 1e-10, "pressure");
      assertClose(
        found.velocity,
        atCentres(hierarchy, level, () => slope.map((s) => -2 * s)),
        1e-10,
        "velocity",
      );
      assertClose(found.flux, 2, 1e-10, "flux");
      assertClose(fed.solve(level, k).flux, 3, 1e-10, "outflow");
    }
  });
}

test("iterations hardly grow with the mesh, and Gauss–Seidel needs fewer than the diagonal", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([8, 8]), levels: 3 });
  const counts = SOLVERS.slice(1).map((solver) => {
    const flow = darcyFlow({ hierarchy, solver });
    const k = (level) => atCentres(hierarchy, level, ([x, y]) => Math.exp(2 * Math.sin(7 * x) * Math.cos(5 * y)));
    const [coarse, fine] = [1, 2].map((level) => flow.solve(level, k(level)).iterations);
    assert.ok(fine > 0 && fine <= 1.2 * coarse, `${solver}: ${coarse}, then ${fine}`);
    return fine;
  });
  assert.ok(counts[2] < counts[1]);
  return counts.join(", ");
});

test("a contrast that rounding cannot carry is refused, and water at rest is not", () => {
  const hierarchy = hierarchyOf("refined triangles");
  const slabs = (low) => atCentres(hierarchy, 2, ([, y]) => (y < 0.5 ? 1 : low));
  const flow = darcyFlow({ hierarchy });
  assertClose(flow.solve(2, slabs(1e-9)).flux, 1e-3 * flow.solve(2, slabs(1e-6)).flux, 1e-4);
  assert.throws(() => flow.solve(2, slabs(1e-16)), inputError(/too many powers of ten/));
  assertClose(darcyFlow({ hierarchy, pressure: () => 3 }).solve(2, slabs(1)).flux, 0, 1e-12, "flux", 1);
});

test("the model's permeability is floor + median·exp(field), and its pressures come first", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([4, 4]), levels: 2 });
  const field = cellMaternLevels({ hierarchy, range: 0.3 });
  const windows = [
    { from: [0, 0], to: [0.3, 0.4] },
    { from: [0.2, 0.3], to: [1, 1] },
  ];
  const median = ([x]) => (x < 0.5 ? 2 : 7);
  const noise = field.draw(1, randomFor(0));
  const u = field.field(1, noise);
  const k = atCentres(hierarchy, 1, median).map((m, c) => 0.1 + m * Math.exp(u[c]));
  const { pressure, flux } = darcyFlow({ hierarchy }).solve(1, k);
  const means = hierarchy.averages(windows)(1, pressure);
  assertClose(darcyModel({ field, median, floor: 0.1, windows }).evaluate(1, noise), [...means, flux], 1e-12);
  const onCells = darcyModel({ field, median: atCentres(hierarchy, 0, median), floor: 0.1, output: "log-flux" });
  assertClose(onCells.evaluate(1, noise), Math.log(flux), 1e-12);
});

test("an agglomerate's median is the geometric mean of its cells'", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([2, 2]), levels: 2, by: "agglomeration" });
  const field = cellMaternLevels({ hierarchy, range: 0.3, padding: 0 });
  assertClose(darcyModel({ field, median: [1, 1, 1, 1, 9, 9, 9, 9] }).evaluate(0, [0]), 3, 1e-12);
});

test("a model's costs and sizes need no level to be made", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([8, 8]), levels: 9 });
  const before = process.memoryUsage().arrayBuffers;
  const model = darcyModel({ field: cellMaternLevels({ hierarchy, range: 0.3 }) });
  assert.equal(model.size(8), 2 * 2048 ** 2);
  assertClose(model.cost(8) / model.cost(7), 4.3, 0.05);
  assert.ok(process.memoryUsage().arrayBuffers - before < 1e7);
});

test("a flow refuses conditions that do not fix it, and a permeability that is not positive", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([2, 2]), levels: 1 });
  const ones = new Float64Array(8).fill(1);
  const refuses = (options, message, k = ones) =>
    assert.throws(() => darcyFlow({ hierarchy, ...options }).solve(0, k), inputError(message));
  refuses({ pressure: () => undefined }, /a number on some face/);
  refuses({ pressure: () => NaN }, /pressure is NaN at/);
  refuses({ pressure: 1 }, /function of a point/);
  refuses({ pressure: ([x, y]) => x + y }, /Say with outlet/);
  refuses({ outlet: () => false }, /outlet holds no face/);
  refuses({ solver: "lu" }, /solver must be one of/);
  refuses({ hierarchy: meshHierarchy({ mesh: icosphere(0), levels: 1 }) }, /no flat bottom and top/);
  refuses({}, /is 0 in cell 3/, ones.with(3, 0));
  refuses({}, /must hold 8 numbers/, [1]);
  const islands = {
    vertices: Float64Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0, 5, 0, 0, 6, 0, 0, 5, 1, 0),
    triangles: Int32Array.from(range(6)),
  };
  refuses(
    { hierarchy: meshHierarchy({ mesh: islands, levels: 1 }), pressure: ([x]) => (x < 2 ? 0 : undefined) },
    /no face of the part of the mesh around \(5.3/,
    [1, 1],
  );
  const field = cellMaternLevels({ hierarchy, range: 0.3 });
  assert.throws(() => darcyModel({ field: hierarchy }), inputError(/what cellMaternLevels returns/));
  assert.throws(() => darcyModel({ field, median: [1] }), inputError(/median must hold 8/));
  assert.throws(() => darcyModel({ field, floor: -1 }), inputError(/floor/));
});
