import type { Span } from "../../partitions/time-slabs.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import type { Scales } from "./scales.js";

/** Where a field is shared among ranks, each has a share of these, and their sums are meant. */
export interface PriorTerms {
  /** log|Q| */
  readonly logDeterminant: number;
  /** Its derivatives by the logarithms of rangeSpace, rangeTime and sigma, and then of any stretches. */
  readonly slopes: readonly number[];
  /** The inner products g_iᵀ Q⁻¹ g_j of the vectors that were given. */
  readonly gram: Matrix;
  /** ε·Σ_i Q_ii·(Q⁻¹)_ii, where no other bound covers it. */
  readonly rounding?: number;
}

export const indefinite = ({ rows }: Matrix): PriorTerms => ({
  logDeterminant: NaN,
  slopes: [],
  gram: matrix(rows, rows),
});

/** What needs a factorisation of the prior precision Q. Blocks have a row for each vector. */
export interface PriorAlgebra {
  /** The log-determinant is NaN if rounding has left Q indefinite. */
  evaluate(scales: Scales, vectors: Matrix): PriorTerms;
  /** Turns a whole vector of white noise into a draw with covariance Q⁻¹. Undefined if Q is indefinite. */
  colour(scales: Scales, noise: Float64Array): Float64Array | undefined;
}

/** A rank's part of a field: all the nodes at some knots, which `byNode` trades for some nodes at all the knots. */
export interface FieldShare {
  readonly ownNodes: Span;
  byNode(x: Float64Array, rows: number): Float64Array;
}

export const wholeField = (nodes: number): FieldShare => ({ ownNodes: { from: 0, to: nodes }, byNode: (x) => x });

/** Swaps the two outer indices of an array indexed by (outer, inner, vector). */
export function swapAxes(data: Float64Array, outer: number, inner: number, vectors: number): Float64Array {
  const swapped = new Float64Array(outer * inner * vectors);
  for (let a = 0, p = 0; a < outer; a++) {
    for (let b = 0; b < inner; b++)
      for (let r = 0; r < vectors; r++) swapped[(b * outer + a) * vectors + r] = data[p++];
  }
  return swapped;
}
