import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { boxMesh, finiteElements, readMesh, readVolumeMesh, writeMesh } from "whittle-gmrf/mesh";
import { spatialVariance } from "#dist/src/fields/scales.js";
import { cellLocator } from "#dist/src/mesh/interpolation.js";
import { cross, dot, minus, pointAt, smallestDihedral } from "#dist/src/mesh/mesh.js";
import { distanceFromRim } from "#dist/src/mesh/rim.js";
import { sectionOf } from "#dist/src/mesh/section.js";
import { mappedSurface } from "#dist/src/report/maps.js";
import { assertClose, randomSource, range } from "../support/dense.js";
import { dataFile, inputError, needingData, scratch, scratchFile, test } from "../support/harness.js";

const box = boxMesh([3, 4, 2], { to: [3, 2, 1] });
const sizeOf = (mesh) => finiteElements(mesh).mass.reduce((a, b) => a + b);

const POINTS = ["0 0 0", "1 0 0", "0 1 0", "0 0 1", "5 5 5"];
const gmsh2 = (...elements) =>
  `$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n${POINTS.map((point, k) => `${k + 1} ${point}\n`).join("")}$EndNodes\n` +
  `$Elements\n${elements.length}\n${elements.map((element, k) => `${k + 1} ${element}\n`).join("")}$EndElements\n`;
const read = (text) => readVolumeMesh(scratchFile("mesh", text));

test("Gmsh's tetrahedra are read without the faces, repeats and inner nodes", async () => {
  const one = { vertices: Float64Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1), tetrahedra: Int32Array.of(0, 1, 2, 3) };
  for (const text of [
    gmsh2("2 2 1 1 1 2 5", "4 2 1 1 1 2 3 4", "4 2 2 1 1 2 3 4"),
    gmsh2("11 2 1 1 1 2 3 4 5 5 5 5 5 5"),
    `$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 5 1 5\n3 1 0 5\n1 2 3 4 5\n${POINTS.join("\n")}\n$EndNodes\n` +
      `$Elements\n2 2 1 2\n2 1 2 1\n1 1 2 3\n3 1 4 1\n2 1 2 3 4\n$EndElements\n`,
  ])
    assert.deepEqual(await read(text), one);
  for (const [element, message] of [
    ["5 0 1 2 3 4 5 1 2 3", /has hexahedra/],
    ["6 0 1 2 3 4 5 1", /has prisms/],
    ["7 0 1 2 3 4 5", /has pyramids/],
    ["4 0 1 2 3 3", /tetrahedron 1 has no volume/],
    ["2 0 1 2 3", /with readMesh/],
  ])
    await assert.rejects(read(gmsh2(element)), inputError(message));
  await assert.rejects(readMesh(scratchFile("mesh", gmsh2("4 0 1 2 3 4"))), inputError(/with readVolumeMesh/));
});

test("a published mesh of the unit cube has its volume", needingData, async () => {
  assertClose(sizeOf(await readVolumeMesh(dataFile("meshes/box.msh"))), 1, 1e-12);
});

test("a volume is written with every cell the right way round, and only to formats that hold one", async () => {
  const [msh, vtk, vtu, obj] = ["msh", "vtk", "vtu", "obj"].map((extension) => join(scratch(), `box.${extension}`));
  for (const path of [msh, vtk, vtu]) await writeMesh(path, box);
  const { vertices, tetrahedra } = await readVolumeMesh(msh);
  assert.deepEqual(vertices, box.vertices);
  const cells = range(144).map((c) => Array.from(tetrahedra.subarray(4 * c, 4 * c + 4)));
  cells.forEach((nodes, c) => {
    assert.deepEqual(new Set(nodes), new Set(box.tetrahedra.subarray(4 * c, 4 * c + 4)));
    const [u, v, w] = nodes.slice(1).map((node) => minus(pointAt(vertices, node), pointAt(vertices, nodes[0])));
    assert.ok(dot(cross(u, v), w) > 0);
  });
  const lines = (front) => cells.map((nodes) => `${front}${nodes.join(" ")}\n`).join("");
  assert.ok(readFileSync(vtk, "utf8").endsWith(`CELLS 144 720\n${lines("4 ")}CELL_TYPES 144\n${"10\n".repeat(144)}`));
  for (const part of [lines(""), "\n572\n576\n<", "10\n".repeat(144)])
    assert.ok(readFileSync(vtu, "utf8").includes(part));
  await assert.rejects(writeMesh(obj, box), inputError(/\.obj files hold no tetrahedra/));
});

test("points in a volume and on its skin are found, and others are not", () => {
  const random = randomSource(1);
  const points = Float64Array.of(...range(300).flatMap(() => [3 * random(), 2 * random(), random()]), ...box.vertices);
  const { cell, weights } = cellLocator(box)(points);
  const corner = (i, k) => pointAt(box.vertices, box.tetrahedra[4 * cell[i] + k]);
  const again = points.map((_, p) => {
    const i = Math.floor(p / 3);
    return range(4).reduce((sum, k) => sum + weights[4 * i + k] * corner(i, k)[p % 3], 0);
  });
  assertClose(again, points, 1e-13);
  assert.ok(weights.every((weight) => weight > -1e-12));
  assert.deepEqual([...cellLocator(box)(Float64Array.of(1, 1, 1.001, -0.001, 1, 0.5, NaN, 1, 0.5)).cell], [-1, -1, -1]);
});

test("a box has its sections, depths and angles", () => {
  for (const level of [0, 0.3, 0.5]) assertClose(sizeOf(sectionOf(box, level)), 6, 1e-12, `area at ${level}`);
  assertClose(sizeOf(mappedSurface(box, Float64Array.of(1, 1, 1))), 6, 1e-12, "area under sites on the top");
  assertClose(distanceFromRim(box, Float64Array.of(1.3, 0.8, 0.6)), 0.4, 1e-12);
  for (const c of range(6)) assertClose(smallestDihedral(boxMesh([1, 1, 1]), c), 45, 1e-12);
});

test("the variance of any order is the integral of its spectrum, and that of a plane on a large sphere", () => {
  for (const alpha of [2, 2.3, 3.75]) {
    const step = 0.05;
    const frequencies = range(2000).map((k) => Math.exp(step * k - 30));
    const integral = (d) => frequencies.reduce((sum, w) => sum + step * w ** d * (0.49 + w * w) ** -alpha, 0);
    assertClose(spatialVariance(alpha, 0.7, { dimension: 3 })[0], integral(3) / (2 * Math.PI ** 2), 1e-10);
    assertClose(spatialVariance(alpha, 0.7, { dimension: 2 })[0], integral(2) / (2 * Math.PI), 1e-10);
    assertClose(
      spatialVariance(alpha, 0.7, { dimension: 2, radius: 300 }),
      [integral(2) / (2 * Math.PI), 2 - 2 * alpha],
      1e-4,
    );
  }
});
