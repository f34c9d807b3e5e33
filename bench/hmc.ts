// The figures of Bui-Thanh and Girolami's paper on Riemann manifold HMC, and what a solve buys beside pCN.
import inflowRod from "../examples/models/inflow-rod.js";
import { laplacePosterior, samplePosterior } from "../src/api/inverse.js";
import type { SampledPosterior, SamplePosteriorOptions } from "../src/api/inverse.js";
import { covarianceOfMeans } from "../src/numerics/sample-moments.js";
import { figure, printTable } from "./timing.js";

type Settings = Partial<SamplePosteriorOptions>;

const leastEffective = ({ effectiveSampleSize }: SampledPosterior) => Math.min(...effectiveSampleSize);

function correlationOf({ draws }: SampledPosterior): number {
  const [a, b] = [0, 1].map((node) => [...draws].filter((_, p) => p % 2 === node));
  return covarianceOfMeans(a, b) / Math.sqrt(covarianceOfMeans(a, a) * covarianceOfMeans(b, b));
}

async function twoParameters(name: string, alpha: number, noiseSd: number, settings: Settings): Promise<string[]> {
  const problem = inflowRod({ alpha });
  const found = await samplePosterior({ problem, data: [11], noiseSd, chains: 1, burnIn: 100, ...settings });
  return [
    name,
    `${figure(found.mean[0])} ± ${figure(found.standardError[0])}`,
    `${figure(found.sd[0])} ± ${figure(found.sdStandardError[0])}`,
    ...[correlationOf(found), found.acceptance, leastEffective(found)].map(figure),
    String(found.solves.total),
  ];
}

const COLUMNS = ["", "mean", "sd", "correlation", "acceptance", "effective samples", "solves"];

/**
 * With the paper's settings, but for a fifth of its draws by Riemann HMC. The paper's data differ. On ours, the two
 * Langevin proposals of step 1 have the acceptances 0.28 and 0.013, as averages over exact draws from the posterior.
 * So each is also run with the step that tuning finds.
 */
export async function benchManifoldSamplers(): Promise<void> {
  const [path, rows] = [{ stepSize: 0.02, leapfrogSteps: 100 }, [] as string[][]];
  for (const settings of [
    { sampler: "hmc", draws: 5000, ...path },
    { sampler: "simplified-mala", draws: 5000, stepSize: 1 },
    { sampler: "manifold-mala", draws: 5000, stepSize: 1 },
    { sampler: "simplified-mala", draws: 40_000, burnIn: 2000 },
    { sampler: "manifold-mala", draws: 40_000, burnIn: 2000 },
    { sampler: "riemann-hmc", draws: 1000, ...path },
  ] as const)
    rows.push(await twoParameters(`${settings.sampler}${"stepSize" in settings ? "" : ", tuned"}`, 0.1, 0.1, settings));
  printTable("Two parameters. Quadrature gives −0.6637, 2.4483 and −0.794", COLUMNS, rows);
}

export async function benchNarrowRidges(): Promise<void> {
  const settings = { sampler: "riemann-hmc", draws: 500 } as const;
  printTable("Two parameters and the noise 0.01, by Riemann HMC", COLUMNS, [
    await twoParameters("α = 1, exactly −0.0967, 0.7933, −0.947", 1, 0.01, settings),
    await twoParameters("α = 0.1, exactly −0.6787, 2.4442, −0.797", 0.1, 0.01, settings),
  ]);
}

/** 64 readings without error of the rod with u = 0. Solves include the metric's and the burn-in's. */
export async function benchHmc(sizes = [256, 1024]): Promise<void> {
  const sensors = Array.from({ length: 64 }, (_, j) => j / 64);
  const path = { sampler: "hmc", rank: 20, draws: 500, burnIn: 20, stepSize: 0.1, leapfrogSteps: 16 } as const;
  const contenders: Record<string, Settings> = {
    "HMC, rank 20": path,
    "HMC, rank 20 from 40 solves": { ...path, eigensolver: "single-pass", oversampling: 0 },
    "HMC, tuned": { sampler: "hmc", draws: 500, burnIn: 100 },
    "pCN, tuned": { sampler: "pcn", draws: 16_000, burnIn: 2000, maxKept: 16_000 },
  };
  const [spectra, rows]: string[][][] = [[], []];
  for (const elements of sizes) {
    const problem = inflowRod({ elements, alpha: 10, sensors });
    const readings = { problem, data: sensors.map((x) => 10 + x), noiseSd: 0.01 };
    const { eigenvalues } = await laplacePosterior(readings);
    const above = (least: number) => eigenvalues.filter((value) => value > least).length;
    const figures = [...[0, 1, 2, 3, 19].map((k) => eigenvalues[k].toPrecision(5)), above(1), above(1e-8)];
    spectra.push([elements + 1, ...figures].map(String));
    for (const [name, settings] of Object.entries(contenders)) {
      const found = await samplePosterior({ ...readings, chains: 1, ...settings });
      const lagOne = [0, 1, elements - 1, elements].map((node) => Math.abs(found.autocorrelation(node, 1)[1]));
      const [least, { total }] = [leastEffective(found), found.solves];
      const rHat = Math.max(...found.splitRHat);
      const cells = [found.acceptance, Math.max(...lagOne), rHat, least, (1000 * least) / total].map(figure);
      rows.push([`${name}, ${elements + 1} nodes`, String(total), ...cells]);
    }
  }
  printTable("The Fisher information's eigenvalues", ["nodes", "1", "2", "3", "4", "20", "above 1", "rank"], spectra);
  printTable(
    "Frozen-metric HMC beside pCN. Where R-hat is far above 1, the effective samples are an upper bound",
    ["", "solves", "acceptance", "lag 1 at the ends", "R-hat", "least effective samples", "per 1000 solves"],
    rows,
  );
}
