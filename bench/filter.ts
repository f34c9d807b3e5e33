// The low-rank Kalman filter's time and memory on the Oregonator, up to 132,098 unknowns, and its error by rank.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import cellCycle from "../examples/models/cell-cycle.js";
import { statisticalFemFilter } from "../src/api/inverse.js";
import type { FilterCost } from "./filter-size.js";
import { figure, printTable } from "./timing.js";

function costOf(cells: number, rank: number): FilterCost {
  const program = fileURLToPath(new URL("filter-size.js", import.meta.url));
  return JSON.parse(
    execFileSync(process.execPath, ["--expose-gc", program, `${cells}`, `${rank}`], { encoding: "utf8" }),
  );
}

/** Memory is a part that the rank does not change, mostly the LU factor, and so many bytes for each unknown and mode. */
export function benchFilter(sides = [64, 128, 256], ranks = [32, 64, 128]): void {
  const rows = sides.flatMap((cells) => {
    const [unknowns, costs] = [2 * (cells + 1) ** 2, ranks.map((rank) => costOf(cells, rank))];
    return costs.map(({ step, retained, live, peak }, k) => [
      unknowns.toLocaleString("en-US"),
      String(ranks[k]),
      ...[step, 100 * retained, peak / 1e6, live / 1e6].map(figure),
      k > 0 ? figure((live - costs[k - 1].live) / (unknowns * (ranks[k] - ranks[k - 1]))) : "",
    ]);
  });
  printTable(
    "Four steps of the Oregonator's filter on one thread, with half as many modes of the forcing. Memory is beyond the idle process's",
    ["unknowns", "rank", "a step, s", "% kept", "peak MB", "live MB", "live bytes for each unknown and added mode"],
    rows,
  );
}

/** The example's filter at several ranks, against rank 80. */
export async function benchFilterRanks(ranks = [8, 16, 32]): Promise<void> {
  const { readings } = await import("../examples/models/cell-readings.js");
  async function filtered(rank: number) {
    const filter = await statisticalFemFilter({ model: cellCycle(), timeStep: 0.1, rank, forcingRank: 32 });
    for (let step = 1; step <= 600; step++) await filter.step(readings.get(step));
    const { mean, sd } = filter.current;
    return { mean: mean.u, variance: sd.u.map((value) => value ** 2) };
  }
  const [reference, rows] = [await filtered(80), new Array<string[]>()];
  for (const rank of ranks) {
    const found = await filtered(rank);
    const errors = (["mean", "variance"] as const).map((part) => {
      const exact = reference[part];
      return Math.hypot(...found[part].map((value, i) => value - exact[i])) / Math.hypot(...exact);
    });
    rows.push([String(rank), ...errors.map(figure)]);
  }
  printTable("Relative errors in u of the cell model after 60 hours", ["rank", "mean", "variance"], rows);
}
