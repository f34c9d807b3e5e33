import { join } from "node:path";
import { writeSimulation } from "../src/api/simulate.js";
import { writeMesh } from "../src/io/meshes/write-mesh.js";
import { COST_HEADER, fitBesideDryRun } from "./command.js";
import { icosphere } from "./meshes.js";
import { printTable } from "./timing.js";

const TRUTH = { rangeSpace: 1, rangeTime: 10, sigma: 1, noiseSd: 0.2 };

/** Cold-start fits of model 121 on 162 nodes, with a reading at each of 1,620 sites and every knot. */
export async function benchLongSeries(folder: string): Promise<void> {
  const [mesh, data] = [join(folder, "mesh.obj"), join(folder, "data.csv")];
  await writeMesh(mesh, icosphere(2));
  const rows: string[][] = [];
  for (const [steps, limits] of [
    [1024, ["16G"]],
    [10_240, ["16G", "1500M"]],
  ] as const) {
    await writeSimulation(data, { mesh, steps, sites: 1620, fix: TRUTH });
    for (const memory of limits) {
      const { cells } = await fitBesideDryRun([data, "--mesh", mesh, "--out", join(folder, "fit"), "--memory", memory]);
      rows.push([`162 × ${steps}`, memory, ...cells]);
    }
  }
  printTable(
    "Long series on two workers. In brackets: what --dry-run foresaw",
    ["size", "--memory", ...COST_HEADER],
    rows,
  );
}
