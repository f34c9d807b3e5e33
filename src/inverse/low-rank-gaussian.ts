import { dotProduct } from "../numerics/small-matrix.js";

/** In the prior's own coordinates: the Gaussian about `centre` whose precision is G = I + WΛWᵀ. It is plain data. */
export interface LowRankGaussian {
  readonly centre: Float64Array;
  /** Λ, falling. Each is above −1. */
  readonly eigenvalues: Float64Array;
  /** W's orthonormal columns, one after the other. */
  readonly basis: Float64Array;
}

export const directionOf = ({ centre, basis }: LowRankGaussian, k: number): Float64Array =>
  basis.subarray(k * centre.length, (k + 1) * centre.length);

/** G^power · x = x + W((1 + Λ)^power − 1)Wᵀx. The power −1 is the covariance, and −½ turns white noise into a draw. */
export function applyPower(gaussian: LowRankGaussian, power: number, x: Float64Array): Float64Array {
  const y = x.slice();
  gaussian.eigenvalues.forEach((lambda, k) => {
    const w = directionOf(gaussian, k);
    const weight = Math.expm1(power * Math.log1p(lambda)) * dotProduct(w, x);
    for (let i = 0; i < y.length; i++) y[i] += weight * w[i];
  });
  return y;
}
