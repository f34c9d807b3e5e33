import { matrix, type Matrix } from "../dense/matrix.js";
import { compress, entryColumns, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Operator } from "./operator.js";

/** Some rows of a matrix: row i has `value[p]` in column `column[p]`, for p from `start[i]` to `start[i + 1] − 1`. */
export interface SparseRows {
  readonly start: Int32Array;
  readonly column: Int32Array;
  readonly value: Float64Array;
}

/** The rows of the transpose, which for a symmetric matrix with both triangles stored are its own. */
export const columnsAsRows = ({ columnStart, row, value }: SparseMatrix): SparseRows => ({
  start: columnStart,
  column: row,
  value,
});

/** All the rows of the symmetric matrix whose lower triangle is given. */
export function rowsOf(lower: SparseMatrix): SparseRows {
  const columns = entryColumns(lower);
  const both = <T extends Int32Array | Float64Array>(all: T, first: T, second: T): T => (
    all.set(first),
    all.set(second, first.length),
    all
  );
  const length = 2 * columns.length;
  const whole = compress({
    size: lower.size,
    row: both(new Int32Array(length), lower.row, columns),
    column: both(new Int32Array(length), columns, lower.row),
    value: both(
      new Float64Array(length),
      lower.value,
      lower.value.map((value, p) => (lower.row[p] === columns[p] ? 0 : value)),
    ),
  });
  return columnsAsRows(whole);
}

/** y ← y + A·x, for blocks of `rows` vectors.  */
export function addProduct({ start, column, value }: SparseRows, x: Float64Array, rows: number, y: Float64Array): void {
  for (let i = 0; i + 1 < start.length; i++) {
    const end = start[i + 1];
    let r = 0;
    for (; r + 4 <= rows; r += 4) {
      let s0 = 0;
      let s1 = 0;
      let s2 = 0;
      let s3 = 0;
      for (let p = start[i]; p < end; p++) {
        const q = column[p] * rows + r;
        s0 += value[p] * x[q];
        s1 += value[p] * x[q + 1];
        s2 += value[p] * x[q + 2];
        s3 += value[p] * x[q + 3];
      }
      y[i * rows + r] += s0;
      y[i * rows + r + 1] += s1;
      y[i * rows + r + 2] += s2;
      y[i * rows + r + 3] += s3;
    }
    for (; r < rows; r++) {
      let sum = y[i * rows + r];
      for (let p = start[i]; p < end; p++) sum += value[p] * x[column[p] * rows + r];
      y[i * rows + r] = sum;
    }
  }
}

export function multiplyRows(a: SparseRows, x: Matrix, into = matrix(x.rows, a.start.length - 1)): Matrix {
  addProduct(a, x.data, x.rows, into.data.fill(0));
  return into;
}

export const operatorOf = (rows: SparseRows): Operator => ({
  size: rows.start.length - 1,
  apply: (x, into) => multiplyRows(rows, x, into),
});
