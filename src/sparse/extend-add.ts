import { copyRun, type Matrix } from "../dense/matrix.js";

// A front is a symmetric matrix in two pieces: its first columns are the panel, and the square below and to the right
// of them is the update. A child's update lies on the rows `relative` of its parent's front.

/** Added to the front; copied there, where it still holds zeros; or filled from the front. */
export type Direction = "add" | "copy" | "extract";

function addRun(source: Float64Array, p: number, target: Float64Array, q: number, length: number): void {
  const end = (p + length) | 0;
  for (; p + 4 <= end; p = (p + 4) | 0, q = (q + 4) | 0) {
    target[q] += source[p];
    target[(q + 1) | 0] += source[(p + 1) | 0];
    target[(q + 2) | 0] += source[(p + 2) | 0];
    target[(q + 3) | 0] += source[(p + 3) | 0];
  }
  while (p < end) target[q++] += source[p++];
}

let runEnds = new Int32Array(1024);

/**
 * Exchanges the columns `from` to `to − 1` of a child's update with `piece`, which starts at row and column `shift` of
 * the front. Rows that follow one another there too move as one run.
 */
export function exchangeUpdate(
  direction: Direction,
  child: Matrix,
  relative: Int32Array,
  from: number,
  to: number,
  piece: Matrix,
  shift: number,
): void {
  const { data: update, rows } = child;
  const { data: front } = piece;
  if (from >= to) return;
  const runEnd = runEnds.length < rows ? (runEnds = new Int32Array(2 * rows)) : runEnds;
  runEnd[rows - 1] = rows;
  for (let i = rows - 2; i >= from; i--) runEnd[i] = relative[i + 1] === relative[i] + 1 ? runEnd[i + 1] : i + 1;
  for (let j = from; j < to; j++) {
    const p = (child.offset + j * rows) | 0;
    const q = (piece.offset + (relative[j] - shift) * piece.stride - shift) | 0;
    for (let i = j; i < rows; i = runEnd[i]) {
      const inUpdate = (p + i) | 0;
      const inFront = (q + relative[i]) | 0;
      if (direction === "add") addRun(update, inUpdate, front, inFront, runEnd[i] - i);
      else if (direction === "copy") copyRun(update, inUpdate, front, inFront, runEnd[i] - i);
      else copyRun(front, inFront, update, inUpdate, runEnd[i] - i);
    }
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
