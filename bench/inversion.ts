import { Session as Inspector } from "node:inspector/promises";
import conductivitySquare, { patches } from "../examples/models/conductivity-square.js";
import { threadsIdlingFor, type TaskPool } from "../runtime/task-pool.js";
import { laplacePosterior } from "../src/api/inverse.js";
import { laplaceSettingsOf, type LaplaceOptions } from "../src/api/inverse/laplace-posterior.js";
import { withInversion } from "../src/api/inverse/with-inversion.js";
import { noiseOf } from "../src/api/runs/noise-options.js";
import { laplace, laplaceStart } from "../src/inverse/laplace.js";
import { normals } from "../src/numerics/random.js";
import { figure, percent, printTable, race, waiting } from "./timing.js";

const noiseSd = 0.01;
/** A lumped mass lets the prior's exact variances come from a selected inverse. */
const squareOf = (cells: number) => ({ cells, mass: "lumped" as const });

/** One set for all the meshes, from a mesh that is none of them. */
function readings(): Float64Array {
  const { model, mesh } = conductivitySquare(squareOf(96));
  const errors = normals({ seed: 1, purpose: 0, draw: 0 }, 50);
  return model.linearize(patches(mesh)).value.map((clean, k) => clean + noiseSd * errors[k]);
}

const SOLVER_FILES = /\/src\/sparse\/(factor|solve|solve-vector)\.js$/;

/** The share of a sampling profile that lies in sparse factorisations and triangular solves, and in what they call. */
async function solverShare(work: () => Promise<void>): Promise<number> {
  const inspector = new Inspector();
  inspector.connect();
  await inspector.post("Profiler.enable");
  await inspector.post("Profiler.start");
  await work();
  const { nodes, samples = [], timeDeltas = [] } = (await inspector.post("Profiler.stop")).profile;
  inspector.disconnect();
  const inside = new Set<number>();
  // A node is listed before its children.
  for (const { id, callFrame, children = [] } of nodes)
    if (inside.has(id) || SOLVER_FILES.test(callFrame.url)) for (const node of [id, ...children]) inside.add(node);
  const timeOf = (counts: (id: number) => boolean) =>
    samples.reduce((sum, id, k) => sum + (counts(id) ? timeDeltas[k] : 0), 0);
  return timeOf((id) => inside.has(id)) / timeOf(() => true);
}

/** The whole inversion, from the mesh to the deviations, on one thread. The peak memory is that of this process so far. */
export async function benchInversion(sizes = [32, 64, 128, 256, 512]): Promise<void> {
  const [data, rows] = [readings(), new Array<string[]>()];
  for (const cells of sizes) {
    const row = [`${cells}²`];
    const share = await solverShare(async () => {
      const time = await waiting(async () => {
        const problem = conductivitySquare(squareOf(cells));
        const { search, solves, eigenvalues } = await laplacePosterior({ problem, data, noiseSd });
        row.push(...[search.iterations, search.cgIterations, solves.total].map(String), figure(eigenvalues[0]));
      });
      row.push(figure(time));
    });
    rows.push([...row, percent(share), figure((process.resourceUsage().maxRSS * 1024) / 1e9)]);
  }
  printTable(
    "The conductivity of a square from 50 readings",
    [
      "cells",
      "Newton steps",
      "CG steps",
      "PDE solves",
      "top eigenvalue",
      "seconds",
      "in factorisations and solves",
      "peak GB",
    ],
    rows,
  );
}

/** Two passes of 70 and 50 columns at m = 0, with the dense algebra between them, on workers that have the problem loaded. */
export async function benchEigensolverWorkers(cells = 256): Promise<void> {
  const problem = {
    module: new URL("../examples/models/conductivity-square.js", import.meta.url),
    options: squareOf(cells),
  };
  async function timeOn(pool: TaskPool): Promise<number> {
    const options: LaplaceOptions = { problem, data: readings(), noiseSd, pool };
    const { time } = await withInversion(
      { name: "eigensolver", options: "data noiseSd", shaping: [] },
      options,
      () => noiseOf(options),
      async (inversion) => {
        const [settings, state] = [laplaceSettingsOf({ maxIterations: 0 }), laplaceStart(inversion.target)];
        await inversion.target.at(state.newton.position).then((site) => site?.gradient());
        return { time: await waiting(() => laplace(inversion, settings, state)), warnings: [] };
      },
    );
    return time;
  }
  const pools = [1, 2, 1].map((size) => threadsIdlingFor(Infinity, size));
  try {
    const { one, two, apart } = await race(3, {
      one: () => timeOn(pools[0]),
      two: () => timeOn(pools[1]),
      apart: async () => Math.max(...(await Promise.all([timeOn(pools[0]), timeOn(pools[2])]))),
    });
    printTable(
      `The randomised eigensolver on ${cells}² cells. Two whole runs at once show what the cores allow`,
      ["one worker, seconds", "two workers", "speed-up", "two runs at once", "their speed-up"],
      [[one, two, one / two, apart, (2 * one) / apart].map(figure)],
    );
  } finally {
    for (const pool of pools) await pool.close();
  }
}
