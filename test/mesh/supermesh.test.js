import assert from "node:assert/strict";
import { boxesOf, boxTree } from "#dist/src/mesh/box-tree.js";
import { icosphere } from "#dist/src/mesh/icosphere.js";
import { distance } from "#dist/src/mesh/mesh.js";
import { centroidOf, pointIn, simplicesOf } from "#dist/src/mesh/simplices.js";
import { overlapsOf, supermeshOf } from "#dist/src/mesh/supermesh.js";
import { refineUniformly } from "#dist/src/mesh/uniform-refinement.js";
import { assertClose, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";
import { jitteredBox, moved } from "../support/unrelated-meshes.js";

const box = (...options) => simplicesOf(jitteredBox(...options));
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** The pieces lie in both parents, and give each cell of the first mesh its measure and its centroid. */
function assertTiles(a, b, tolerance = 1e-12) {
  const { first, second, measure, inFirst, inSecond } = supermeshOf(a, b);
  const n = a.dimension + 1;
  const moments = Array.from(a.measure, () => [0, 0, 0, 0]);
  assert.ok([inFirst, inSecond].every((weights) => weights.every((weight) => weight >= 0)));
  measure.forEach((size, piece) => {
    assert.ok(size > 0);
    for (let p = piece * n * n; p < (piece + 1) * n * n; p += n) {
      const point = pointIn(a, first[piece], inFirst.subarray(p));
      assert.ok(distance(point, pointIn(b, second[piece], inSecond.subarray(p))) < tolerance);
      [1, ...point].forEach((x, k) => (moments[first[piece]][k] += (size * x) / n / a.measure[first[piece]]));
    }
  });
  const expected = moments.map((_, c) => [1, ...centroidOf(a, c)]);
  assertClose(moments, expected, tolerance);
  const overlaps = overlapsOf(a, b);
  assert.equal(overlaps.measure.length, new Set(Array.from(first, (c, piece) => `${c} ${second[piece]}`)).size);
  assertClose(sum(overlaps.measure), sum(a.measure), tolerance);
}

for (const [dimension, few, many] of [
  [1, 7, 10],
  [2, 7, 10],
  [3, 2, 3],
]) {
  test(`the pieces of two unrelated meshes tile both, in ${dimension}D`, () => {
    const [a, b] = [box(dimension, few, { share: 0 }), box(dimension, many)];
    assertTiles(a, b);
    assertTiles(b, a);
  });

  test(`faces that coincide leave no slivers, and faces that nearly do lose nothing, in ${dimension}D`, () => {
    for (const from of [0, 5e6]) {
      const coarse = box(dimension, few, { from, to: from + 1 });
      const { mesh, parent } = refineUniformly(coarse);
      assert.deepEqual(supermeshOf(mesh, coarse).second, parent);
      assert.deepEqual(overlapsOf(coarse, coarse).measure, coarse.measure);
    }
    for (const share of [1e-15, 1e-14, 1e-12, 1e-8])
      assertTiles(box(dimension, few, { share }), box(dimension, few, { share, seed: 2 }));
  });

  test(`the tree finds the boxes that meet a box, in ${dimension}D`, () => {
    const [own, others] = [boxesOf(box(dimension, many)), boxesOf(box(dimension, few))];
    const [search, width] = [boxTree(own, dimension, 2), 2 * dimension];
    for (const j of range(others.length / width)) {
      const found = [];
      search(others, j, (i) => found.push(i));
      const meets = (i) =>
        range(dimension).every((axis) => {
          const [p, q] = [i * width + 2 * axis, j * width + 2 * axis];
          return Math.max(own[p], others[q]) < Math.min(own[p + 1], others[q + 1]);
        });
      assert.deepEqual(new Set(found), new Set(range(own.length / width).filter(meets)));
    }
  });
}

test("meshes of different regions meet in what they share", () => {
  const turn = (x, y, z) => [(x - y) * Math.SQRT1_2, (x + y) * Math.SQRT1_2, z];
  for (const dimension of [2, 3]) {
    const turned = simplicesOf(moved(jitteredBox(dimension, 2, { from: -0.5, to: 0.5 }), turn));
    assertTiles(turned, box(dimension, 3, { from: -1, to: 1 }));
    const octagon = overlapsOf(turned, box(dimension, 3, { from: -0.5, to: 0.5 }));
    assertClose(sum(octagon.measure), 2 * (Math.SQRT2 - 1), 1e-13);
    assert.equal(overlapsOf(turned, box(dimension, 2, { from: 3, to: 4 })).measure.length, 0);
  }
});

test("curved meshes and unlike dimensions are refused", () => {
  assert.throws(() => overlapsOf(box(2, 2), simplicesOf(icosphere(0))), inputError(/one plane/));
  assert.throws(() => overlapsOf(box(2, 2), box(3, 2)), inputError(/of 2 and of 3 dimensions/));
});
