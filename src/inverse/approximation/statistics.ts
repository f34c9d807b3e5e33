// The Gaussian that stands for the approximation error ε: on its own (equations 49 and 50 of Nicholson, Petra and Kaipio),
// or given the field β (their footnote to equation 31).
import type { Kernels } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import { combination, joinArrays } from "../../numerics/arrays.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { principalComponents } from "../principal-components.js";
import type { Trend } from "./trend.js";

export interface ErrorStatistics {
  readonly mean: Float64Array;
  readonly covariance: Float64Array;
}

const averageOf = (draws: readonly Float64Array[]) =>
  combination(draws, new Float64Array(draws.length).fill(1)).map((sum) => sum / draws.length);

/** A column for each draw. */
function centred(draws: readonly Float64Array[]) {
  const mean = averageOf(draws);
  return {
    mean,
    gaps: matrix(
      mean.length,
      draws.length,
      joinArrays(draws).map((value, p) => value - mean[p % mean.length]),
    ),
  };
}

export function statisticsOf(errors: readonly Float64Array[], kernels: Kernels): ErrorStatistics {
  const { mean, gaps } = centred(errors);
  return { mean, covariance: productOf(kernels, gaps, false, gaps, true).data.map((sum) => sum / (errors.length - 1)) };
}

/** Each component takes a degree of freedom from the covariance, so there is at most one for every few draws. */
const [MOST_COMPONENTS, DRAWS_PER_COMPONENT] = [100, 4];

/** A component with less than this share of the fields' variance is rounding. */
const RESOLVED = 1e-12;

/**
 * With fewer draws than nodes, a regression of ε on all of β would fit every draw and leave a covariance of 0. So ε is
 * regressed on the k leading principal components of the r draws of β. Generalised cross-validation estimates what that
 * misses in a new draw, as the residuals' squares times (r − 1)/(r − 1 − k)². This is the covariance, and it chooses k.
 */
export function conditionalStatistics(
  errors: readonly Float64Array[],
  fields: readonly Float64Array[],
  kernels: Kernels,
  seed: number,
): ErrorStatistics & { readonly trend: Trend } {
  const [{ mean, gaps }, centre, draws] = [centred(errors), averageOf(fields), errors.length];
  const most = Math.min(MOST_COMPONENTS, Math.floor(draws / DRAWS_PER_COMPONENT));
  const random = randomOf({ seed, purpose: PURPOSE.probes, draw: 0 });
  const components = principalComponents(joinArrays(fields), centre, most, kernels, random)
    .filter(({ share }) => share > RESOLVED)
    .map(({ direction, scores }) => {
      // The components' scores are orthogonal, so each has a regression of its own.
      const [row, weight] = [matrix(1, draws, scores), dotProduct(scores, scores)];
      const slope = productOf(kernels, gaps, false, row, true).data.map((sum) => sum / weight);
      return { direction, row, weight, slope };
    });

  // Each datum counts by its share of its own variance, whatever its units.
  const squares = new Float64Array(mean.length);
  gaps.data.forEach((gap, p) => (squares[p % mean.length] += gap * gap));
  const factorOf = (k: number) => (draws - 1) / (draws - 1 - k) ** 2;
  let left = squares.filter((sum) => sum > 0).length;
  const misses = [left * factorOf(0)];
  for (const { slope, weight } of components) {
    slope.forEach((value, i) => (left -= squares[i] > 0 ? (weight * value ** 2) / squares[i] : 0));
    misses.push(left * factorOf(misses.length));
  }
  const kept = components.slice(0, misses.indexOf(Math.min(...misses)));

  for (const { slope, row } of kept) kernels.gemm(-1, matrix(mean.length, 1, slope), false, row, false, 1, gaps);
  return {
    mean,
    covariance: productOf(kernels, gaps, false, gaps, true).data.map((sum) => sum * factorOf(kept.length)),
    trend: { centre, directions: kept.map(({ direction }) => direction), slopes: kept.map(({ slope }) => slope) },
  };
}
