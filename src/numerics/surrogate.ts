import { choleskyRows, invertDefinite, solveDefinite, square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";
import { harden, soften, softSlope, trendAt } from "./trend.js";
import type { Observation, Trend } from "./trend.js";

/** A cheap stand-in for the drop of a log density, as a function of t = x − mode. */
export interface Surrogate {
  /** Infinite where the nearest point tried is one that failed. */
  readonly dropAt: (t: Vector) => number;
  /** The gradient of the trend alone. */
  readonly slopeAt: (t: Vector) => Vector;
  /** Coordinates in which the points tried are spread alike in every direction. */
  readonly whiten: (t: Vector) => Vector;
}

/** Gradients are interpolated too if that makes no more equations than this. */
const MOST_EQUATIONS = 400;

export function squaredDistance(a: Vector, b: Vector): number {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += (a[j] - b[j]) ** 2;
  return sum;
}

/** The upper triangular W with WᵀW the inverse of the points' covariance, to which a little of `covariance` gives full rank. */
function whitening(points: readonly Vector[], covariance: Square): Square {
  const d = covariance.length;
  const mean = covariance.map((_, j) => points.reduce((sum, t) => sum + t[j], 0) / points.length);
  const scatter = (i: number, j: number) =>
    points.reduce((sum, t) => sum + (t[i] - mean[i]) * (t[j] - mean[j]), covariance[i][j]);
  const factor = choleskyRows(invertDefinite(square(d, (i, j) => scatter(i, j) / points.length)));
  return square(d, (i, j) => factor[j][i] ?? 0);
}

/**
 * The covariances of values (component 0) and partial derivatives (the next `width` − 1) at the centres, under
 * Matérn's kernel (1 + r + r²/3) exp(−r). Each row ends with its diagonal block.
 */
function kernelMatrix(centres: readonly Vector[], width: number): number[][] {
  const rows = Array.from({ length: centres.length * width }, (): number[] => []);
  centres.forEach((y, i) => {
    for (const z of centres.slice(0, i + 1)) {
      const r = Math.sqrt(squaredDistance(y, z));
      const e = Math.exp(-r) / 3;
      for (let a = 0; a < width; a++) {
        const row = rows[i * width + a];
        const along = a === 0 ? 0 : y[a - 1] - z[a - 1];
        row.push(a === 0 ? (3 + 3 * r + r * r) * e : -(1 + r) * e * along);
        for (let b = 1; b < width; b++) {
          const across = y[b - 1] - z[b - 1];
          row.push(a === 0 ? (1 + r) * e * across : ((a === b ? 1 + r : 0) - along * across) * e);
        }
      }
    }
  });
  return rows;
}

/**
 * The trend, with what it misses kriged on the softened scale (Morris, Mitchell and Ylvisaker, "Bayesian design and
 * analysis of computer experiments: use of derivatives in surface prediction"). Far from the points the trend is left.
 */
export function surrogateOf(
  trend: Trend,
  observations: readonly Observation[],
  failures: readonly Vector[],
  covariance: Square,
): Surrogate {
  const d = covariance.length;
  const sum = new Float64Array(d + 1);
  const w = whitening([...observations.map(({ t }) => t), ...failures], covariance);
  const whiten = (t: Vector) =>
    w.map((row, i) => {
      let y = 0;
      for (let j = i; j < d; j++) y += row[j] * t[j];
      return y;
    });
  const centres = observations.map(({ t }) => whiten(t));
  const holes = failures.map(whiten);
  const width = centres.length * (d + 1) <= MOST_EQUATIONS ? d + 1 : 1;

  const missed = observations.flatMap(({ t, drop, slope }) => {
    const [value, ...modelled] = trendAt(trend, t, sum);
    // The gradient g in t is Wᵀ times that in the white coordinates, and Wᵀ is lower triangular.
    const white: number[] = [];
    for (let j = 0; j < width - 1; j++) {
      const g = softSlope(drop) * slope[j] - softSlope(value) * modelled[j];
      white.push(white.reduce((rest, known, k) => rest - w[k][j] * known, g) / w[j][j]);
    }
    return [soften(drop) - soften(value), ...white];
  });
  const kernel = kernelMatrix(centres, width);
  // A point far down a cliff is followed loosely, lest the interpolant ring where the mass is.
  const slack = (i: number) => 1e-6 + 1e-3 * (Math.min(observations[Math.floor(i / width)].drop, 1e4) / 8) ** 4;
  kernel.forEach((row, i) => (row[i] += slack(i)));
  // The slack makes the matrix definite even if two points coincide.
  const weights = solveDefinite(kernel, missed) as Vector;

  function dropAt(t: Vector): number {
    const y = whiten(t);
    let soft = soften(trendAt(trend, t, sum)[0]);
    let nearest = Infinity;
    for (let i = 0; i < centres.length; i++) {
      const z = centres[i];
      const squared = squaredDistance(y, z);
      let along = 0;
      for (let b = 1; b < width; b++) along += weights[i * width + b] * (y[b - 1] - z[b - 1]);
      const r = Math.sqrt(squared);
      soft += (weights[i * width] * (3 + 3 * r + squared) + (1 + r) * along) * (Math.exp(-r) / 3);
      if (squared < nearest) nearest = squared;
    }
    return Number.isNaN(soft) || holes.some((hole) => squaredDistance(y, hole) < nearest) ? Infinity : harden(soft);
  }
  return { dropAt, slopeAt: (t) => Array.from(trendAt(trend, t, sum).subarray(1)), whiten };
}
