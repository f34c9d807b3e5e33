// The figures of the papers on multilevel MCMC and multilevel SMC, and how often the samplers' error bars hold.
import { boxMesh } from "../src/api/mesh.js";
import { darcyModel, cellMaternLevels, meshHierarchy, multilevelMcmc, multilevelSmc } from "../src/api/multilevel.js";
import type { Estimate, LevelModel } from "../src/api/multilevel.js";
import { threadPool, type TaskPool } from "../src/api/runtime.js";
import { PURPOSE, randomOf } from "../src/numerics/random.js";
import { covarianceOfMeans, meanOf } from "../src/numerics/sample-moments.js";
import { figure, percent, printTable } from "./timing.js";

const LINE = { model: new URL("../examples/models/elliptic-line.js", import.meta.url), data: [22, 31], noiseSd: 0.25 };

/** On 4, 8, 16 and 32 squares a side, with the correlation length 0.3, the variance 0.5 and 25 pressures. */
export function darcy(): LevelModel {
  const hierarchy = meshHierarchy({ mesh: boxMesh([4, 4]), levels: 4 });
  const field = cellMaternLevels({ hierarchy, range: Math.sqrt(8) * 0.3, sigma: Math.sqrt(0.5), padding: 0.25 });
  const starts = [0.05, 0.25, 0.45, 0.65, 0.85];
  const windows = starts.flatMap((y) => starts.map((x) => ({ from: [x, y], to: [x + 0.1, y + 0.1] })));
  return darcyModel({ field, windows });
}

/** Its level 2 alone. */
export function darcyOnOneLevel(): LevelModel {
  const model = darcy();
  return {
    levels: 1,
    draw: (_, random) => model.draw(2, random),
    evaluate: (_, noise) => model.evaluate(2, noise),
    cost: () => model.cost?.(2) ?? 1,
  };
}

export async function benchDarcyChains(): Promise<void> {
  const [model, random, noiseSd] = [darcy(), randomOf({ seed: 1, purpose: PURPOSE.noise, draw: 0 }), Math.sqrt(0.005)];
  const truth = (await model.evaluate(3, Float64Array.from(model.draw(3, random)))) as Float64Array;
  const data = random.normals(25).map((error, i) => truth[i] + noiseSd * error);
  const options = (name: string) => ({
    model: { module: import.meta.url, name },
    data,
    noiseSd,
    stepSize: Math.sqrt(0.3),
  });
  const runs = {
    multilevel: await multilevelMcmc({ ...options("darcy"), samples: [80_000, 3000, 1000] }),
    single: await multilevelMcmc({ ...options("darcyOnOneLevel"), samples: [20_000] }),
  };
  printTable(
    "Multilevel MCMC for the flux of Darcy flow, on 4, 8 and 16 squares a side",
    ["level", "acceptance", "variance of Y", "τ", "thinning", "split R-hat"],
    runs.multilevel.levels.map(({ acceptance, variance, autocorrelationTime: time, thinning, splitRHat }, l) =>
      [l, acceptance, variance / time, time, thinning, splitRHat].map(figure),
    ),
  );
  printTable(
    "Beside pCN on the finest level alone",
    ["", "estimate", "standard error", "cost × variance"],
    Object.entries(runs).map(([name, { estimate, standardError, cost }]) => [
      name,
      estimate[0].toFixed(4),
      ...[standardError[0], cost * standardError[0] ** 2].map(figure),
    ]),
  );
}

/** Level L starts from 16·4^L particles, and each population is 2^−1.5 of the one below. The cost is in cells solved. */
export async function benchSmcRates(repeats = 50): Promise<void> {
  const rows: string[][] = [];
  for (const plain of [false, true]) {
    const [costs, errors]: number[][] = [[], []];
    for (let top = 0; top <= 4; top++) {
      const size = (l: number) => Math.ceil(16 * 4 ** top * (plain || l === 0 ? 1 : 2 ** (-1.5 * (l - 1))));
      const samples = Array.from({ length: top + 1 }, (_, l) => repeats * size(l));
      const { estimate, standardError, cost } = await multilevelSmc({ ...LINE, plain, repeats, samples });
      costs.push(cost / repeats);
      // The mean over the repeats of their squared errors.
      errors.push((estimate[0] - 35.19991) ** 2 + (repeats - 1) * standardError[0] ** 2);
    }
    const [x, y] = [costs, errors].map((values) => values.map(Math.log));
    const cells = errors.map((error, l) => `${figure(error)} at ${figure(costs[l])}`);
    rows.push([plain ? "plain" : "multilevel", ...cells, figure(covarianceOfMeans(x, y) / covarianceOfMeans(x, x))]);
  }
  printTable("SMC: mean squared error at its cost, by finest level", ["", "0", "1", "2", "3", "4", "slope"], rows);
}

/** Each run chooses its own burn-in, thinning, steps and populations. Quadrature gives level 2's mean. */
export async function benchPosteriorCoverage(seeds = 60): Promise<void> {
  const samplers: Record<string, (seed: number, pool: TaskPool) => Promise<Estimate>> = {
    multilevelMcmc: (seed, pool) => multilevelMcmc({ ...LINE, levels: 3, standardError: 0.04, seed, pool }),
    multilevelSmc: (seed, pool) => multilevelSmc({ ...LINE, levels: 3, standardError: 0.012, seed, pool }),
  };
  const [pool, rows]: [TaskPool, string[][]] = [threadPool(2), []];
  for (const [name, sample] of Object.entries(samplers)) {
    const scores: number[] = [];
    for (let seed = 1; seed <= seeds; seed++) {
      const { estimate, standardError } = await sample(seed, pool);
      scores.push((estimate[0] - 35.203199) / standardError[0]);
    }
    const covered = percent(meanOf(scores.map((score) => Number(Math.abs(score) < 2))));
    rows.push([name, figure(meanOf(scores)), figure(Math.sqrt(meanOf(scores.map((score) => score ** 2)))), covered]);
  }
  await pool.close();
  printTable(`Errors in standard errors, over ${seeds} seeds`, ["", "mean", "root mean square", "within 2"], rows);
}
