import assert from "node:assert/strict";
import { boxMesh, buildMesh, finiteElements, locate } from "whittle-gmrf/mesh";
import { icosphere, jitteredPlate } from "#dist/bench/meshes.js";
import { fromLonLat } from "#dist/src/mesh/geography.js";
import { cornersOf, distance, meshEdges, nodeCount, pointAt } from "#dist/src/mesh/mesh.js";
import { findEntry } from "#dist/src/sparse/sparse-matrix.js";
import { denseElements } from "../support/dense-model.js";
import { assertClose, build, randomSource, range } from "../support/dense.js";
import { forAll, inputError, test } from "../support/harness.js";

const placesOf = ([a, b], pairs) => ({ [a]: pairs.map((pair) => pair[0]), [b]: pairs.map((pair) => pair[1]) });
const flat = (pairs) => placesOf(["x", "y"], pairs);
const onEarth = (pairs) => placesOf(["lon", "lat"], pairs);
const sidesOf = (mesh) =>
  range(mesh.triangles.length / 3).map((t) =>
    cornersOf(mesh, t)
      .map((p, k, all) => distance(p, all[(k + 1) % 3]))
      .sort((a, b) => a - b),
  );

/** Good angles, every site on the mesh, and the topology of a disc or of a sphere. */
function assertSound(mesh, sites, eulerCharacteristic) {
  const angle = Math.min(...sidesOf(mesh).map(([a, b, c]) => Math.acos((b * b + c * c - a * a) / (2 * b * c))));
  assert.ok(angle > (20.5 * Math.PI) / 180, `an angle of ${(angle * 180) / Math.PI}°`);
  assert.ok(!locate(mesh, sites).triangle.includes(-1));
  const euler = nodeCount(mesh) - meshEdges(mesh).low.length + mesh.triangles.length / 3;
  assert.ok(eulerCharacteristic.includes(euler), `Euler characteristic ${euler}`);
}

const LAYOUTS = [
  (random) => [random(), random()],
  (random, i) => [(i % 3) + 1e-3 * random.normal(), (i % 3) ** 2 / 4 + 1e-3 * random.normal()],
  (_, i) => [i / 50, i / 70],
  (_, i) => [(i % 9) / 9, Math.floor(i / 9) / 9],
  (_, i) => [Math.cos(i), Math.sin(i)],
  (random) => [random() ** 6, random() ** 6],
];

test("meshes in the plane are sound for scattered, clustered, collinear, gridded and cocircular sites", () => {
  forAll({ count: [2, 120], layout: [0, 5] }, 60, ({ count, layout }, random) => {
    const sites = flat(range(count).map((i) => LAYOUTS[layout](random, i).map((x) => 5e6 + 1e4 * x)));
    assertSound(buildMesh(sites), sites, [1]);
  });
});

test("meshes on the Earth are sound at any place and size", () => {
  forAll({ count: [2, 120], layout: [0, 5], lon: [-180, 180], lat: [-90, 90], size: [-6, 5] }, 80, (given, random) => {
    const pairs = range(given.count).map((i) => LAYOUTS[given.layout](random, i).map((x) => x * 3 ** given.size));
    const lat = (y) => (Math.asin(Math.sin(((given.lat + y) * Math.PI) / 180)) * 180) / Math.PI;
    const sites = onEarth(pairs.map(([x, y]) => [(given.lon + x) % 360, lat(y)]));
    assertSound(buildMesh(sites), sites, [1, 2]);
  });
});

test("the date line and the poles are places like any other, and sites everywhere close the globe", () => {
  const random = randomSource(1);
  const pairs = range(60).map(() => [20 * random() - 10, 20 * random()]);
  const across = onEarth(pairs.map(([lon, lat]) => [lon < 0 ? lon + 180 : lon - 180, lat]));
  assertSound(buildMesh(across), across, [1]);
  assertClose(nodeCount(buildMesh(across)), nodeCount(buildMesh(onEarth(pairs))), 0.1);
  const polar = onEarth([[0, 90], [77, 90], ...range(50).map(() => [360 * random(), 80 + 10 * random()])]);
  assertSound(buildMesh(polar), polar, [1]);
  const everywhere = onEarth(range(13 * 7).map((i) => [30 * (i % 13) - 180, 30 * Math.floor(i / 13) - 90]));
  const globe = buildMesh(everywhere);
  assertSound(globe, everywhere, [2]);
  assertClose(
    finiteElements(globe).mass.reduce((a, b) => a + b),
    4 * Math.PI * 6371 ** 2,
    0.03,
  );
});

const plate = jitteredPlate(10, 8);
const spread = range(80).map((i) => pointAt(plate.vertices, i).slice(0, 2));

test("each site is a node unless sites crowd, and the mesh coarsens into a wide margin", () => {
  const mesh = buildMesh(flat([...spread, ...spread.map(([x, y]) => [x + 1e-4, y])]));
  const nodes = range(nodeCount(mesh)).map((i) => pointAt(mesh.vertices, i));
  for (const site of spread) assert.equal(nodes.filter((node) => distance(node, [...site, 0]) < 0.01).length, 1);
  const sides = sidesOf(mesh);
  const among = Math.max(...Array.from(locate(mesh, flat(spread.slice(11, 19))).triangle, (t) => sides[t][2]));
  assert.ok(among < 2 && Math.max(...sides.flat()) > 2 * among);
  assert.ok(
    !locate(
      mesh,
      flat([
        [-5, 3.5],
        [14, 3.5],
        [4.5, -6],
        [4.5, 13],
      ]),
    ).triangle.includes(-1),
  );
});

test("the mesh follows a given edge or number of nodes", () => {
  const fine = buildMesh(flat(spread), { edge: 0.4 });
  const sides = sidesOf(fine);
  assert.ok(
    locate(fine, flat(spread.map(([x, y]) => [x + 0.3, y + 0.3]))).triangle.every((t) => sides[t][2] <= 0.4001),
  );
  for (const nodes of [60, 200, 2000]) assertClose(nodeCount(buildMesh(flat(spread), { nodes })), nodes, 0.12);
  assert.throws(() => buildMesh(flat(spread), { egde: 1 }), inputError(/no option egde/));
  assert.throws(() => finiteElements({ vertices: fine.vertices }), inputError(/no triangles/));
  assert.throws(() => buildMesh(flat(spread), { edge: 1e-5 }), inputError(/over 5000000 nodes.*units/));
  assert.throws(
    () =>
      buildMesh(
        flat([
          [1, 2],
          [1, 2],
        ]),
      ),
    inputError(/two different sites/),
  );
  assert.throws(
    () =>
      buildMesh(
        onEarth([
          [1, 2],
          [1, 95],
        ]),
      ),
    inputError(/latitude 95/),
  );
});

test("neither the sites' units nor their order changes the mesh, even on a grid full of ties", () => {
  for (const pairs of [spread, range(63).map((i) => [0.1 * (i % 9), 0.1 * Math.floor(i / 9)])]) {
    const first = buildMesh(flat(pairs));
    const second = buildMesh(
      flat(
        randomSource(2)
          .shuffled(pairs)
          .map(([x, y]) => [1000 * x, 1000 * y]),
      ),
    );
    assert.deepEqual(second.triangles, first.triangles);
    assertClose(
      second.vertices,
      first.vertices.map((x) => 1000 * x),
      1e-12,
    );
  }
});

const interpolate = (mesh, { triangle, weights }, i) =>
  range(3).map((axis) => cornersOf(mesh, triangle[i]).reduce((sum, p, k) => sum + weights[3 * i + k] * p[axis], 0));

test("points are located in the plane, along rays on a sphere, and by nearness on a surface", () => {
  const random = randomSource(4);
  const pairs = range(200).map(() => [0.3 + 8.4 * random(), 0.3 + 6.4 * random()]);
  const found = locate(plate, flat([...pairs, [-1, 3]]));
  pairs.forEach((pair, i) => assertClose(interpolate(plate, found, i), [...pair, 0], 1e-13));
  assert.ok(found.triangle[200] === -1 && found.weights.every((weight) => weight >= 0));

  const sphere = icosphere(1);
  const angles = [[0, 90], [180, 0], ...range(200).map(() => [360 * random() - 180, 180 * random() - 90])];
  const hits = locate(sphere, onEarth(angles));
  angles.forEach(([lon, lat], i) => {
    const hit = interpolate(sphere, hits, i);
    assertClose(
      hit.map((x) => x / Math.hypot(...hit)),
      fromLonLat(lon, lat, 1),
      1e-12,
    );
  });

  const tilted = { ...plate, vertices: plate.vertices.map((x, p) => (p % 3 === 2 ? plate.vertices[p - 2] : x)) };
  const near = locate(tilted, { x: [3.9, 2], y: [2.2, 2], z: [4.1, 6] });
  assertClose(interpolate(tilted, near, 0), [4, 2.2, 4], 1e-13);
  assert.equal(near.triangle[1], -1);
});

test("finite elements agree with the cotangent formula", () => {
  const { mass, stiffness } = finiteElements(plate);
  const { c, g } = denseElements(plate);
  assertClose(
    mass,
    c.map((row, i) => row[i]),
    1e-14,
  );
  assertClose(
    build(80, 80, (i, j) => stiffness.value[findEntry(stiffness, i, j)] ?? 0),
    g,
    1e-14,
  );
});

test("segments of length h have the mass h and the stiffness 1/h", () => {
  const { mass, stiffness } = finiteElements(boxMesh([2], { to: [8] }));
  assertClose(mass, [2, 4, 2], 1e-15);
  assertClose(stiffness.value, [0.25, -0.25, -0.25, 0.5, -0.25, -0.25, 0.25], 1e-15);
});
