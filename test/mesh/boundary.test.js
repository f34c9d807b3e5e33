import assert from "node:assert/strict";
import { finiteElements, locate } from "whittle-gmrf/mesh";
import { ringsOf } from "#dist/src/api/placing.js";
import { readBoundary } from "#dist/src/io/earth/boundary-file.js";
import { EARTH_RADIUS, embed } from "#dist/src/mesh/geography.js";
import { checkMesh, smallestAngle } from "#dist/src/mesh/mesh.js";
import { mesher } from "#dist/src/mesh/mesher.js";
import { assertClose, range } from "../support/dense.js";
import { dataFile, forAll, needingData, numbersOf, readRows, test } from "../support/harness.js";

const areaOf = (mesh) => finiteElements(mesh).mass.reduce((a, b) => a + b);
const square = (x, y, side) => Float64Array.of(x, y, x + side, y, x + side, y + side, x, y + side);

test("a mesh fills its polygons exactly, with a hole, an island in it and one outside", () => {
  const polygons = [[square(0, 0, 10), square(3, 3, 4)], [square(4.5, 4.5, 1)], [square(12, 0, 2)]];
  const sites = { x: [1, 9, 0, 3, 5, 2.999], y: [1, 8, 0, 5, 5, 4] };
  for (const request of [{ edge: 0.7 }, { nodes: 300 }, { mostNodes: 2000 }]) {
    const { mesh } = mesher(embed([sites.x, sites.y]), undefined, ringsOf(polygons)).build(request);
    checkMesh(mesh);
    assertClose(areaOf(mesh), 100 - 16 + 1 + 4, 1e-9);
    assert.ok(locate(mesh, sites).triangle.every((t) => t >= 0));
    assert.deepEqual(
      Array.from(locate(mesh, { x: [3.5, 11, 13], y: [5, 1, 1] }).triangle, (t) => t >= 0),
      [false, false, true],
    );
    assert.ok(range(mesh.triangles.length / 3).every((t) => smallestAngle(mesh, t) > 20));
  }
});

test("sharp, crossing and overlapping outlines still give a mesh that holds the sites", () => {
  forAll({ corners: [3, 14], nodes: [40, 400] }, 40, ({ corners, nodes }, random) => {
    const ring = () => Float64Array.from(range(2 * corners), () => (corners % 2 ? random() : random.below(5) / 4));
    const sites = { x: range(6).map(() => random()), y: range(6).map(() => random()) };
    const { mesh } = mesher(embed([sites.x, sites.y]), undefined, ringsOf([[ring()], [ring(), ring()]])).build({
      nodes,
    });
    checkMesh(mesh);
    assert.ok(locate(mesh, sites).triangle.every((t) => t >= 0));
  });
});

test("on the sphere, a box of longitude and latitude has its area", () => {
  const { mesh } = mesher(
    embed(
      [
        [172, -175],
        [32, 45],
      ],
      EARTH_RADIUS,
    ),
    EARTH_RADIUS,
    ringsOf([[square(170, 30, 20)]], EARTH_RADIUS),
  ).build({ edge: 100 });
  const sine = (degrees) => Math.sin((degrees * Math.PI) / 180);
  assertClose(areaOf(mesh), (EARTH_RADIUS ** 2 * (sine(50) - sine(30)) * Math.PI) / 9, 3e-3);
});

test("the contiguous United States have their 7.8 million km² of land and inland water", needingData, async () => {
  const { polygons } = await readBoundary(dataFile("stations/us-contiguous.geojson"));
  const rows = readRows(dataFile("stations/us-tmax.csv")).slice(0, 130);
  const sites = embed([numbersOf(rows, "lon"), numbersOf(rows, "lat")], EARTH_RADIUS);
  assertClose(
    areaOf(mesher(sites, EARTH_RADIUS, ringsOf(polygons, EARTH_RADIUS)).build({ edge: 120 }).mesh),
    7.83e6,
    0.01,
  );
});
