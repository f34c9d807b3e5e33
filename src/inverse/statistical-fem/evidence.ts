// Repeated readings y = P(u + d) + e of one solution u, with a mismatch d and an error e that are new each time. With S the
// covariance of Pd + e, the mean of n readings has the covariance PCPᵀ + S/n, and their scatter about it tells of S alone.
import type { Kernels } from "../../dense/kernels.js";
import { matrix, transposed, type Matrix } from "../../dense/matrix.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { stepped } from "../newton-cg.js";

export interface Evidence {
  /** The readings' mean less the model's. */
  readonly innovation: Float64Array;
  /** How far the readings lie from the model's mean, as a root mean square. */
  readonly spread: number;
  /** The Cholesky factor of PCPᵀ + S/n. Undefined if that is singular to working precision. */
  factorOfMean(error: Float64Array): Matrix | undefined;
  /** NaN if a covariance is singular. */
  logLikelihood(error: Float64Array): number;
}

/** `data` are the readings one after the other, `predicted` is Pū, and `seen` is PCPᵀ. An `error` is S. */
export function evidenceOf(
  data: Float64Array,
  predicted: Float64Array,
  seen: Float64Array,
  kernels: Kernels,
): Evidence {
  const [count, repeats] = [predicted.length, data.length / predicted.length];
  const average = new Float64Array(count);
  data.forEach((value, p) => (average[p % count] += value / repeats));
  const innovation = stepped(average, -1, predicted);
  const centred = data.map((value, p) => value - average[p % count]);
  const scatter = transposed(matrix(count, repeats, centred)).data;

  function factorOf(covariance: Float64Array): Matrix | undefined {
    const factor = matrix(count, count, covariance);
    return kernels.potrf(factor) < 0 ? factor : undefined;
  }
  const factorOfMean = (error: Float64Array) => factorOf(stepped(seen, 1 / repeats, error));

  /** The sum of the rows' whitened squares, and so many logarithms of the covariance's determinant. */
  function deviance(factor: Matrix | undefined, rows: Float64Array, determinants: number): number {
    if (!factor) return NaN;
    const white = matrix(rows.length / count, count, rows.slice());
    kernels.trsm(factor, true, white);
    let sum = dotProduct(white.data, white.data);
    for (let i = 0; i < count; i++) sum += 2 * determinants * Math.log(factor.data[i * (count + 1)]);
    return sum;
  }

  function logLikelihood(error: Float64Array): number {
    const ofMean = deviance(factorOfMean(error), innovation, 1) + count * Math.log(repeats);
    const ofScatter = repeats > 1 ? deviance(factorOf(error.slice()), scatter, repeats - 1) : 0;
    return -(ofMean + ofScatter + data.length * Math.log(2 * Math.PI)) / 2;
  }

  const spread = Math.sqrt(dotProduct(innovation, innovation) / count + dotProduct(scatter, scatter) / data.length);
  return { innovation, spread, factorOfMean, logLikelihood };
}
