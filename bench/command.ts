import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { DryRun, Summary } from "../src/inference/summary.js";
import { figure } from "./timing.js";

export const COMMAND = fileURLToPath(new URL("../src/cli/main.js", import.meta.url));
const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

/** Runs a command in a process of its own, and returns its summary, its peak memory in bytes and its seconds. */
export function whittle<T>(args: readonly string[]): Promise<T & { peak: number; wall: number }> {
  const start = performance.now();
  return new Promise((resolve, reject) => {
    execFile(
      process.execPath,
      ["--import", REPORT_PEAK, COMMAND, ...args, "--json", "--quiet"],
      (_, stdout, stderr) => {
        if (stdout === "") return reject(new Error(stderr));
        const peak = 1024 * Number(stderr.trim().split("\n").at(-1));
        resolve({ ...(JSON.parse(stdout) as T), peak, wall: (performance.now() - start) / 1000 });
      },
    );
  });
}

export const COST_HEADER = ["evaluation, s", "µs an unknown", "evaluations", "whole fit, s", "peak, M"];

/** A fit on two workers without site effects, and its cells under that header, with what a dry run foresaw in brackets. */
export async function fitBesideDryRun(args: readonly string[]): Promise<{ summary: Summary; cells: string[] }> {
  const all = ["fit", ...args, ..."--value value --site-effects off --workers 2".split(" ")];
  const foreseen = await whittle<DryRun>([...all, "--dry-run"]);
  const summary = await whittle<Summary>(all);
  const { seconds, evaluations, unknowns, peak } = summary;
  const cells = [
    figure(seconds.lastEvaluation),
    figure((1e6 * seconds.lastEvaluation) / unknowns),
    String(evaluations),
    `${figure(seconds.total)} (${figure(foreseen.seconds.total)})`,
    `${Math.round(peak / 2 ** 20)} (${Math.round(foreseen.memory.peak / 2 ** 20)})`,
  ];
  return { summary, cells };
}
