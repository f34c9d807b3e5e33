// The low-rank Kalman filter's time and peak memory on the Oregonator, up to 132,098 unknowns, and its error by rank.
import { execFileSync } from "node:child_process";
import cellCycle from "../examples/models/cell-cycle.js";
import { statisticalFemFilter } from "../src/api/inverse.js";
import { figure, printTable } from "./timing.js";

/** Cells along a side, the rank, and the forcing's rank. */
export type FilterSize = readonly [cells: number, rank: number, forcingRank: number];

const SIZES: readonly FilterSize[] = [
  [64, 32, 16],
  [64, 128, 64],
  [128, 32, 16],
  [128, 128, 64],
  [256, 32, 16],
  [256, 64, 32],
  [256, 128, 64],
];
/** The third step is the first to carry the full rank. */
const STEPS = 5;

/** In a process of its own, so that the peak is this size's alone. It reads a level u at 512 places. */
function measure([cells, rank, forcingRank]: FilterSize, workers: number): number[] {
  const url = (path: string) => JSON.stringify(new URL(path, import.meta.url).href);
  const program = `
    import { statisticalFemFilter } from ${url("../src/api/inverse.js")};
    const model = { module: new URL(${url("../examples/models/oregonator.js")}), options: { cells: ${cells} } };
    const sensors = new Float64Array(3 * 512).map((_, p) => (p % 3 < 2 ? 50 * ((p * Math.sqrt(2 + (p % 3))) % 1) : 0));
    const u = { sensors, data: new Float64Array(512).fill(0.08), noiseSd: 0.01 };
    const [idle, start] = [process.resourceUsage().maxRSS, performance.now()];
    const filter = await statisticalFemFilter({ model, timeStep: 0.01, rank: ${rank}, forcingRank: ${forcingRank}, workers: ${workers} });
    const times = [start, performance.now()];
    while (filter.current.step < ${STEPS}) times.push((await filter.step({ u }), performance.now()));
    await filter.close();
    const spans = [times[1] - times[0], (times.at(-1) - times.at(-4)) / 3].map((span) => span / 1000);
    console.log(JSON.stringify([...spans, filter.current.retained, 1024 * idle, 1024 * process.resourceUsage().maxRSS]));`;
  return JSON.parse(execFileSync(process.execPath, ["--input-type=module", "-e", program], { encoding: "utf8" }));
}

export function benchFilter(sizes = SIZES, workers = 1): void {
  const rows = sizes.map((size) => {
    const [[cells, rank, forcingRank], [setUp, step, retained, idle, peak]] = [size, measure(size, workers)];
    const unknowns = 2 * (cells + 1) ** 2;
    const root = 8 * unknowns * rank;
    const figures = [setUp, step, 100 * retained, root / 1e6, peak / 1e6, (peak - idle) / root];
    return [unknowns.toLocaleString("en-US"), `${rank}, ${forcingRank}`, ...figures.map(figure)];
  });
  printTable(
    `${STEPS} steps of the Oregonator's filter, with workers: ${workers}`,
    [
      "unknowns",
      "ranks",
      "set-up, s",
      "a step, s",
      "% kept",
      "8 × unknowns × rank, MB",
      "peak, MB",
      "growth over that",
    ],
    rows,
  );
}

/** The example's filter at several ranks, against rank 80. */
export async function benchFilterRanks(ranks = [8, 16, 32]): Promise<void> {
  const { readings } = await import("../examples/models/cell-readings.js");
  async function filtered(rank: number) {
    const filter = await statisticalFemFilter({ model: cellCycle(), timeStep: 0.1, rank, forcingRank: 32 });
    for (let step = 1; step <= 600; step++) await filter.step(readings.get(step));
    return filter.current;
  }
  const [reference, rows] = [await filtered(80), new Array<string[]>()];
  for (const rank of ranks) {
    const found = await filtered(rank);
    const errors = (["mean", "variance"] as const).map((part) => {
      const exact = reference[part].u;
      return Math.hypot(...found[part].u.map((value, i) => value - exact[i])) / Math.hypot(...exact);
    });
    rows.push([String(rank), ...errors.map(figure)]);
  }
  printTable("Relative errors in u of the cell model after 60 hours", ["rank", "mean", "variance"], rows);
}
