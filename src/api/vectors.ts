// A caller's vectors lie one after the other, while in a block each unknown's numbers lie together.
import { matrix, transposed, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import type { Triplets } from "../sparse/sparse-matrix.js";

export function toBlock(size: number, vectors: ArrayLike<number>): Matrix {
  if (!(vectors?.length > 0) || vectors.length % size !== 0)
    throw new InputError(`A vector has ${size} numbers, and ${vectors?.length} are no multiple of that.`);
  const data = vectors instanceof Float64Array ? vectors : Float64Array.from(vectors);
  return transposed(matrix(size, data.length / size, data));
}

export const fromBlock = (block: Matrix): Float64Array => transposed(block).data;

export const onVectors =
  (size: number, map: (block: Matrix) => Matrix) =>
  (vectors: ArrayLike<number>): Float64Array =>
    fromBlock(map(toBlock(size, vectors)));

export function checkDraws(seed: number, draws: number): void {
  if (!Number.isSafeInteger(seed) || !Number.isInteger(draws) || draws < 1)
    throw new InputError("seed must be a whole number, and draws a whole number above 0.");
}

export function checkTriplets({ size, row, column, value }: Triplets): void {
  if (!Number.isInteger(size) || size < 1)
    throw new InputError(`The size must be a whole number above 0, not ${size}.`);
  if (row.length !== value.length || column.length !== value.length)
    throw new InputError("row, column and value must have the same length.");
  const isIndex = (index: number) => Number.isInteger(index) && index >= 0 && index < size;
  for (let e = 0; e < row.length; e++) {
    if (isIndex(row[e]) && isIndex(column[e])) continue;
    throw new InputError(
      `Entry (${row[e]}, ${column[e]}) lies outside the matrix, whose indices run from 0 to ${size - 1}.`,
    );
  }
}
