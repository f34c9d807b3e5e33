import assert from "node:assert/strict";
import { icosphere, jitteredPlate } from "#dist/bench/meshes.js";
import { embed, embedQuickly } from "#dist/src/mesh/geography.js";
import { locator } from "#dist/src/mesh/locate.js";
import { walker } from "#dist/src/mesh/walk.js";
import { assertClose, randomSource, range } from "../support/dense.js";
import { test } from "../support/harness.js";

const AXES = [
  [1, 0, 0],
  [0, 1, 0],
];
const withHoles = ({ vertices, triangles }) => ({
  vertices,
  triangles: triangles.filter((_, p) => Math.floor(p / 3) % 17 !== 3),
});

test("a walk finds what a search finds, also on nodes, in holes and off the mesh", () => {
  const random = randomSource(1);
  const cases = [
    [withHoles(jitteredPlate(12, 9)), undefined, () => [13 * random() - 1, 10 * random() - 1, 0]],
    [withHoles(icosphere(2)), 1, () => range(3).map(random.normal)],
  ];
  for (const [mesh, radius, draw] of cases) {
    const points = Float64Array.from([...mesh.vertices, ...range(6000).flatMap(draw)]);
    // A locator searches for as long as it has been asked for few points.
    const searched = range(7).map((k) => locator(mesh)(points.subarray(3000 * k, 3000 * (k + 1))));
    const [triangle, weights] = ["triangle", "weights"].map((name) => searched.flatMap((part) => [...part[name]]));
    const found = locator(mesh)(points);
    assert.deepEqual([...found.triangle], triangle);
    assertClose(found.weights, weights, 1e-14);

    const walked = new Int32Array(triangle.length).fill(-1);
    walker(mesh, AXES, radius)(points, walked, new Float64Array(points.length));
    assert.ok(walked.filter((t) => t >= 0).length > 0.85 * triangle.filter((t) => t >= 0).length);
  }
});

test("the quick embedding agrees with the library's sines", () => {
  const random = randomSource(2);
  const columns = [360, 90].map((most) =>
    Float64Array.from([-most, most, 0, 0.5, -0.5, ...range(20_000).map(() => most * (2 * random() - 1))]),
  );
  assertClose(embedQuickly(columns, 6371, new Float64Array(3 * columns[0].length)), embed(columns, 6371), 2e-15);
});
