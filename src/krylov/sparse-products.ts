// Algebra on rectangular `SparseRows`. They do not know how many columns they have, so the caller says. Results have
// ascending columns in each row, and keep their zeros.
import { compress, entryColumns, multiplySparse, sortByKey } from "../sparse/sparse-matrix.js";
import type { SparseMatrix, Triplets } from "../sparse/sparse-matrix.js";
import { columnsAsRows, type SparseRows } from "./sparse-operator.js";

export const rowCount = ({ start }: SparseRows): number => start.length - 1;

/** The transpose in compressed columns, which shares the arrays. A symmetric matrix is its own. */
export const rowsAsColumns = ({ start, column, value }: SparseRows): SparseMatrix => ({
  size: start.length - 1,
  columnStart: start,
  row: column,
  value,
});

/** The row of each stored entry. */
export const entryRows = (a: SparseRows): Int32Array => entryColumns(rowsAsColumns(a));

/** From entries in any order. Repeated positions add up. */
export function compressRows(rows: number, columns: number, entries: Omit<Triplets, "size">): SparseRows {
  const size = Math.max(rows, columns);
  const { columnStart, row, value } = compress({
    size,
    row: entries.column,
    column: entries.row,
    value: entries.value,
  });
  return { start: columnStart.slice(0, rows + 1), column: row, value };
}

/** aᵀ, where a has so many `columns`. */
export function transposeRows(a: SparseRows, columns: number): SparseRows {
  const { start, order } = sortByKey(a.column, columns);
  const [row, value] = [entryRows(a), new Float64Array(order.length)];
  for (let p = 0; p < order.length; p++) {
    value[p] = a.value[order[p]];
    order[p] = row[order[p]];
  }
  return { start, column: order, value };
}

/** a·b, where b has so many `columns`. */
export const productOfRows = (a: SparseRows, b: SparseRows, columns: number): SparseRows =>
  columnsAsRows(multiplySparse(rowsAsColumns(b), rowsAsColumns(a), columns));

/** pᵀ·a·p, where p has so many `columns`. */
export const galerkinProduct = (a: SparseRows, p: SparseRows, columns: number): SparseRows =>
  productOfRows(transposeRows(p, columns), productOfRows(a, p, columns), columns);

/** diag(left)·a·diag(right), on a's own pattern. */
export function scaledRows(a: SparseRows, { left, right }: { left?: Float64Array; right?: Float64Array }): SparseRows {
  const { start, column } = a;
  const value = a.value.slice();
  for (let i = 0; i + 1 < start.length; i++)
    for (let p = start[i]; p < start[i + 1]; p++) value[p] *= (left ? left[i] : 1) * (right ? right[column[p]] : 1);
  return { start, column, value };
}

/** Of a square matrix. */
export function diagonalOfRows({ start, column, value }: SparseRows): Float64Array {
  const diagonal = new Float64Array(start.length - 1);
  for (let i = 0; i < diagonal.length; i++)
    for (let p = start[i]; p < start[i + 1]; p++) if (column[p] === i) diagonal[i] += value[p];
  return diagonal;
}
