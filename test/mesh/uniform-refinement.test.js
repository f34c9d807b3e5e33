import assert from "node:assert/strict";
import { boxMesh } from "#dist/src/mesh/box-mesh.js";
import { distance, pointAt } from "#dist/src/mesh/mesh.js";
import { centroidOf, simplicesOf } from "#dist/src/mesh/simplices.js";
import { refineUniformly } from "#dist/src/mesh/uniform-refinement.js";
import { range } from "../support/dense.js";
import { test } from "../support/harness.js";

const box = (counts) => simplicesOf(boxMesh(counts, [0, 0, 0], [3, 1, 2]));
const cornersOf = ({ dimension, vertices, cells }, c) =>
  range(dimension + 1).map((k) => pointAt(vertices, cells[c * (dimension + 1) + k]));
const listed = (mesh) => Array.from(mesh.measure, (_, c) => cornersOf(mesh, c).join(" ")).sort();

for (const counts of [[3], [3, 2], [3, 1, 2]]) {
  test(`a refined box of ${counts.join("×")} cells is the box of twice as many`, () => {
    const coarse = refineUniformly(box(counts)).mesh;
    const { mesh, parent, ends } = refineUniformly(coarse);
    const expected = box(counts.map((count) => 4 * count));
    assert.equal(mesh.nodes, expected.nodes);
    assert.deepEqual(listed(mesh), listed(expected));
    for (const node of range(coarse.nodes)) assert.deepEqual([ends[2 * node], ends[2 * node + 1]], [node, node]);
    mesh.vertices.forEach((x, p) => {
      const [a, b] = [0, 1].map((k) => pointAt(coarse.vertices, ends[2 * Math.floor(p / 3) + k]));
      assert.equal(x, (a[p % 3] + b[p % 3]) / 2);
    });
    const centres = range(coarse.measure.length).map(() => [0, 0, 0]);
    parent.forEach((c, child) => centroidOf(mesh, child).forEach((x, k) => (centres[c][k] += x / 2 ** counts.length)));
    centres.forEach((centre, c) => assert.ok(distance(centre, centroidOf(coarse, c)) < 1e-14));
  });
}

test("the descendants of a skew tetrahedron have three shapes", () => {
  let mesh = simplicesOf({
    vertices: Float64Array.of(0, 0, 0, 7, 1, 0, 2, 5, 1, 3, 1, 11),
    tetrahedra: Int32Array.of(2, 0, 3, 1),
  });
  for (let step = 0; step < 3; step++) mesh = refineUniformly(mesh).mesh;
  const shapes = Array.from(mesh.measure, (_, c) =>
    cornersOf(mesh, c)
      .flatMap((a, k, all) => all.slice(0, k).map((b) => distance(a, b).toFixed(9)))
      .sort()
      .join(),
  );
  assert.equal(new Set(shapes).size, 3);
});
