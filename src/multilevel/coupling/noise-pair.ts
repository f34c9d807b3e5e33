import type { Random } from "../../numerics/random.js";

/** One white noise, integrated against the basis functions of two meshes. */
export interface NoisePair {
  draw(random: Random): [fine: Float64Array, coarse: Float64Array];
  /** Xv, for the covariance X = ∫ φ_fine φ_coarseᵀ of the two. */
  cross(v: Float64Array): Float64Array;
  /** Only on nested meshes is the coarse noise a function of the fine. */
  restrict?(fine: Float64Array): Float64Array;
}

/**
 * Fine noise given the coarse b: a fresh pair (f, c) is corrected to f + X M⁻¹(b − c), with the coarse mass matrix M. The
 * meshes need not be nested.
 */
export function refineNoise(
  pair: NoisePair,
  solveMass: (b: Float64Array) => Float64Array,
  given: Float64Array,
  random: Random,
): Float64Array {
  const [fine, coarse] = pair.draw(random);
  for (let i = 0; i < coarse.length; i++) coarse[i] = given[i] - coarse[i];
  const correction = pair.cross(solveMass(coarse));
  for (let i = 0; i < fine.length; i++) fine[i] += correction[i];
  return fine;
}
