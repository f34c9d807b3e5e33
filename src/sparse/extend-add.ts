import type { Matrix } from "../dense/matrix.js";

// A front is a symmetric matrix in two pieces: its first columns are the panel, and the square below and to the right
// of them is the update. A child's update lies on the rows `relative` of its parent's front.

/** Adds the columns `from` to `to − 1` of a child's update to `target`, which starts at row and column `shift`. */
export function extendAdd(
  child: Matrix,
  relative: Int32Array,
  from: number,
  to: number,
  target: Matrix,
  shift: number,
): void {
  const { data: source, rows } = child;
  const { data } = target;
  for (let j = from; j < to; j++) {
    const p = (child.offset + j * rows) | 0;
    const q = (target.offset + (relative[j] - shift) * target.stride - shift) | 0;
    let i = j;
    for (; i + 4 <= rows; i += 4) {
      data[(q + relative[i]) | 0] += source[(p + i) | 0];
      data[(q + relative[i + 1]) | 0] += source[(p + i + 1) | 0];
      data[(q + relative[i + 2]) | 0] += source[(p + i + 2) | 0];
      data[(q + relative[i + 3]) | 0] += source[(p + i + 3) | 0];
    }
    for (; i < rows; i++) data[(q + relative[i]) | 0] += source[(p + i) | 0];
  }
}

/** The reverse of `extendAdd`: fills those columns of a child's update from its parent's front. */
export function extract(
  child: Matrix,
  relative: Int32Array,
  from: number,
  to: number,
  source: Matrix,
  shift: number,
): void {
  const { data: target, rows } = child;
  const { data } = source;
  for (let j = from; j < to; j++) {
    const p = (child.offset + j * rows) | 0;
    const q = (source.offset + (relative[j] - shift) * source.stride - shift) | 0;
    let i = j;
    for (; i + 4 <= rows; i += 4) {
      target[(p + i) | 0] = data[(q + relative[i]) | 0];
      target[(p + i + 1) | 0] = data[(q + relative[i + 1]) | 0];
      target[(p + i + 2) | 0] = data[(q + relative[i + 2]) | 0];
      target[(p + i + 3) | 0] = data[(q + relative[i + 3]) | 0];
    }
    for (; i < rows; i++) target[(p + i) | 0] = data[(q + relative[i]) | 0];
  }
}

/** How many of a child's rows, which ascend, are among its parent's `width` columns. */
export function countInPanel(relative: Int32Array, width: number): number {
  let count = 0;
  while (count < relative.length && relative[count] < width) count++;
  return count;
}

/**
 * Adds a clique's matrix to one piece of a front, or with `direction` "out" fills it from there. Unlike a child's
 * rows, a clique's members may come in any order. `piece` starts at row and column `shift` of the front.
 */
export function exchangeClique(
  direction: "in" | "out",
  clique: Float64Array,
  relative: Int32Array,
  piece: Matrix,
  shift: number,
): void {
  const size = relative.length;
  const { data, offset, stride, columns } = piece;
  const inward = direction === "in";
  for (let j = 0; j < size; j++) {
    const b = relative[j] - shift;
    if (b < 0) continue;
    for (let i = j, p = j * size + j; i < size; i++, p++) {
      const a = relative[i] - shift;
      const column = a < b ? a : b;
      if (column < 0 || column >= columns) continue;
      const q = offset + (a + b - column) + column * stride;
      if (inward) data[q] += clique[p];
      else clique[p] = data[q];
    }
  }
}
