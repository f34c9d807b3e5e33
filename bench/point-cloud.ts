// The inversions of Harlim, Jiang, Kim and Sanz-Alonso, "Graph-based prior and forward models for inverse problems on
// manifolds with boundaries", sections 4.1.1 and 4.2, by pCN with their steps.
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
import { apply, dotProduct, invertDefinite, largest, square } from "../src/numerics/small-matrix.js";
import { figure, percent, printColumns } from "./timing.js";

type Run = Pick<SamplePosteriorOptions, "draws" | "burnIn" | "chains" | "stepSize">;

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
  // Over the last hundredth of the arc, and without the two points where a ghost-free graph's modes dip.
  const [near, far] = [size - 3, size - 3 - Math.ceil(size / 100)];
  const bend = (field: ArrayLike<number>, i: number) => Math.abs(field[i - 1] - 2 * field[i] + field[i + 1]);
  const kink = (field: ArrayLike<number>) => Math.max(bend(field, 1), bend(field, size - 2));
  return {
    acceptance: found.acceptance,
    covered: truth.filter((value, i) => lower[i] <= value && value <= upper[i]).length / size,
    error: rootMeanSquare(truth.map((value, i) => found.mean[i] - value)),
    /** The larger second difference of the mean at the two ends. The truth's is below 0.01. */
    kink: kink(found.mean),
    /** As a share of the truth's. */
    endSlope: (found.mean[near] - found.mean[far]) / (truth[near] - truth[far]),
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

/** With G the map from the prior's coefficients to the data over the noise, their covariance is (I + GᵀG)⁻¹. */
export async function heatIdentity({ prior, first, time }: HeatCase, run: Run) {
  const model = pointCloudHeat({ prior, time });
  const flow = async (field: ArrayLike<number>) => (await model.linearize(Float64Array.from(field))).value;
  const data = noisy(await flow(first));
  const root = range(prior.rank).map((k) => prior.applyRoot(new Float64Array(prior.rank).with(k, 1)));
  const g = await Promise.all(root.map(flow));
  const covariance = invertDefinite(
    square(prior.rank, (j, k) => Number(j === k) + dotProduct(g[j], g[k]) / NOISE_SD ** 2),
  );
  const mean = prior.applyRoot(
    apply(
      covariance,
      g.map((column) => dotProduct(column, data) / NOISE_SD ** 2),
    ),
  );
  const sd = range(prior.size).map((i) => {
    const row = root.map((column) => column[i]);
    return Math.sqrt(dotProduct(row, apply(covariance, row)));
  });

  const found = await samplePosterior({ problem: { model, prior }, data, noiseSd: NOISE_SD, sampler: "pcn", ...run });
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
  const cases = { half: {}, quarter: { end: Math.PI / 2 }, "quarter, plain prior": { end: Math.PI / 2, plain: true } };
  for (const [name, arc] of Object.entries(cases)) {
    const found = await arcInversion(arc, { chains: 1, burnIn: 5000, draws: 5000, stepSize: 0.01 });
    arcs[name] = {
      accepted: percent(found.acceptance),
      "truth within the 95% band": percent(found.covered),
      "root mean square error of log κ": figure(found.error),
      "second difference at an end": figure(found.kink),
      "slope at the far end over the truth's": name === "half" ? "" : figure(found.endSlope),
      "largest R-hat": figure(found.rHat),
    };
  }
  printColumns("The diffusivity on an ellipse. The paper accepts 40 to 60%", arcs);

  const heats: Record<string, Record<string, string>> = {};
  for (const [name, heat, stepSize] of [
    ["half an ellipse", arcHeat(), 0.005],
    ["half a torus", torusHeat(), 0.006],
  ] as const) {
    const found = await heatIdentity(heat, { chains: 1, burnIn: 20_000, draws: 100_000, stepSize });
    heats[name] = {
      accepted: percent(found.acceptance),
      "error of the mean, in standard errors": figure(found.meanScore),
      "error of the deviation, in standard errors": figure(found.sdScore),
      "the largest of either": figure(found.worstScore),
      "relative error of the deviation": percent(found.sdError),
      "largest R-hat": figure(found.rHat),
    };
  }
  printColumns("The first temperature against its closed form, as root mean squares over the points", heats);
}
