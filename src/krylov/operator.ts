import type { Matrix } from "../dense/matrix.js";
import type { BlockPool } from "./block-pool.js";

// Blocks have a row for each vector and a column for each unknown, with no gaps. Each vector has its own Krylov space;
// a block only lets one pass over the matrix serve them all.

/** A symmetric linear map, or one rank's rows of it. */
export interface Operator {
  readonly size: number;
  apply(x: Matrix, into: Matrix): void;
  /** Adds up the ranks' parts of some inner products. Absent where one rank has all the rows. */
  readonly sum?: (parts: Float64Array) => Float64Array;
}

/** into ← M⁻¹r */
export type Precondition = (r: Matrix, into: Matrix) => void;

/** A preconditioner in the form M = L Lᵀ. */
export interface SplitPreconditioner {
  /** Of L Lᵀ, or this rank's part of it. */
  readonly logDeterminant: number;
  /** L⁻¹x */
  forward(x: Matrix): Matrix;
  /** L⁻ᵀx */
  backward(x: Matrix): Matrix;
}

export function preconditionOf({ forward, backward }: SplitPreconditioner): Precondition {
  return (r, into) => into.data.set(backward(forward(r)).data);
}

export interface KrylovOutcome {
  readonly stop: "converged" | "iteration-limit";
  readonly iterations: number;
}

export interface KrylovOptions {
  /** On the preconditioned residual, relative to its first value. */
  readonly tolerance: number;
  readonly mostIterations: number;
  readonly pool?: BlockPool;
}

/** The inner product of each vector of x with its own of y. */
export function innerProducts(
  { sum }: Pick<Operator, "sum">,
  { rows, data: x }: Matrix,
  { data: y }: Matrix,
): Float64Array {
  const products = new Float64Array(rows);
  for (let p = 0; p < x.length; p += rows) for (let r = 0; r < rows; r++) products[r] += x[p + r] * y[p + r];
  return sum ? sum(products) : products;
}

/** y ← y + scale·x, with a scale for each vector. */
export function addScaled({ rows, data: y }: Matrix, scale: Float64Array, { data: x }: Matrix): void {
  for (let p = 0; p < y.length; p += rows) for (let r = 0; r < rows; r++) y[p + r] += scale[r] * x[p + r];
}

/** y ← scale·y + x */
export function scaleAndAdd({ rows, data: y }: Matrix, scale: Float64Array, { data: x }: Matrix): void {
  for (let p = 0; p < y.length; p += rows) for (let r = 0; r < rows; r++) y[p + r] = scale[r] * y[p + r] + x[p + r];
}

export function rescale({ rows, data }: Matrix, scale: Float64Array): void {
  for (let p = 0; p < data.length; p += rows) for (let r = 0; r < rows; r++) data[p + r] *= scale[r];
}

export const negated = (values: Float64Array): Float64Array => values.map((value) => -value);
