import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gridField, maternField } from "whittle-gmrf/fields";
import {
  conductivityModel,
  ellipticPrior,
  fractionalPrior,
  laplacePosterior,
  pointCloud,
  pointCloudPrior,
} from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { inputError, scratch, test } from "../support/harness.js";

const mesh = boxMesh([2, 1]);
const model = conductivityModel({ mesh, sensors: [0.3, 0.4, 0], dirichlet: ([x]) => (x % 1 === 0 ? x : undefined) });
const solve = (problem) => laplacePosterior({ problem, data: [0.3], noiseSd: 0.1 });
const priorsOn = (mesh) => [
  maternField({ mesh, range: 1 }),
  ellipticPrior({ mesh, diffusion: 1, reaction: 1 }),
  fractionalPrior({ mesh, power: 2 }),
];

test("a model, a prior and a mesh that do not fit are refused before any solve", async () => {
  for (const prior of priorsOn(boxMesh([1, 2]))) {
    await assert.rejects(solve({ model, prior }), inputError(/different meshes: node 1 is at \(0.5, 0, 0\)/));
    assert.equal((await solve({ model: { linearize: model.linearize }, prior })).mean.length, 6);
  }
  const [[prior], [larger]] = [priorsOn(mesh), priorsOn(boxMesh([2, 2]))];
  await assert.rejects(solve({ model, prior: larger }), inputError(/field of 6 nodes, and the prior has 9/));
  await assert.rejects(
    solve({ model, prior, mesh: boxMesh([3]) }),
    inputError(/mesh has 4 nodes, and its prior has 6/),
  );
  await assert.rejects(solve({ model: Promise.resolve(model), prior }), inputError(/Await it/));
  const [rounded] = priorsOn({ ...mesh, vertices: mesh.vertices.map((x) => x + 1e-7) });
  assert.equal((await solve({ model, prior: rounded })).mean.length, 6);
});

test("a posterior is written on the mesh of any prior or ready model that has one", async () => {
  const path = join(scratch(), "a.vtk");
  const first = {
    linearize: (m) => ({ value: [m[0]], vjp: ([weight]) => new Float64Array(m.length).with(0, weight) }),
  };
  const cloud = pointCloud({ points: boxMesh([11]).vertices, boundaries: [[0], [11]] });
  const cases = [
    ...priorsOn(mesh).map((prior) => [{ model: first, prior }, /POINTS 6 [^]*CELLS 4 /]),
    [{ model, prior: gridField({ widths: [[1, 1, 1], [1, 1], [1]], range: 2 }) }, /POINTS 6 [^]*CELLS 4 /],
    [{ model: first, prior: pointCloudPrior({ cloud, tau: 1, power: 2, modes: 2 }) }, /POINTS 12 /],
  ];
  for (const [problem, written] of cases) {
    await (await solve(problem)).write(path);
    assert.match(readFileSync(path, "utf8"), written);
  }
});
