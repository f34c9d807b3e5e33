/**
 * Inverts the n×n square that starts at `at`, by Gauss and Jordan's elimination. It needs no exchange of rows if the
 * matrix is positive definite, or is [A Bᵀ; B 0] with such an A and a B of full rank.
 */
export function invertBlock(a: Float64Array, at: number, n: number): void {
  for (let k = 0, pivotRow = at; k < n; k++, pivotRow += n) {
    const scale = 1 / a[pivotRow + k];
    a[pivotRow + k] = 1;
    for (let j = 0; j < n; j++) a[pivotRow + j] *= scale;
    for (let i = 0, row = at; i < n; i++, row += n) {
      const factor = a[row + k];
      if (i === k || factor === 0) continue;
      a[row + k] = 0;
      for (let j = 0; j < n; j++) a[row + j] -= factor * a[pivotRow + j];
    }
  }
}
