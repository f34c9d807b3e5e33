import type { Kernels } from "./kernels.js";
import { matrix, type Matrix } from "./matrix.js";

/** a·b, with either transposed. */
export function productOf(kernels: Kernels, a: Matrix, transposeA: boolean, b: Matrix, transposeB = false): Matrix {
  const c = matrix(transposeA ? a.columns : a.rows, transposeB ? b.rows : b.columns);
  if (c.data.length > 0 && (transposeA ? a.rows : a.columns) > 0) kernels.gemm(1, a, transposeA, b, transposeB, 0, c);
  return c;
}

/** What a Gram matrix resolves, as a share of its largest eigenvalue. */
const RESOLVED = 1e-13;

/**
 * An orthonormal basis of the columns' span, from the eigenvectors of their Gram matrix. A first pass lifts what that
 * cannot resolve. What the second still cannot is rounding error, and is dropped.
 */
export function orthonormalBasis(kernels: Kernels, columns: Matrix): Matrix {
  for (let pass = 0; columns.columns > 0; pass++) {
    const { values, vectors } = kernels.eigen(productOf(kernels, columns, true, columns));
    const [count, largest] = [values.length, values[values.length - 1]];
    const kept = Array.from(values.keys()).filter((k) => largest > 0 && (pass === 0 || values[k] > RESOLVED * largest));
    const mixing = matrix(count, kept.length);
    kept.forEach((k, j) => {
      const scale = 1 / Math.sqrt(Math.max(values[k], RESOLVED * largest));
      for (let i = 0; i < count; i++)
        mixing.data[i + j * count] = scale * vectors.data[vectors.offset + i + k * vectors.stride];
    });
    columns = productOf(kernels, columns, false, mixing);
    if (values[0] > largest / 4) break;
  }
  return columns;
}
