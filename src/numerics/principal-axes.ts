import { square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";

/** Off-diagonal entries below this share of their diagonal ones count as 0, so that rounding never turns a sphere. */
const NEGLIGIBLE = 1e-9;

/**
 * The eigenvalues and unit eigenvectors of a small symmetric matrix, by Jacobi's cyclic method. They are neither sorted
 * nor normalised in sign: each rotation is the smaller of the two possible, so each axis descends from one coordinate.
 */
export function principalAxes(matrix: Square): { values: Vector; axes: Square } {
  const size = matrix.length;
  const a = square(size, (i, j) => (matrix[i][j] + matrix[j][i]) / 2);
  const axes = square(size, (i, j) => Number(i === j));
  for (let sweep = 0, turned = true; turned && sweep < 30; sweep++) {
    turned = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        if (!(Math.abs(a[p][q]) > NEGLIGIBLE * Math.sqrt(Math.abs(a[p][p] * a[q][q])))) continue;
        turned = true;
        const gap = a[p][p] - a[q][q];
        const isTie = Math.abs(gap) <= NEGLIGIBLE * Math.abs(a[p][p]);
        const angle = isTie ? Math.PI / 4 : Math.atan((2 * a[p][q]) / gap) / 2;
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        for (const rows of [a, axes]) {
          for (let k = 0; k < size; k++) {
            const first = rows[p][k];
            rows[p][k] = c * first + s * rows[q][k];
            rows[q][k] = c * rows[q][k] - s * first;
          }
        }
        for (const row of a) {
          const first = row[p];
          row[p] = c * first + s * row[q];
          row[q] = c * row[q] - s * first;
        }
      }
    }
  }
  return { values: a.map((row, i) => row[i]), axes };
}
