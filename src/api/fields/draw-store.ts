import { largeArray } from "../../../runtime/large-array.js";
import type { Matrix } from "../../dense/matrix.js";
import type { DrawRange } from "../../fields/block-field.js";

/** So many unknowns are transposed together, and stay in the cache meanwhile. */
const TILE = 64;

function scaleTransposed({ rows, columns, data }: Matrix, scale: Float64Array, into: Float64Array): void {
  for (let from = 0; from < columns; from += TILE) {
    const to = Math.min(columns, from + TILE);
    let r = 0;
    for (; r + 4 <= rows; r += 4) {
      for (let j = from, p = from * rows + r, q = r * columns + from; j < to; j++, p += rows, q++) {
        const factor = scale[j];
        into[q] = factor * data[p];
        into[q + columns] = factor * data[p + 1];
        into[q + 2 * columns] = factor * data[p + 2];
        into[q + 3 * columns] = factor * data[p + 3];
      }
    }
    for (; r < rows; r++) for (let j = from; j < to; j++) into[r * columns + j] = scale[j] * data[j * rows + r];
  }
}

/** Room for the draws of some runs, and what puts a block of them there, times a factor at each unknown. */
export function drawStore(
  size: number,
  ranges: readonly DrawRange[],
  scale: Float64Array = new Float64Array(size).fill(1),
) {
  const all = largeArray(size * ranges.reduce((sum, { count }) => sum + count, 0));
  const put = (x: Matrix, first: number) => scaleTransposed(x, scale, all.subarray(size * (first - ranges[0].first)));
  return { all, put };
}
