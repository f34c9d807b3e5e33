import type { Kernels } from "./kernels.js";
import { block, columnRange, copyMatrix, copyRun, lowerBlocks, matrix, rowRange, type Matrix } from "./matrix.js";

/** Takahashi's recurrence entry by entry: Σ_ij = (δ_ij / L_jj − Σ_(k>j) Σ_ik L_kj) / L_jj. */
function invertSmall({ data: l, offset: l0, stride: ldl, rows: n }: Matrix, sigma: Matrix): void {
  const { data: s, offset: s0, stride: lds } = sigma;
  for (let j = n - 1; j >= 0; j--) {
    const column = l0 + j * ldl;
    const reciprocal = 1 / l[column + j];
    for (let i = n - 1; i >= j; i--) {
      let sum = i === j ? reciprocal : 0;
      for (let k = j + 1; k < i; k++) sum -= s[s0 + i + k * lds] * l[column + k];
      for (let k = Math.max(i, j + 1); k < n; k++) sum -= s[s0 + k + i * lds] * l[column + k];
      s[s0 + i + j * lds] = sum * reciprocal;
    }
  }
}

/** c ← c − aᵀb where the result is known to be symmetric, skipping most of the upper triangle. */
function subtractSymmetric(kernels: Kernels, a: Matrix, b: Matrix, c: Matrix, leaf: number): void {
  const n = c.rows;
  if (n <= leaf) return kernels.gemm(-1, a, true, b, false, 1, c);
  const h = n >> 1;
  const [c11, c21, c22] = lowerBlocks(c, h);
  subtractSymmetric(kernels, columnRange(a, 0, h), columnRange(b, 0, h), c11, leaf);
  kernels.gemm(-1, columnRange(a, h, n), true, columnRange(b, 0, h), false, 1, c21);
  subtractSymmetric(kernels, columnRange(a, h, n), columnRange(b, h, n), c22, leaf);
}

/** Copies the columns in reverse order. */
function reverseColumns({ data: source, offset, rows, columns, stride }: Matrix, to: Matrix): void {
  for (let j = 0, p = offset; j < columns; j++, p += stride)
    copyRun(source, p, to.data, to.offset + (columns - 1 - j) * to.stride, rows);
}

/**
 * u ← l21·l11⁻¹, with a square and a matrix like u to spare. OpenBLAS solves with a small triangle's transpose in less
 * than half the time, and with J the reversal of the columns, l21·l11⁻¹·J = (l21·J)·(J·l11ᵀ·J)⁻ᵀ.
 */
function divide(kernels: Kernels, l21: Matrix, l11: Matrix, u: Matrix, square: Matrix, spare: Matrix): void {
  const { data, offset, rows: k, stride } = l11;
  if (kernels.name !== "blas" || k < 16 || l21.rows < k) {
    copyMatrix(l21, u);
    return kernels.trsm(l11, false, u);
  }
  const flipped = square.data;
  for (let j = 0, last = square.offset + k * k - 1; j < k; j++) {
    for (let i = j; i < k; i++) flipped[last - j - i * k] = data[offset + i + j * stride];
  }
  reverseColumns(l21, spare);
  kernels.trsm(square, true, spare);
  reverseColumns(spare, u);
}

/**
 * One block step of Takahashi's recurrence. From the columns [L11; L21] of a Cholesky factor and the covariance Σ22
 * of the rows below, with U = L21 L11⁻¹, it writes [Σ11; Σ21] into `sigma`:
 *
 *     Σ21 = −Σ22 U,    Σ11 = (L11 L11ᵀ)⁻¹ − Uᵀ Σ21.
 *
 * `work` holds as many numbers as the panel. Triangles up to order `leaf` are inverted by plain loops.
 */
export function invertPanel(
  kernels: Kernels,
  panel: Matrix,
  sigma22: Matrix,
  sigma: Matrix,
  work: Float64Array,
  leaf = 16,
): void {
  const { rows, columns: k } = panel;
  const l11 = rowRange(panel, 0, k);
  const sigma11 = rowRange(sigma, 0, k);
  if (k <= leaf) {
    invertSmall(l11, sigma11);
  } else {
    const h = k >> 1;
    const tail = block(sigma11, h, h, k - h, k - h);
    invertPanel(kernels, block(l11, h, h, k - h, k - h), sigma22, tail, work, leaf);
    invertPanel(kernels, columnRange(l11, 0, h), tail, columnRange(sigma11, 0, h), work, leaf);
  }
  if (rows === k) return;
  const u = matrix(rows - k, k, work);
  const sigma21 = rowRange(sigma, k, rows);
  divide(kernels, rowRange(panel, k, rows), l11, u, matrix(k, k, work, (rows - k) * k), sigma21);
  kernels.symm(-1, sigma22, u, 0, sigma21);
  subtractSymmetric(kernels, u, sigma21, sigma11, 2 * leaf);
}
