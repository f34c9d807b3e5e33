// Repeated readings y = P(u + d) + e of one solution u, with a mismatch d and an error e that are new each time. With S the
// covariance of Pd + e, the mean of n readings has the covariance PCPᵀ + S/n, and their scatter about it tells of S alone.
import type { Kernels } from "../../dense/kernels.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import { InputError } from "../../errors.js";
import type { SolutionPrior } from "./solution-prior.js";

export interface Readings {
  /** Pᵀ: a column for each sensor. */
  readonly sensors: Matrix;
  /** A column for each reading. */
  readonly values: Matrix;
}

/** The Cholesky factor's inverse on rows, in place, and the logarithm of the determinant. */
function whitening(kernels: Kernels, covariance: Matrix) {
  if (kernels.potrf(covariance) >= 0)
    throw new InputError("The readings' covariance is singular to working precision. Raise noiseSd.");
  let logDeterminant = 0;
  for (let i = 0; i < covariance.rows; i++) logDeterminant += 2 * Math.log(covariance.data[i * (covariance.rows + 1)]);
  return { logDeterminant, whiten: (rows: Matrix): Matrix => (kernels.trsm(covariance, true, rows), rows) };
}

const squareOf = ({ data }: Matrix) => data.reduce((sum, value) => sum + value ** 2, 0);

/** Posterior variances that the selected inverse gives must be within this share of the exact ones, where that is tried. */
const TRUSTED = 1e-3;
const TRIED_UNKNOWNS = 16;

export function conditioning(prior: SolutionPrior, { sensors, values }: Readings, kernels: Kernels) {
  const [size, count, repeats] = [sensors.rows, sensors.columns, values.columns];
  const pulled = prior.rootTransposed(sensors);
  const seen = productOf(kernels, pulled, true, pulled);
  const predicted = productOf(kernels, sensors, true, matrix(size, 1, prior.mean)).data;
  const average = new Float64Array(count);
  values.data.forEach((value, p) => (average[p % count] += value / repeats));
  const scatter = () =>
    matrix(
      repeats,
      count,
      values.data.map(
        (_, p) => values.data[(p % repeats) * count + Math.floor(p / repeats)] - average[Math.floor(p / repeats)],
      ),
    );
  const innovation = () =>
    matrix(
      1,
      count,
      average.map((value, i) => value - predicted[i]),
    );
  const ofAverage = (error: Matrix) =>
    whitening(
      kernels,
      matrix(
        count,
        count,
        seen.data.map((value, p) => value + error.data[p] / repeats),
      ),
    );

  /** `error` is S. */
  function logLikelihood(error: Matrix): number {
    const [whole, own] = [ofAverage(error), whitening(kernels, matrix(count, count, error.data.slice()))];
    const squares = squareOf(whole.whiten(innovation())) + squareOf(own.whiten(scatter()));
    const logDeterminant = whole.logDeterminant + count * Math.log(repeats) + (repeats - 1) * own.logDeterminant;
    return -(squares + logDeterminant + count * repeats * Math.log(2 * Math.PI)) / 2;
  }

  /** The precision of u is ill-conditioned, so its selected inverse is tried where the data leave least of the variance. */
  function priorVariances(explained: Float64Array): Float64Array {
    const [all, found] = [Array.from(explained.keys()), prior.variancesByInversion()];
    if (!found) return prior.variancesAt(all);
    const tried = all
      .filter((i) => found[i] !== 0)
      .sort((i, j) => explained[j] / found[j] - explained[i] / found[i])
      .slice(0, TRIED_UNKNOWNS);
    const isSound = prior
      .variancesAt(tried)
      .every((exact, k) => Math.abs(found[tried[k]] - exact) <= TRUSTED * (exact - explained[tried[k]]));
    return isSound ? found : prior.variancesAt(all);
  }

  function posterior(error: Matrix) {
    const { whiten } = ofAverage(error);
    const gains = whiten(prior.root(pulled));
    const change = productOf(kernels, gains, false, whiten(innovation()), true).data;
    const explained = new Float64Array(size);
    gains.data.forEach((gain, p) => (explained[p % size] += gain ** 2));
    const before = priorVariances(explained);
    return {
      mean: prior.mean.map((value, i) => value + change[i]),
      priorVariances: before,
      variances: before.map((variance, i) => Math.max(variance - explained[i], 0)),
    };
  }

  /** How far the readings lie from the model's mean, as a root mean square. */
  const spread = Math.sqrt(squareOf(innovation()) / count + squareOf(scatter()) / (count * repeats));
  return { logLikelihood, posterior, spread };
}
