import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { Forecast, Summary } from "../src/inference/summary.js";
import { figure } from "./timing.js";

const COMMAND = fileURLToPath(new URL("../src/cli/main.js", import.meta.url));
const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

/** Runs a command in a process of its own, and returns its summary and its peak memory in bytes. */
export function whittle<T>(args: readonly string[]): T & { peak: number } {
  const { stdout, stderr } = spawnSync(
    process.execPath,
    ["--import", REPORT_PEAK, COMMAND, ...args, "--json", "--quiet"],
    { encoding: "utf8" },
  );
  if (stdout === "") throw new Error(stderr);
  return { ...(JSON.parse(stdout) as T), peak: 1024 * Number(stderr.trim().split("\n").at(-1)) };
}

export const COST_HEADER = ["evaluation, s", "µs an unknown", "evaluations", "whole fit, s", "peak, M"];

/** A fit on two workers without site effects, and its cells under that header, with what a dry run foresaw in brackets. */
export function fitBesideDryRun(args: readonly string[]): { summary: Summary; cells: string[] } {
  const all = ["fit", ...args, ..."--value value --site-effects off --workers 2".split(" ")];
  const foreseen = whittle<Forecast>([...all, "--dry-run"]);
  const summary = whittle<Summary>(all);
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
