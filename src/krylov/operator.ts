import type { Matrix } from "../dense/matrix.js";

// Blocks have a row for each vector and a column for each unknown, with no gaps. Each vector has its own Krylov space;
// a block only lets one pass over the matrix serve them all.

/** A symmetric linear map, or one rank's rows of it. */
export interface Operator {
  readonly size: number;
  apply(x: Matrix): Matrix;
  /** Adds up the ranks' parts of some inner products. Absent where one rank has all the rows. */
  readonly sum?: (parts: Float64Array) => Float64Array;
}

/** A preconditioner in the form L Lᵀ. */
export interface SplitPreconditioner {
  /** Of L Lᵀ, or this rank's part of it. */
  readonly logDeterminant: number;
  /** L⁻¹x */
  forward(x: Matrix): Matrix;
  /** L⁻ᵀx */
  backward(x: Matrix): Matrix;
}

export type KrylovStop = "converged" | "iteration-limit";

export interface KrylovOptions {
  /** On the preconditioned residual, relative to its first value. */
  readonly tolerance: number;
  readonly mostIterations: number;
}

/** The inner product of each vector of x with its own of y. */
export function innerProducts({ sum }: Operator, x: Matrix, y: Matrix): Float64Array {
  const { rows, data } = x;
  const products = new Float64Array(rows);
  for (let p = 0; p < data.length; p += rows) for (let r = 0; r < rows; r++) products[r] += data[p + r] * y.data[p + r];
  return sum ? sum(products) : products;
}

/** y ← y + scale·x, with a scale for each vector. */
export function addScaled(y: Matrix, scale: Float64Array, x: Matrix): void {
  const { rows, data } = y;
  for (let p = 0; p < data.length; p += rows) for (let r = 0; r < rows; r++) data[p + r] += scale[r] * x.data[p + r];
}

export function rescale({ rows, data }: Matrix, scale: Float64Array): void {
  for (let p = 0; p < data.length; p += rows) for (let r = 0; r < rows; r++) data[p + r] *= scale[r];
}

export const negated = (values: Float64Array): Float64Array => values.map((value) => -value);
