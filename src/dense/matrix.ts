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

/** Sets what lies on and below the diagonal of a matrix without gaps to 0, and perhaps the rest too. */
export function clearLower({ data, offset, rows, columns }: Matrix): void {
  if (columns < 200) data.fill(0, offset, offset + rows * columns);
  else for (let j = 0; j < columns; j++) data.fill(0, offset + j * rows + j, offset + (j + 1) * rows);
}

/** Below this length a loop beats the fixed cost of a bulk copy. */
const BULK_COPY = 48;

export function copyRun(source: Float64Array, p: number, target: Float64Array, q: number, length: number): void {
  const end = p + length;
  if (length >= BULK_COPY) {
    if (source === target) target.copyWithin(q, p, end);
    else target.set(source.subarray(p, end), q);
    return;
  }
  for (; p + 4 <= end; p += 4, q += 4) {
    target[q] = source[p];
    target[q + 1] = source[p + 1];
    target[q + 2] = source[p + 2];
    target[q + 3] = source[p + 3];
  }
  while (p < end) target[q++] = source[p++];
}

export function copyMatrix(from: Matrix, to: Matrix): void {
  const gapless = from.stride === from.rows && to.stride === from.rows;
  const length = gapless ? from.rows * from.columns : from.rows;
  const runs = gapless ? 1 : from.columns;
  for (let j = 0, p = from.offset, q = to.offset; j < runs; j++, p += from.stride, q += to.stride)
    copyRun(from.data, p, to.data, q, length);
}

/** to ← fromᵀ, in tiles that stay in the cache. */
export function copyTransposed(from: Matrix, to: Matrix): void {
  const [source, target, tile] = [from.data, to.data, 32];
  for (let first = 0; first < from.rows; first += tile) {
    const end = Math.min(from.rows, first + tile);
    for (let j = 0, p = from.offset; j < from.columns; j++, p += from.stride)
      for (let i = first, q = to.offset + j + first * to.stride; i < end; i++, q += to.stride)
        target[q] = source[p + i];
  }
}

export function transposed(a: Matrix): Matrix {
  // One vector without gaps has the same numbers either way.
  if (a.columns === 1 || (a.rows === 1 && a.stride === 1))
    return matrix(a.columns, a.rows, a.data.slice(a.offset, a.offset + a.rows * a.columns));
  const result = matrix(a.columns, a.rows);
  copyTransposed(a, result);
  return result;
}
