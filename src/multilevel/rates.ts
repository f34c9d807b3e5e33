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

/** The sum of all further corrections. The last may be small by chance, so the one before it has a say. */
export function biasOf(levels: readonly LevelSummary[], alpha = usualAlpha(ratesOf(levels).alpha)): Float64Array {
  const [last, before] = levels.slice(1).reverse() as (LevelSummary | undefined)[];
  return levels[0].correction.map((_, j) => {
    const size = Math.max(Math.abs(last?.correction[j] ?? NaN), Math.abs(before?.correction[j] ?? 0) / 2 ** alpha);
    return size / (2 ** alpha - 1);
  });
}

export const estimateOf = (levels: readonly LevelSummary[]): Float64Array =>
  levels[0].correction.map((_, j) => levels.reduce((sum, { correction }) => sum + correction[j], 0));

/** What follows from the levels alone. */
export function trendOf(
  levels: readonly LevelSummary[],
  sizes?: readonly number[],
  alpha?: number,
): Pick<Findings, "levels" | "bias" | "rates" | "ratesBySize"> {
  const bySize = sizes && { ratesBySize: ratesOf(levels, sizes.map(Math.log2)) };
  return { levels, bias: biasOf(levels, alpha), rates: ratesOf(levels), ...bySize };
}
