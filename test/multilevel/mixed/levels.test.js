import assert from "node:assert/strict";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { meshHierarchy } from "whittle-gmrf/multilevel";
import { addProduct } from "#dist/src/krylov/sparse-operator.js";
import { faceMatrix, signedBlocks } from "#dist/src/multilevel/mixed/face-matrix.js";
import { mixedLevels } from "#dist/src/multilevel/mixed/hierarchy.js";
import { outflows } from "#dist/src/multilevel/mixed/space.js";
import { assertClose, dot, range } from "../../support/dense.js";
import { inputError, test } from "../../support/harness.js";
import { HIERARCHIES, hierarchyOf, jitteredBox, randomFor } from "../../support/mixed.js";

function times(rows, x) {
  const y = new Float64Array(rows.start.length - 1);
  addProduct(rows, x, 1, y);
  return y;
}

function energy(space, u, v) {
  const mass = faceMatrix(space, u.length, "whole");
  mass.assemble(signedBlocks(space, () => 0));
  return dot(u, times(mass, v));
}

const OPEN = ([x]) => ({ pressure: 0, outlet: x === 1 });

for (const kind of HIERARCHIES) {
  test(`on ${kind} volumes add up, divergence commutes with prolongation, and masses are Galerkin's`, () => {
    const hierarchy = hierarchyOf(kind);
    for (const boundary of [OPEN, () => undefined]) {
      const { space, prolongation } = mixedLevels(hierarchy.nested, boundary);
      for (const level of [1, 2]) {
        const [fine, coarse, parents] = [space(level), space(level - 1), hierarchy.parents(level)];
        const [small, large] = [hierarchy.volumes(level), hierarchy.volumes(level - 1)];
        const sums = large.map((_, g) => small.reduce((sum, volume, c) => sum + volume * (parents[c] === g), 0));
        assertClose(sums, large, 1e-12, "volumes");
        const [u, v] = [0, 1].map((draw) => randomFor(draw).normals(coarse.fluxes.from.length));
        const [fineU, fineV] = [u, v].map((x) => times(prolongation(level), x));
        const below = outflows(coarse, u);
        assertClose(
          outflows(fine, fineU).map((flow, c) => flow / small[c]),
          Array.from(parents, (g) => below[g] / large[g]),
          1e-10,
          "divergence",
        );
        assertClose(energy(fine, fineU, fineV), energy(coarse, u, v), 1e-10, "mass", energy(coarse, u, u));
      }
    }
  });

  test(`on ${kind} every level holds the constant fields`, () => {
    const { nested } = hierarchyOf(kind);
    const { space, prolongation } = mixedLevels(nested, OPEN);
    for (const axis of range(nested.given.dimension)) {
      const constant = range(3).map((level) => space(level).fluxes.constant.filter((_, p) => p % 3 === axis));
      for (const level of [1, 2]) assertClose(times(prolongation(level), constant[level - 1]), constant[level], 1e-10);
      assertClose(energy(space(0), constant[0], constant[0]), 1, 1e-10);
    }
  });
}

test("agglomerates are connected through faces, and have about the size that is asked for", () => {
  for (const [counts, agglomerateSize] of [[[20, 20]], [[20, 20], 4], [[5, 5, 5]]]) {
    const hierarchy = meshHierarchy({ mesh: jitteredBox(counts), levels: 3, by: "agglomeration", agglomerateSize });
    const { from, to } = mixedLevels(hierarchy.nested, () => undefined).space(2).fluxes;
    for (const level of [0, 1]) {
      const group = hierarchy.onMesh(level, range(hierarchy.size(level)));
      const root = range(group.length);
      const find = (c) => (root[c] === c ? c : find(root[c]));
      from.forEach((c, f) => group[c] === group[to[f]] && (root[find(c)] = find(to[f])));
      assert.equal(new Set(root.map(find)).size, hierarchy.size(level));
      assertClose(hierarchy.size(level + 1) / hierarchy.size(level), agglomerateSize ?? 8, 0.15);
    }
  }
});

test("a window's mean weighs cells by their overlap with it", () => {
  const hierarchy = meshHierarchy({ mesh: boxMesh([2, 2]), levels: 2 });
  const windows = [
    { from: [0.4, 0.1], to: [0.9, 0.33] },
    { from: [-1, -1], to: [0.75, 2] },
  ];
  for (const level of [0, 1]) {
    const isRight = hierarchy.centres(level).filter((_, p) => p % 3 === 0);
    const values = isRight.map((x) => Number(x > 0.5));
    assertClose(hierarchy.averages(windows)(level, values), [0.8, 1 / 3], 1e-12);
  }
});

test("a hierarchy refuses what it cannot be made from", () => {
  const mesh = boxMesh([4, 4]);
  const refuses = (options, message) =>
    assert.throws(() => meshHierarchy({ mesh, levels: 2, ...options }), inputError(message));
  refuses({ mesh: boxMesh([4]) }, /triangles or tetrahedra/);
  refuses({ level: 2 }, /no option level/);
  refuses({ levels: 15 }, /fewer levels/);
  refuses({ agglomerateSize: 4 }, /needs by/);
  refuses({ by: "agglomeration", levels: 5 }, /enough for 3 levels/);
  const hierarchy = meshHierarchy({ mesh, levels: 2 });
  assert.throws(() => hierarchy.parents(0), inputError(/level must be a whole number from 1 to 1/));
  assert.throws(() => hierarchy.onMesh(1, [1, 2]), inputError(/must hold 128 numbers/));
  assert.throws(() => hierarchy.averages([{ from: [1, 0], to: [2, 1] }]), inputError(/Window 0 lies off the mesh/));
  assert.throws(() => meshHierarchy({ mesh: icosphere(0), levels: 1 }).averages([{}]), inputError(/curved surface/));
});
