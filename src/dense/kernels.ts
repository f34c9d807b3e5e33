import type { Matrix } from "./matrix.js";

export type KernelName = "wasm" | "blas";
export type KernelChoice = KernelName | "auto";

/** Eigenvalues in ascending order, and orthonormal eigenvectors as columns. */
export interface Eigensystem {
  readonly values: Float64Array;
  readonly vectors: Matrix;
}

/**
 * All O(n³) work. Symmetric and triangular matrices are their lower triangles: the rest of such a matrix is never
 * read, and may be overwritten where it is an output. With `beta` 0, what `c` held does not matter.
 */
export interface Kernels {
  readonly name: KernelName;
  /** c ← alpha·op(a)·op(b) + beta·c */
  gemm(alpha: number, a: Matrix, transposeA: boolean, b: Matrix, transposeB: boolean, beta: 0 | 1, c: Matrix): void;
  /** c ← alpha·a·aᵀ + beta·c, for symmetric c */
  syrk(alpha: number, a: Matrix, beta: 0 | 1, c: Matrix): void;
  /** c ← alpha·a·b + beta·c, for symmetric a */
  symm(alpha: number, a: Matrix, b: Matrix, beta: 0 | 1, c: Matrix): void;
  /** b ← b·op(l)⁻¹, for triangular l */
  trsm(l: Matrix, transpose: boolean, b: Matrix): void;
  /** a ← its Cholesky factor. Returns the first column whose pivot is not positive, or −1. */
  potrf(a: Matrix): number;
  /** Decomposes the symmetric a, which it destroys. */
  eigen(a: Matrix): Eigensystem;
}
