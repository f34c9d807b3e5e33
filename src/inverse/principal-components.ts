import type { Kernels } from "../dense/kernels.js";
import { matrix } from "../dense/matrix.js";
import { productOf } from "../dense/orthonormal.js";
import { eigenpairsOf, lanczos } from "../krylov/eigenpairs.js";
import type { Random } from "../numerics/random.js";
import { dotProduct } from "../numerics/small-matrix.js";

export interface PrincipalComponent {
  /** Of length 1. */
  readonly direction: Float64Array;
  /** Of the draws along it. */
  readonly sd: number;
  /** Of the draws' whole variance. */
  readonly share: number;
  /** Each draw's distance from the mean along it. */
  readonly scores: Float64Array;
}

/** The leading axes of draws about their known mean, in the plain inner product of their entries. */
export function principalComponents(
  draws: Float64Array,
  mean: Float64Array,
  most: number,
  kernels: Kernels,
  random: Random,
): PrincipalComponent[] {
  const [size, count] = [mean.length, draws.length / mean.length];
  const rank = Math.min(most, size, count);
  if (rank === 0) return [];
  const centred = draws.map((value, p) => value - mean[p % size]);
  const [columns, total] = [matrix(size, count, centred), dotProduct(centred, centred)];
  const { values, vectors } = eigenpairsOf(lanczos({ size, rank, random, kernels }), (x) =>
    productOf(kernels, columns, false, productOf(kernels, columns, true, x)),
  );
  const positive = Array.from(values).filter((value) => value > 0);
  return positive.map((value, k) => {
    const direction = vectors.data.slice(k * size, (k + 1) * size);
    const scores = productOf(kernels, columns, true, matrix(size, 1, direction)).data;
    return { direction, sd: Math.sqrt(value / count), share: value / total, scores };
  });
}
