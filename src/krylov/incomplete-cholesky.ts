import { matrix } from "../dense/matrix.js";
import { requirePositiveDiagonal } from "../sparse/definiteness.js";
import { diagonalOf, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { SplitPreconditioner } from "./operator.js";

/** The factor on the matrix's own pattern, with the diagonal raised by the share `shift`; undefined if a pivot fails. */
function factorOnPattern({ size, columnStart, row, value }: SparseMatrix, shift: number): Float64Array | undefined {
  const l = value.slice();
  for (let j = 0; j < size; j++) l[columnStart[j]] *= 1 + shift;
  for (let j = 0; j < size; j++) {
    const [first, end] = [columnStart[j], columnStart[j + 1]];
    if (!(l[first] > 0)) return undefined;
    l[first] = Math.sqrt(l[first]);
    for (let p = first + 1; p < end; p++) l[p] /= l[first];
    for (let p = first + 1; p < end; p++) {
      for (let a = p, b = columnStart[row[p]]; a < end && b < columnStart[row[p] + 1];) {
        if (row[a] === row[b]) l[b++] -= l[a++] * l[p];
        else if (row[a] < row[b]) a++;
        else b++;
      }
    }
  }
  return l;
}

/** Cholesky's factor without fill, IC(0). Where that breaks down, the diagonal is raised until it does not (Manteuffel). */
export function incompleteCholesky(lower: SparseMatrix): SplitPreconditioner {
  const { size, columnStart, row } = lower;
  requirePositiveDiagonal(diagonalOf(lower), 0);
  let found = factorOnPattern(lower, 0);
  for (let shift = 1e-3; !found; shift *= 4) found = factorOnPattern(lower, shift);
  const l = found;
  return {
    logDeterminant: 2 * columnStart.subarray(0, size).reduce((sum, p) => sum + Math.log(l[p]), 0),
    forward({ rows, data }) {
      const x = data.slice();
      for (let j = 0; j < size; j++) {
        for (let r = 0; r < rows; r++) x[j * rows + r] /= l[columnStart[j]];
        for (let p = columnStart[j] + 1; p < columnStart[j + 1]; p++) {
          for (let r = 0; r < rows; r++) x[row[p] * rows + r] -= l[p] * x[j * rows + r];
        }
      }
      return matrix(rows, size, x);
    },
    backward({ rows, data }) {
      const x = data.slice();
      for (let j = size - 1; j >= 0; j--) {
        for (let p = columnStart[j] + 1; p < columnStart[j + 1]; p++) {
          for (let r = 0; r < rows; r++) x[j * rows + r] -= l[p] * x[row[p] * rows + r];
        }
        for (let r = 0; r < rows; r++) x[j * rows + r] /= l[columnStart[j]];
      }
      return matrix(rows, size, x);
    },
  };
}
