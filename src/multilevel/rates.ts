// How a hierarchy converges, and what that says of the levels beyond it.
import type { Findings, LevelSummary, Rates } from "./findings.js";

export const meanSquare = (values: Float64Array): number =>
  values.reduce((sum, value) => sum + value * value, 0) / values.length;

export const sizeOf = (values: Float64Array): number => Math.sqrt(meanSquare(values));

/** The slope of log₂ of the positive values against x, by least squares. NaN with fewer than two. */
function slopeOf(values: readonly number[], x: readonly number[]): number {
  const points = values.map((value, l) => [x[l], Math.log2(value)]).filter(([, y]) => Number.isFinite(y));
  const centre = points.reduce((sum, [at]) => sum + at, 0) / points.length;
  const moment = (axis: number) => points.reduce((sum, point) => sum + (point[0] - centre) * point[axis], 0);
  return moment(1) / moment(0);
}

/** Fitted to the levels from 1 on, against their numbers or some other x. */
export function ratesOf(levels: readonly LevelSummary[], x: readonly number[] = levels.map((_, l) => l)): Rates {
  const slope = (of: (level: LevelSummary) => number) => slopeOf(levels.slice(1).map(of), x.slice(1));
  return {
    alpha: -slope(({ correction }) => sizeOf(correction)),
    beta: -slope(({ variance }) => variance),
    gamma: slope(({ cost }) => cost),
  };
}

/** A fit to a few noisy corrections can give any slope, so extrapolation keeps to those that are usual. */
export const usualAlpha = (fitted: number): number => (Number.isNaN(fitted) ? 1 : Math.min(Math.max(fitted, 0.5), 2));

/** A rate above 1 lets a run stop early, so it is believed only less two of its standard errors. */
function believedAlpha(levels: readonly LevelSummary[]): number {
  const [fitted, centre] = [ratesOf(levels).alpha, levels.length / 2];
  let [noise, spread] = [0, 0];
  for (let l = 1; l < levels.length; l++) {
    const { correction, variance, samples } = levels[l];
    noise += ((l - centre) ** 2 * variance) / (samples * meanSquare(correction));
    spread += (l - centre) ** 2;
  }
  return usualAlpha(Math.max(fitted - (2 * Math.sqrt(noise)) / (spread * Math.LN2) || 0, Math.min(fitted, 1)));
}

/** The sum of all further corrections. The last may be small by chance, so the two before it have a say. */
export function biasOf(levels: readonly LevelSummary[], alpha = believedAlpha(levels)): Float64Array {
  const latest = levels.slice(1).reverse().slice(0, 3);
  return levels[0].correction.map((_, j) => {
    const sizes = latest.map(({ correction }, k) => Math.abs(correction[j]) / 2 ** (alpha * k));
    return sizes.length > 0 ? Math.max(...sizes) / (2 ** alpha - 1) : NaN;
  });
}

/** What follows from the levels alone. */
export function trendOf(
  levels: readonly LevelSummary[],
  sizes?: readonly number[],
  alpha?: number,
): Pick<Findings, "levels" | "bias" | "rates" | "ratesBySize"> {
  const bySize = sizes && { ratesBySize: ratesOf(levels, sizes.map(Math.log2)) };
  return { levels, bias: biasOf(levels, alpha), rates: ratesOf(levels), ...bySize };
}

/** The sum of the terms. */
export const estimateOf = (levels: readonly LevelSummary[]): Float64Array =>
  levels[0].correction.map((_, j) => levels.reduce((sum, { correction }) => sum + correction[j], 0));
