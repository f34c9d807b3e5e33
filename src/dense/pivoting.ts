// Gaussian elimination with exchanges, on column-major squares. The multipliers take the place of what they eliminate.
import type { Kernels } from "./kernels.js";
import { block, type Matrix } from "./matrix.js";

/** In a matrix whose rows and columns have about unit size, a pivot below this is taken for rounding. */
const NEGLIGIBLE = 64 * Number.EPSILON;

function swap(data: Float64Array | Int32Array, p: number, q: number, step = 1, count = 1): void {
  for (let i = 0; p !== q && i < count; i++, p += step, q += step) {
    const kept = data[p];
    data[p] = data[q];
    data[q] = kept;
  }
}

/** The row from `from` to `to` − 1 where a column is largest. */
function largestIn(data: Float64Array, column: number, from: number, to: number): number {
  let best = from;
  for (let i = from + 1; i < to; i++) if (Math.abs(data[column + i]) > Math.abs(data[column + best])) best = i;
  return best;
}

/** Eliminates by the pivot (k, k), in the columns before `end`. */
function eliminate({ data, offset, rows, stride }: Matrix, k: number, end: number): void {
  const column = offset + k * stride;
  const inverse = 1 / data[column + k];
  for (let i = k + 1; i < rows; i++) data[column + i] *= inverse;
  for (let j = k + 1, p = column + stride; j < end; j++, p += stride) {
    const u = data[p + k];
    for (let i = k + 1; u !== 0 && i < rows; i++) data[p + i] -= u * data[column + i];
  }
}

/** a ← LU by partial pivoting, in blocks of columns. `labels` follow the rows. False if a pivot is negligible. */
export function factorSquare(kernels: Kernels, a: Matrix, labels: Int32Array, width = 16): boolean {
  const { data, offset, rows: n, stride } = a;
  for (let first = 0; first < n; first += width) {
    const end = Math.min(n, first + width);
    for (let k = first; k < end; k++) {
      const best = largestIn(data, offset + k * stride, k, n);
      if (!(Math.abs(data[offset + k * stride + best]) > NEGLIGIBLE)) return false;
      swap(data, offset + k, offset + best, stride, n);
      swap(labels, k, best);
      eliminate(a, k, end);
    }
    if (end === n) break;
    for (let j = end, p = offset + end * stride; j < n; j++, p += stride) {
      for (let k = first, q = offset + first * stride; k < end; k++, q += stride)
        for (let i = k + 1; i < end; i++) data[p + i] -= data[p + k] * data[q + i];
    }
    const [rest, own] = [n - end, end - first];
    const [left, top] = [block(a, end, first, rest, own), block(a, first, end, own, rest)];
    kernels.gemm(-1, left, false, top, false, 1, block(a, end, end, rest, rest));
  }
  return true;
}

/**
 * Takes all the pivots that it can from the leading square of order `candidates`, and returns their number. A pivot must
 * reach `threshold` times the largest entry of its whole column. The labels follow the rows and the columns.
 */
export function eliminateStable(
  a: Matrix,
  candidates: number,
  threshold: number,
  labels: { readonly rows: Int32Array; readonly columns: Int32Array },
): number {
  const { data, offset, rows: n, stride } = a;
  let k = 0;
  for (let j = 0; j < candidates; j++) {
    const column = offset + j * stride;
    const best = largestIn(data, column, k, candidates);
    const size = Math.abs(data[column + best]);
    if (!(size > NEGLIGIBLE && size >= threshold * Math.abs(data[column + largestIn(data, column, k, n)]))) continue;
    swap(data, offset + k * stride, column, 1, n);
    swap(labels.columns, k, j);
    swap(data, offset + k, offset + best, stride, n);
    swap(labels.rows, k, best);
    eliminate(a, k, n);
    // A column that was passed over may serve now.
    j = k++;
  }
  return k;
}
