import { transposed, type Matrix } from "../dense/matrix.js";
import { PURPOSE, randomOf } from "../numerics/random.js";
import { eigenpairsOf, randomised, type EigenRequest } from "./eigenpairs.js";

/**
 * The diagonal of a covariance as Σ μ_k v_k ⊙ v_k over its leading eigenpairs, by two passes with no oversampling (Villa,
 * Petra and Ghattas, "hIPPYlib", equation 33). It lacks the other modes' variance. `apply` takes a row for each vector.
 */
export function lowRankDiagonal(
  apply: (block: Matrix) => Matrix,
  request: Omit<EigenRequest, "random">,
  seed: number,
): { variances: Float64Array; solves: number } {
  const random = randomOf({ seed, purpose: PURPOSE.probes, draw: 0 });
  let solves = 0;
  const { values, vectors } = eigenpairsOf(randomised({ ...request, random }, 0, 2), (columns) => {
    solves += columns.columns;
    return transposed(apply(transposed(columns)));
  });
  const variances = new Float64Array(request.size);
  for (let k = 0, p = 0; k < values.length; k++)
    for (let i = 0; i < variances.length; i++) variances[i] += values[k] * vectors.data[p++] ** 2;
  return { variances, solves };
}
