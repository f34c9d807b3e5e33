// The inversions of Harlim, Jiang, Kim and Sanz-Alonso, "Graph-based prior and forward models for inverse problems on
// manifolds with boundaries", sections 4.1.1 and 4.2, by pCN with their steps. Their 10,000 steps do not
// settle the diffusivity's chain, so HMC stands beside it.
import { ellipseArc } from "../examples/models/ellipse-arc.js";
import {
  pointCloud,
  pointCloudDiffusion,
  pointCloudHeat,
  pointCloudPrior,
  samplePosterior,
} from "../src/api/inverse.js";
import type { PointCloudPrior, SamplePosteriorOptions } from "../src/api/inverse.js";
import { PURPOSE, randomOf } from "../src/numerics/random.js";
import { apply, choleskyRows, dotProduct, invertDefinite, largest, square } from "../src/numerics/small-matrix.js";
import { figure, percent, printColumns } from "./timing.js";

type Run = Pick<SamplePosteriorOptions, "sampler" | "draws" | "burnIn" | "chains" | "stepSize">;

const NOISE_SD = 0.1;
const range = (count: number, first = 0) => Array.from({ length: count }, (_, i) => first + i);
const rootMeanSquare = (values: readonly number[]) => Math.sqrt(dotProduct(values, values) / values.length);

function noisy(values: ArrayLike<number>): Float64Array {
  const noise = randomOf({ seed: 1, purpose: PURPOSE.noise, draw: 0 }).normals(values.length);
  return noise.map((z, i) => values[i] + NOISE_SD * z);
}

/** κ = 2 + cos 3a from u = sin a. The `plain` prior has no ghosts and no harmonic functions; the model is the same. */
export async function arcInversion({ size = 630, end = Math.PI, plain = false }, run: Run) {
  const { points, boundaries, u, kappa, source } = ellipseArc(size, end);
  const cloud = pointCloud({ points, boundaries });
  const problem = {
    model: pointCloudDiffusion({ cloud, source, boundaryValues: u }),
    prior: pointCloudPrior({ cloud: plain ? pointCloud({ points }) : cloud, tau: 0.2, power: 4 }),
  };
  const found = await samplePosterior({ problem, data: noisy(u), noiseSd: NOISE_SD, sampler: "pcn", ...run });
  const [{ lower, upper }, truth] = [found.credibleBand(), kappa.map(Math.log)];
  const { mean } = found;
  const bends = [...range(5, 1), ...range(5, size - 6)].map((i) => mean[i - 1] - 2 * mean[i] + mean[i + 1]);
  return {
    acceptance: found.acceptance,
    covered: truth.filter((value, i) => lower[i] <= value && value <= upper[i]).length / size,
    error: rootMeanSquare(truth.map((value, i) => found.mean[i] - value)),
    /** The mean's largest second difference beside an end. */
    spike: largest(bends),
    rHat: largest([...found.splitRHat]),
  };
}

interface HeatCase {
  readonly prior: PointCloudPrior;
  readonly first: readonly number[];
  readonly time: number;
}

/** The paper gives neither the first temperature nor the time in its text, so these are ours. */
export function arcHeat(size = 630, modes = 20): HeatCase {
  const { points, boundaries, kappa } = ellipseArc(size);
  const cloud = pointCloud({ points, boundaries });
  return { prior: pointCloudPrior({ cloud, tau: 0.3, power: 6, modes }), first: kappa, time: 50 };
}

export function torusHeat(side = 36, modes = 20, boundaryModes = 10): HeatCase {
  const angles = range(side).flatMap((j) =>
    range(side).map((i) => [(2 * Math.PI * i) / side, (Math.PI * j) / (side - 1)]),
  );
  const cloud = pointCloud({
    points: angles.flatMap(([a, b]) => [(2 + Math.cos(a)) * Math.cos(b), (2 + Math.cos(a)) * Math.sin(b), Math.sin(a)]),
    boundaries: [range(side), range(side, side * (side - 1))],
    ghosts: 6,
    neighbours: 128,
  });
  const prior = pointCloudPrior({ cloud, tau: 0.3, power: 4, modes, boundaryModes, tuningNeighbours: 4 });
  return { prior, first: angles.map(([a, b]) => 10 * Math.sin(a) * Math.cos(2 * b)), time: 5 };
}

/**
 * With G the map from the prior's coefficients z to the data y, both over the noise, z has the covariance (I + GᵀG)⁻¹. A chain on
 * the "coefficients" takes the same steps as one on the "field", but more cheaply: with GᵀG = LLᵀ and the least-squares
 * solution ẑ, its misfit |Lᵀ(z − ẑ)|²/2 differs by a constant.
 */
export async function heatIdentity({ prior, first, time }: HeatCase, on: "field" | "coefficients", run: Run) {
  const [model, { rank }] = [pointCloudHeat({ prior, time }), prior];
  const flow = model.state;
  const data = noisy(flow(first));
  const unit = range(rank).map((k) => new Float64Array(rank).with(k, 1));
  const g = unit.map((z) => flow(prior.applyRoot(z)));
  const gram = square(rank, (j, k) => dotProduct(g[j], g[k]) / NOISE_SD ** 2);
  const pull = g.map((column) => dotProduct(column, data) / NOISE_SD ** 2);
  const covariance = invertDefinite(square(rank, (j, k) => Number(j === k) + gram[j][k]));

  const lower = choleskyRows(gram);
  const upper = square(rank, (j, k) => lower[k][j] ?? 0);
  const same = (z: Float64Array) => z;
  const reduced = {
    model: { linearize: (z: Float64Array) => ({ value: apply(upper, z) }) },
    prior: { size: rank, applyRoot: same, applyRootTransposed: same, variances: () => new Float64Array(rank).fill(1) },
  };
  const posed =
    on === "field"
      ? { problem: { model, prior }, data, noiseSd: NOISE_SD }
      : { problem: reduced, data: apply(upper, apply(invertDefinite(gram), pull)), noiseSd: 1 };
  const root = unit.map((z) => posed.problem.prior.applyRoot(z));
  const rows = range(root[0].length).map((i) => root.map((column) => column[i]));
  const mean = apply(rows, apply(covariance, pull));
  const sd = rows.map((row) => Math.sqrt(dotProduct(row, apply(covariance, row))));

  const found = await samplePosterior({ ...posed, sampler: "pcn", ...run });
  const meanScores = sd.map((_, i) => (found.mean[i] - mean[i]) / found.standardError[i]);
  const sdScores = sd.map((exact, i) => (found.sd[i] - exact) / found.sdStandardError[i]);
  return {
    acceptance: found.acceptance,
    meanScore: rootMeanSquare(meanScores),
    sdScore: rootMeanSquare(sdScores),
    worstScore: largest([...meanScores, ...sdScores]),
    sdError: rootMeanSquare(sd.map((exact, i) => found.sd[i] / exact - 1)),
    rHat: largest([...found.splitRHat]),
  };
}

export async function benchPointCloud(): Promise<void> {
  const arcs: Record<string, Record<string, string>> = {};
  const hmc: Run = { sampler: "hmc", chains: 1, burnIn: 60, draws: 200 };
  for (const [name, arc, run] of [
    ["half", {}, { sampler: "pcn", chains: 1, burnIn: 5000, draws: 5000, stepSize: 0.01 }],
    ["half", {}, hmc],
    ["quarter", { end: Math.PI / 2 }, hmc],
    ["quarter, plain prior", { end: Math.PI / 2, plain: true }, hmc],
  ] as const) {
    const found = await arcInversion(arc, run);
    arcs[`${name}, ${run.sampler}`] = {
      accepted: percent(found.acceptance),
      "truth within the 95% band": percent(found.covered),
      "root mean square error of log κ": figure(found.error),
      "second difference beside an end": figure(found.spike),
      "largest R-hat": figure(found.rHat),
    };
  }
  printColumns("The diffusivity on an ellipse. The paper accepts 40 to 60%", arcs);

  const heats: Record<string, Record<string, string>> = {};
  for (const [name, heat, stepSize] of [
    ["half an ellipse", arcHeat(), 0.005],
    ["half a torus", torusHeat(), 0.006],
  ] as const) {
    const found = await heatIdentity(heat, "coefficients", { chains: 1, burnIn: 100_000, draws: 600_000, stepSize });
    heats[name] = {
      accepted: percent(found.acceptance),
      "error of the mean, in standard errors": figure(found.meanScore),
      "error of the deviation, in standard errors": figure(found.sdScore),
      "the largest of either": figure(found.worstScore),
      "relative error of the deviation": percent(found.sdError),
      "largest R-hat": figure(found.rHat),
    };
  }
  printColumns("The first temperature against its closed form, as root mean squares over the coefficients", heats);
}
