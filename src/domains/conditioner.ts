import type { Matrix } from "../dense/matrix.js";
import type { Square, Vector } from "../numerics/small-matrix.js";
import type { Seams } from "./seams.js";
import type { Spread } from "./spread.js";
import type { StencilValues } from "./stencil.js";

/** The Monte Carlo errors of what was not computed exactly. */
export interface SamplingErrors {
  /** The standard error of the log-determinant. */
  readonly logDeterminant: number;
  /** The covariance of the traces. */
  readonly traces: Square;
  /** Of the field's variances: the largest relative standard error, and their root mean square. */
  readonly largest: number;
  readonly typical: number;
  /** The most that a solve or a draw took. */
  readonly iterations: number;
}

/** What the evidence needs of Σ = Q⁻¹. Numbers are whole on every rank, and arrays are this rank's part. */
export interface Conditioned {
  /** Of Q. NaN where the method cannot tell it. */
  readonly logDeterminant: number;
  /** Σb */
  readonly solution: Float64Array;
  /** tr(ΣD) for each of the derivatives D. */
  readonly traces: Vector;
  /** Σ on the kept slots of each knot, and 0 where a slot reaches past the last. The next call overwrites it. */
  readonly kept: Float64Array;
  /** Σ on the corner's entries, on rank 0. */
  readonly corner: Float64Array;
  readonly errors?: SamplingErrors;
  /** With those, the standard error of each variance of the field. */
  readonly varianceErrors?: Float64Array;
  /** Where parts meet in space: what to add to `kept` on each seam, knot by knot. */
  readonly seams?: { readonly layout: Seams; readonly corrections: Float64Array };
}

/** One rank's part of a solver for the matrices of one stencil. Every rank makes the same calls at the same time. */
export interface Conditioner {
  readonly spread: Spread;
  /** The stencil's data: a record of `dataSlots` numbers for each of this rank's knots. */
  setData(records: Float64Array): void;
  /** Undefined where rounding leaves the matrix indefinite. Only rank 0's corners are read. */
  condition(values: StencilValues, b: Float64Array, derivatives: readonly StencilValues[]): Conditioned | undefined;
  /** Readies solves and draws with these values, as `condition` does too. False where the matrix is indefinite. */
  prepare(values: StencilValues): boolean;
  /** Σb, for the latest values. */
  solve(b: Matrix): Matrix | undefined;
  /** Draws with mean 0 and covariance Σ, from number `first` on. They depend on the parts, and not on the ranks. */
  draw(seed: number, first: number, count: number): Matrix | undefined;
  /** The inner products b_iᵀ Σ b_j, for the latest values. A block has a row for each vector. */
  inverseGram(b: Matrix): Matrix | undefined;
}
