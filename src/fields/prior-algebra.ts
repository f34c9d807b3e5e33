import type { Matrix } from "../dense/matrix.js";
import type { Scales } from "./scales.js";

export interface PriorTerms {
  /** log|Q| */
  readonly logDeterminant: number;
  /** Its derivatives by the logarithms of rangeSpace, rangeTime and sigma. */
  readonly slopes: readonly number[];
  /** The inner products g_iᵀ Q⁻¹ g_j of the vectors that were given. */
  readonly gram: Matrix;
}

/** What needs a factorisation of the prior precision Q. Blocks have a row for each vector. */
export interface PriorAlgebra {
  /** Undefined if rounding has left Q indefinite. */
  evaluate(scales: Scales, vectors: Matrix): PriorTerms | undefined;
  /** Turns a vector of white noise into a draw with covariance Q⁻¹. Undefined as above. */
  colour(scales: Scales, noise: Float64Array): Float64Array | undefined;
}
