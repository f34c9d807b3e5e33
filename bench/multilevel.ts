// What the multilevel engine saves, and what it costs itself.
import { execFileSync } from "node:child_process";
import { frozen } from "../examples/models/decay.js";
import darcySquare from "../examples/models/darcy-square.js";
import { processPool } from "../runtime/process-pool.js";
import { threadsIdlingFor, type TaskPool } from "../runtime/task-pool.js";
import { multilevelCovariance, multilevelMean, type Estimate, type LevelModel } from "../src/api/multilevel.js";
import { meanOf } from "../src/numerics/sample-moments.js";
import { figure, percent, printTable, race, waiting } from "./timing.js";

const DARCY_LEVELS = 5;

/** One level of a model by itself, for plain Monte Carlo. */
const alone = (model: LevelModel, level: number): LevelModel => ({
  levels: 1,
  draw: (_, random) => model.draw(level, random),
  evaluate: (_, input) => model.evaluate(level, input),
  cost: () => model.cost?.(level) ?? 1,
});

export const darcy = ({ level }: { level?: number }): LevelModel =>
  level === undefined ? darcySquare({ levels: DARCY_LEVELS }) : alone(darcySquare({ levels: level + 1 }), level);

/** Each sample keeps its worker busy for so many milliseconds by the clock. */
export const busy = (milliseconds: number): LevelModel => ({
  levels: 1,
  draw: (_, random) => random.normals(1),
  evaluate(_, input) {
    for (const end = performance.now() + milliseconds; milliseconds > 0 && performance.now() < end;);
    return input[0];
  },
  cost: () => 1,
});

const own = (name: "darcy" | "busy", options: unknown) => ({ module: new URL(import.meta.url), name, options });

async function timed(estimate: () => Promise<Estimate>): Promise<Estimate & { seconds: number }> {
  const start = performance.now();
  return { ...(await estimate()), seconds: (performance.now() - start) / 1000 };
}

/** Plain Monte Carlo gets the finest level that the multilevel run needed, and the same standard error. */
export async function benchDarcyCost(): Promise<void> {
  const rows: string[][] = [];
  for (const tolerance of [0.04, 0.02, 0.01, 0.005]) {
    const many = await timed(() => multilevelMean({ model: own("darcy", {}), tolerance }));
    const level = many.levels.length - 1;
    const one = await timed(() =>
      multilevelMean({ model: own("darcy", { level }), standardError: tolerance / Math.SQRT2 }),
    );
    rows.push([
      String(tolerance),
      `1/${8 << level}`,
      ...[many, one].flatMap(({ estimate, levels, seconds }) => [
        estimate[0].toFixed(4),
        levels.map(({ samples }) => samples).join(", "),
        figure(seconds),
      ]),
      figure(one.seconds / many.seconds),
      figure(one.cost / many.cost),
    ]);
  }
  const each = (name: string) => [`${name}: error`, "samples", "seconds"];
  const header = ["tolerance", "finest h", ...each("multilevel"), ...each("plain"), "ratio of times [10]", "of costs"];
  printTable(
    "Darcy flow, whose exact mean is 0. Times include starting the workers and setting up the levels",
    header,
    rows,
  );
}

async function speedUp(): Promise<void> {
  const options = { model: own("darcy", {}), levels: 4, standardError: 0.002 };
  const pools = [1, 2].map((size) => threadsIdlingFor(Infinity, size));
  const on = (where: { pool: TaskPool } | { workers: number }) => () =>
    waiting(() => multilevelMean({ ...options, ...where }));
  const warm = await race(3, { one: on({ pool: pools[0] }), two: on({ pool: pools[1] }) });
  await Promise.all(pools.map((pool) => pool.close()));
  const cold = await race(3, { one: on({ workers: 1 }), two: on({ workers: 2 }) }, 0);
  printTable(
    "Darcy flow on four levels to a standard error of 0.002, in seconds",
    ["", "one worker", "two", "ratio [1.8]"],
    Object.entries({ "a pool in use": warm, "new workers": cold }).map(([name, { one, two }]) => [
      name,
      ...[one, two, one / two].map(figure),
    ]),
  );
}

async function scheduling(): Promise<void> {
  const samples = 10_000;
  const rows: string[][] = [];
  for (const [name, pool] of Object.entries({ threads: threadsIdlingFor(Infinity, 2), processes: processPool(2) })) {
    const run = (timeout?: number) => () =>
      waiting(() => multilevelMean({ model: own("busy", 1), samples: [samples], pool, timeout }));
    const times = await race(3, { plain: run(), watched: run(60) });
    await pool.close();
    rows.push([name, ...Object.values(times).map((time) => percent(1 - samples / 2000 / time))]);
  }
  printTable(
    "The share of two workers' time outside samples of 1 ms [5%]",
    ["", "without a timeout", "with one"],
    rows,
  );
}

function memory(): void {
  const rows = [1e5, 1e6, 1e7].map((samples) => {
    const options = JSON.stringify({ model: own("busy", 0), samples: [samples], workers: 2 });
    const program = `const { multilevelMean } = await import(${JSON.stringify(new URL("../src/api/multilevel.js", import.meta.url))});
      await multilevelMean(${options});
      console.log(process.resourceUsage().maxRSS / 1024, process.uptime());`;
    const printed = execFileSync(process.execPath, ["--input-type=module", "--eval", program], { encoding: "utf8" });
    return [samples.toLocaleString("en-US"), ...printed.split(" ").map(Number).map(figure)];
  });
  printTable("A whole process with two workers, on samples that take no time", ["samples", "peak MB", "seconds"], rows);
}

export async function benchEngine(): Promise<void> {
  await speedUp();
  await scheduling();
  memory();
}

export const decay = ({ level }: { level?: number }): LevelModel =>
  level === undefined ? frozen : alone(frozen, level);

/** Figure 3 of Mycek and De Lozzo. Plain Monte Carlo gets the level that is best for its budget, which a user cannot know. */
export async function benchBudgets(): Promise<void> {
  const pool = threadsIdlingFor(Infinity, 2);
  async function errorOf(budget: number, level?: number): Promise<number> {
    const model = { module: new URL(import.meta.url), name: "decay", options: { level } };
    const squares: number[] = [];
    for (let seed = 0; seed < 30; seed++) {
      const { estimate, cost } = await multilevelCovariance({ model, budget, biasShare: 0.25, seed, pool });
      if (cost > budget) throw new Error(`A run spent ${cost} of ${budget}.`);
      squares.push((estimate[0] - 0.576255) ** 2);
    }
    return Math.sqrt(meanOf(squares));
  }
  const rows: string[][] = [];
  for (const budget of [30, 300, 3000]) {
    // The variance of one sample is about 2.6, and the bias 0.0335 on level 0.
    const squared = (level: number) => (2.6 * 2 ** (level - 8)) / budget + (0.0335 / 2 ** level) ** 2;
    const best = [1, 2, 3, 4, 5, 6].reduce((a, b) => (squared(b) < squared(a) ? b : a), 0);
    rows.push([
      String(budget),
      figure(await errorOf(budget)),
      `${figure(await errorOf(budget, best))} on level ${best}`,
    ]);
  }
  await pool.close();
  printTable("A covariance's root mean square error over 30 runs", ["budget", "multilevel", "plain"], rows);
}
