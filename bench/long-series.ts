import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeSimulation } from "../src/api/simulate.js";
import type { Forecast, Summary } from "../src/inference/summary.js";
import { writeMesh } from "../src/io/obj.js";
import { icosphere } from "./meshes.js";
import { figure, printTable } from "./timing.js";

const COMMAND = fileURLToPath(new URL("../src/cli/main.js", import.meta.url));
const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';
const MEGA = 2 ** 20;

/** Runs a command in a process of its own, and returns its summary and its peak memory in bytes. */
function whittle<T>(args: readonly string[]): T & { peak: number } {
  const { stdout, stderr } = spawnSync(
    process.execPath,
    ["--import", REPORT_PEAK, COMMAND, ...args, "--json", "--quiet"],
    { encoding: "utf8" },
  );
  if (stdout === "") throw new Error(stderr);
  return { ...(JSON.parse(stdout) as T), peak: 1024 * Number(stderr.trim().split("\n").at(-1)) };
}

/** Cold-start fits of model 121 on 162 nodes, with a reading at each of 162 sites and knots, beside their dry runs. */
export async function benchLongSeries(folder: string): Promise<void> {
  const [mesh, data] = [join(folder, "mesh.obj"), join(folder, "data.csv")];
  await writeMesh(mesh, icosphere(2));
  const rows: string[][] = [];
  for (const [steps, limits] of [
    [1024, ["16G"]],
    [10_240, ["16G", "1500M"]],
  ] as const) {
    await writeSimulation(data, {
      mesh,
      steps,
      sites: 162,
      fix: { rangeSpace: 1, rangeTime: 10, sigma: 1, noiseSd: 0.2 },
    });
    for (const memory of limits) {
      const args = [
        "fit",
        data,
        "--mesh",
        mesh,
        "--out",
        join(folder, "fit"),
        "--memory",
        memory,
        ..."--value value --site-effects off --workers 2".split(" "),
      ];
      const foreseen = whittle<Forecast>([...args, "--dry-run"]);
      const { seconds, evaluations, unknowns, peak } = whittle<Summary>(args);
      rows.push([
        `162 × ${steps}`,
        memory,
        figure(seconds.lastEvaluation),
        figure((1e6 * seconds.lastEvaluation) / unknowns),
        String(evaluations),
        `${figure(seconds.total)} (${figure(foreseen.seconds.total)})`,
        `${Math.round(peak / MEGA)} (${Math.round(foreseen.memory.peak / MEGA)})`,
      ]);
    }
  }
  const header = ["size", "--memory", "evaluation, s", "µs an unknown", "evaluations", "whole fit, s", "peak, M"];
  printTable("Long series on two workers. In brackets: what --dry-run foresaw", header, rows);
}
