import { join } from "node:path";
import { soloCommunicator } from "../runtime/communicator.js";
import { loadFit } from "../src/api/fit.js";
import { matrix } from "../src/dense/matrix.js";
import { selectKernels } from "../src/dense/select.js";
import { KrylovSolver } from "../src/domains/krylov/krylov-solver.js";
import { StencilProduct } from "../src/domains/krylov/stencil-product.js";
import { Spread } from "../src/domains/spread.js";
import { MODELS } from "../src/fields/models.js";
import { scalesOf } from "../src/fields/scales.js";
import { coefficientsOf } from "../src/fields/spde.js";
import { gramOf } from "../src/inference/gram.js";
import { dealRows } from "../src/inference/row-packs.js";
import { structureOf } from "../src/inference/structure.js";
import { scatterSites } from "../src/inference/prior-draws.js";
import { appendLines, writeAtomically } from "../src/io/files.js";
import { writeMesh } from "../src/io/meshes/write-mesh.js";
import { cellLocator } from "../src/mesh/interpolation.js";
import type { Mesh } from "../src/mesh/mesh.js";
import { normals, uniforms } from "../src/numerics/random.js";
import { Workspace } from "../src/sparse/workspace.js";
import { COST_HEADER, fitBesideDryRun } from "./command.js";
import { icosphere } from "./meshes.js";
import { figure, printTable } from "./timing.js";

const [KNOTS, SITES, CHECKED] = [100, 5000, 200];
const THETA = { rangeSpace: 0.3, rangeTime: 10, sigma: 1, noiseSd: 0.5 };

/** Variances by conjugate gradients on unit vectors, with the intercept among the unknowns. Nothing is sampled. */
function solvedVariances(mesh: Mesh, points: Float64Array, unknowns: readonly number[]): number[] {
  const orders = MODELS[121];
  const axis = { knots: KNOTS, step: 1, ends: "stationary" } as const;
  const structure = structureOf({
    orders,
    axis,
    mesh,
    radius: 1,
    siteCell: new Int32Array(0),
    effects: 1,
    betweenKnots: false,
  });
  const { spde, stencil } = structure;
  const spread = new Spread(soloCommunicator(), stencil);
  const site = new Int32Array(KNOTS * SITES).map((_, row) => row % SITES);
  const position = Float64Array.from(site, (_, row) => Math.floor(row / SITES));
  const places = { ...cellLocator(mesh)(points), effect: new Int32Array(SITES).fill(-1) };
  const block = { site, position, residual: position, covariates: [], extras: [] };
  const gram = gramOf(spread, structure, dealRows(spread, [block], places, { span: spread.own }), 0);

  const product = new StencilProduct(stencil, spread);
  const solver = new KrylovSolver(
    { stencil, spread, sparse: 1, workspace: new Workspace(selectKernels()) },
    product,
    "cosine",
  );
  for (const part of [product, solver.preconditioner]) part.setData(gram.records);
  const dataWeight = THETA.noiseSd ** -2;
  solver.factor({
    coefficients: coefficientsOf(spde, scalesOf(orders, spde.space, THETA)),
    dataWeight,
    corner: gram.corner.map((value) => dataWeight * value),
  });
  solver.setBlocking({ rows: 8, mostStored: 1 });
  const x = matrix(unknowns.length, spread.size);
  unknowns.forEach((unknown, r) => (x.data[unknown * x.rows + r] = 1));
  // A variance has the square of its solve's error.
  if (solver.solve(x, 1e-3).stop !== "converged") throw new Error("The checking solves did not converge.");
  return unknowns.map((unknown, r) => x.data[unknown * x.rows + r]);
}

/** A mesh too wide for the exact method, at fixed hyperparameters. The variances do not depend on the values. */
export async function benchWideMesh(folder: string): Promise<void> {
  const [meshFile, data, out] = ["mesh.obj", "data.csv", "fit"].map((name) => join(folder, name));
  const mesh = icosphere(5);
  const points = scatterSites(mesh, SITES, 1);
  const values = normals({ seed: 1, purpose: 0, draw: 0 }, KNOTS * SITES);
  const line = (row: number) =>
    `${points.subarray(3 * (row % SITES), 3 * (row % SITES) + 3).join()},${Math.floor(row / SITES)},${values[row]}`;
  await writeMesh(meshFile, mesh);
  await writeAtomically([data, (append) => (append("x,y,z,time,value\n"), appendLines(append, values.length, line))]);
  const fix = Object.entries(THETA)
    .map((pair) => pair.join("="))
    .join();
  const { summary, cells } = await fitBesideDryRun([
    data,
    "--mesh",
    meshFile,
    "--out",
    out,
    "--fix",
    fix,
    ..."--x x --y y --z z --memory 8G".split(" "),
  ]);

  const { sd, sdError = sd } = (await loadFit(out)).field();
  const unknowns = Array.from(uniforms({ seed: 2, purpose: 0, draw: 0 }, CHECKED), (lot) =>
    Math.floor(lot * sd.length),
  );
  const truth = solvedVariances(mesh, points, unknowns);
  const errors = unknowns.map((unknown, r) => sd[unknown] ** 2 / truth[r] - 1);
  const covered = unknowns.filter((unknown, r) => Math.abs(sd[unknown] - Math.sqrt(truth[r])) <= 2 * sdError[unknown]);
  printTable(
    `10,242 nodes × ${KNOTS} under --memory 8G: ${summary.method} in ${summary.partitions} parts, ${JSON.stringify(summary.monteCarlo)}`,
    [...COST_HEADER, "RMS error", "largest", "within two sdError"],
    [
      [
        ...cells,
        ...[
          Math.hypot(...errors) / Math.sqrt(CHECKED),
          Math.max(...errors.map(Math.abs)),
          covered.length / CHECKED,
        ].map((share) => `${figure(100 * share)}%`),
      ],
    ],
  );
}
