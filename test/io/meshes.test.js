import assert from "node:assert/strict";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { finiteElements, readMesh, writeMesh } from "whittle-gmrf/mesh";
import { icosphere } from "#dist/bench/meshes.js";
import { assertClose } from "../support/dense.js";
import { dataFile, inputError, needingData, scratch, scratchFile, test } from "../support/harness.js";
import { SQUARES } from "../support/samples.js";

const read = (content) => readMesh(scratchFile("mesh", content));

test("every format gives the same square, without its unused vertex", async () => {
  const square = {
    vertices: Float64Array.of(0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0),
    triangles: Int32Array.of(0, 1, 2, 0, 2, 3),
  };
  for (const [name, content] of Object.entries(SQUARES)) {
    const marked = typeof content === "string" ? [`\ufeff${content}`, Buffer.from(`\ufeff${content}`, "utf16le")] : [];
    for (const bytes of [content, gzipSync(content), ...marked]) assert.deepEqual(await read(bytes), square, name);
  }
});

test("a mesh that is written keeps its order and digits", async () => {
  for (const extension of ["obj", "off", "ply", "msh"]) {
    const path = join(scratch(), `sphere.${extension}`);
    await writeMesh(path, icosphere(1));
    assert.deepEqual(await readMesh(path), icosphere(1));
  }
  await assert.rejects(writeMesh("mesh.stl", icosphere(0)), inputError(/must end in .obj/));
});

test("what is wrong in a mesh is named", async () => {
  const three = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";
  const cases = [
    [`${three}f 1 2 4`, /triangle 1 names vertex 4/],
    [`${three}f 0 1 2`, /line 4: a face/],
    [`${three}f 1 2 2`, /triangle 1 has no area. Remove it/],
    ["v 0 0\n", /line 1: a vertex/],
    ["solid stl\n", /no statement of an OBJ mesh/],
    [three, /no triangles/],
    [SQUARES.off.replace("5 1 0", "5 2 0"), /claims 2 faces and holds 1/],
    [SQUARES.ply.replace("1 0 0", "1 O 0"), /line 14: a number is expected/],
    [SQUARES["Gmsh 4.1"].replace("4.1", "4"), /2.2 and 4.1/],
    [SQUARES["Gmsh 2.2"].replace("40 50\n3", "40 51\n3"), /node 51 is not listed/],
  ];
  for (const [text, message] of cases) await assert.rejects(read(text), inputError(message));
});

test("published meshes have their sizes and areas", needingData, async () => {
  const open = (name) => readMesh(dataFile(`meshes/${name}`));
  const sizes = {
    "spot.obj": [2930, 5856],
    "fertility.off": [4494, 9000],
    "bunny.ply": [8146, 16_301],
    "cylinder_stokes.msh": [171, 293],
  };
  for (const [name, expected] of Object.entries(sizes)) {
    const { vertices, triangles } = await open(name);
    assert.deepEqual([vertices.length / 3, triangles.length / 3], expected, name);
  }
  // The last two are polygons inside a ring and an ellipse.
  for (const [name, area, shortfall] of [
    ["square.msh", 1, 1e-12],
    ["annulus.msh", 0.24 * Math.PI, 0.03],
    ["mixedtriquad.msh", Math.PI / 8, 0.03],
  ])
    assertClose(
      finiteElements(await open(name)).mass.reduce((a, b) => a + b),
      area,
      shortfall,
      name,
    );
  await assert.rejects(open("box.msh"), inputError(/tetrahedra/));
});
