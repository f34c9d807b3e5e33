/** A column-major view: entry (i, j) is `data[offset + i + j * stride]`. */
export interface Matrix {
  readonly data: Float64Array;
  readonly offset: number;
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

/** A matrix whose columns follow one another without gaps; zeros unless `data` is given. */
export function matrix(
  rows: number,
  columns: number,
  data: Float64Array = new Float64Array(rows * columns),
  offset = 0,
): Matrix {
  return { data, offset, rows, columns, stride: Math.max(rows, 1) };
}

/** The part of `a` that starts at (row, column). It shares `a`'s storage. */
export function block(a: Matrix, row: number, column: number, rows: number, columns: number): Matrix {
  return { data: a.data, offset: a.offset + row + column * a.stride, rows, columns, stride: a.stride };
}

export const rowRange = (a: Matrix, from: number, to: number): Matrix => block(a, from, 0, to - from, a.columns);
export const columnRange = (a: Matrix, from: number, to: number): Matrix => block(a, 0, from, a.rows, to - from);

/** The blocks of [a11 ·; a21 a22], where a11 has order `split`. */
export function lowerBlocks(a: Matrix, split: number): [Matrix, Matrix, Matrix] {
  const rest = a.rows - split;
  return [block(a, 0, 0, split, split), block(a, split, 0, rest, split), block(a, split, split, rest, rest)];
}

/** Below this length a loop beats the fixed cost of a bulk copy. */
const BULK_COPY = 48;

export function copyMatrix(from: Matrix, to: Matrix): void {
  const source = from.data;
  const target = to.data;
  const gapless = from.stride === from.rows && to.stride === from.rows;
  const length = gapless ? from.rows * from.columns : from.rows;
  const runs = gapless ? 1 : from.columns;
  for (let j = 0, p = from.offset, q = to.offset; j < runs; j++, p += from.stride, q += to.stride) {
    if (length >= BULK_COPY) target.set(source.subarray(p, p + length), q);
    else for (let i = 0; i < length; i++) target[q + i] = source[p + i];
  }
}
