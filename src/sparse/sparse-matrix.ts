import { InputError } from "../errors.js";

/** A square matrix in compressed columns, with ascending rows in each. A symmetric one stores its lower triangle. */
export interface SparseMatrix {
  readonly size: number;
  readonly columnStart: Int32Array;
  readonly row: Int32Array;
  readonly value: Float64Array;
}

/** Entries by position, counted from 0 and in any order. */
export interface Triplets {
  readonly size: number;
  readonly row: ArrayLike<number>;
  readonly column: ArrayLike<number>;
  readonly value: ArrayLike<number>;
}

/** Where the items of each key 0…keys−1 would start in a sorted list, and where that ends. */
export function keyStarts(key: ArrayLike<number>, keys: number): Int32Array {
  const start = new Int32Array(keys + 1);
  for (let e = 0; e < key.length; e++) start[key[e] + 1]++;
  for (let k = 0; k < keys; k++) start[k + 1] += start[k];
  return start;
}

/** A stable counting sort of the items 0…n−1, or of `items`: those with key k are `order[start[k]…start[k + 1])`. */
export function sortByKey(
  key: ArrayLike<number>,
  keys: number,
  items?: Int32Array,
): { start: Int32Array; order: Int32Array } {
  const start = keyStarts(key, keys);
  const next = start.slice(0, keys);
  const order = new Int32Array(key.length);
  for (let i = 0; i < key.length; i++) {
    const e = items ? items[i] : i;
    order[next[key[e]]++] = e;
  }
  return { start, order };
}

/** Repeated positions add up. Zeros stay, so that a pattern does not depend on values. */
export function compress({ size, row, column, value }: Triplets): SparseMatrix {
  const { start, order } = sortByKey(column, size, sortByKey(row, size).order);
  const columnStart = new Int32Array(size + 1);
  const rows = new Int32Array(order.length);
  const values = new Float64Array(order.length);
  let count = 0;
  for (let j = 0; j < size; j++) {
    for (let p = start[j]; p < start[j + 1]; p++) {
      if (p === start[j] || row[order[p]] !== rows[count - 1]) rows[count++] = row[order[p]];
      values[count - 1] += value[order[p]];
    }
    columnStart[j + 1] = count;
  }
  return { size, columnStart, row: rows.slice(0, count), value: values.slice(0, count) };
}

/** The column of each stored entry. */
export function entryColumns({ size, columnStart }: Omit<SparseMatrix, "value">): Int32Array {
  const column = new Int32Array(columnStart[size]);
  for (let j = 0; j < size; j++) column.fill(j, columnStart[j], columnStart[j + 1]);
  return column;
}

/** Where entry (i, j) is stored, or −1. */
export function findEntry({ columnStart, row }: Omit<SparseMatrix, "value">, i: number, j: number): number {
  for (let low = columnStart[j], high = columnStart[j + 1]; low < high;) {
    const middle = (low + high) >>> 1;
    if (row[middle] === i) return middle;
    if (row[middle] < i) low = middle + 1;
    else high = middle;
  }
  return -1;
}

/** The diagonal of a matrix. */
export function diagonalOf(a: SparseMatrix): Float64Array {
  return Float64Array.from({ length: a.size }, (_, j) => {
    const p = findEntry(a, j, j);
    return p < 0 ? 0 : a.value[p];
  });
}

/** a·b, with every entry that the patterns allow. Where they are not square, `size` counts columns and a has `rows`. */
export function multiplySparse(a: SparseMatrix, b: SparseMatrix, rows = a.size): SparseMatrix {
  const { size } = b;
  const seenIn = new Int32Array(rows).fill(-1);
  const sum = new Float64Array(rows);
  const columnStart = new Int32Array(size + 1);
  for (let j = 0; j < size; j++) {
    let count = 0;
    for (let p = b.columnStart[j]; p < b.columnStart[j + 1]; p++) {
      for (let q = a.columnStart[b.row[p]]; q < a.columnStart[b.row[p] + 1]; q++) {
        if (seenIn[a.row[q]] !== j) count++;
        seenIn[a.row[q]] = j;
      }
    }
    columnStart[j + 1] = columnStart[j] + count;
  }
  const row = new Int32Array(columnStart[size]);
  const value = new Float64Array(row.length);
  seenIn.fill(-1);
  for (let j = 0, count = 0; j < size; j++) {
    for (let p = b.columnStart[j]; p < b.columnStart[j + 1]; p++) {
      for (let q = a.columnStart[b.row[p]]; q < a.columnStart[b.row[p] + 1]; q++) {
        const i = a.row[q];
        if (seenIn[i] !== j) sum[(row[count++] = i)] = 0;
        seenIn[i] = j;
        sum[i] += a.value[q] * b.value[p];
      }
    }
    row.subarray(columnStart[j], count).sort();
    for (let p = columnStart[j]; p < count; p++) value[p] = sum[row[p]];
  }
  return { size, columnStart, row, value };
}

/** Two entries that mirror each other may differ by this much, relative to their rows' diagonals. */
const SYMMETRY_TOLERANCE = 1e-12;

/**
 * The lower triangle of the symmetric matrix given by one of its triangles, or by both. Repeated positions add up.
 * Messages count rows and columns from `base`.
 */
export function lowerTriangle(triplets: Triplets, given: "triangle" | "whole", base = 0): SparseMatrix {
  const { size, row, column } = triplets;
  const high = Int32Array.from(row, (i, e) => Math.max(i, column[e]));
  const low = Int32Array.from(row, (i, e) => Math.min(i, column[e]));
  if (given === "triangle") return compress({ size, row: high, column: low, value: triplets.value });

  const part = (sign: number) => {
    const value = Float64Array.from(triplets.value, (x, e) => (sign * (row[e] - column[e]) >= 0 ? x : 0));
    return compress({ size, row: high, column: low, value });
  };
  const [lower, upper] = [part(1), part(-1)];
  const diagonal = diagonalOf(lower);
  entryColumns(lower).forEach((j, p) => {
    const i = lower.row[p];
    const scale = Math.sqrt(Math.abs(diagonal[i] * diagonal[j]));
    if (Math.abs(lower.value[p] - upper.value[p]) <= SYMMETRY_TOLERANCE * scale) return;
    throw new InputError(
      `The matrix is not symmetric: entry (${i + base}, ${j + base}) is ${lower.value[p]}, ` +
        `but entry (${j + base}, ${i + base}) is ${upper.value[p]}.`,
    );
  });
  return lower;
}

export function samePattern(a: Omit<SparseMatrix, "value">, b: Omit<SparseMatrix, "value">): boolean {
  const same = (x: Int32Array, y: Int32Array) => x === y || (x.length === y.length && x.every((v, i) => v === y[i]));
  return same(a.columnStart, b.columnStart) && same(a.row, b.row);
}

export const checkLowerTriangle = (a: SparseMatrix): SparseMatrix => checkSparse(a, "triangle");

/** Refuses a caller's matrix unless it is well formed. */
export function checkSparse(a: SparseMatrix, stored: "triangle" | "whole"): SparseMatrix {
  const { size, columnStart, row, value } = a;
  const [builder, form] = stored === "whole" ? ["squareMatrix", "square"] : ["symmetricMatrix", "lower triangle"];
  const refuse = (problem: string) => new InputError(`The matrix ${problem}. ${builder} builds one from entries.`);
  if (!(columnStart instanceof Int32Array && row instanceof Int32Array && value instanceof Float64Array)) {
    throw refuse("needs columnStart and row as Int32Arrays, and value as a Float64Array");
  }
  if (
    !(size > 0) ||
    columnStart.length !== size + 1 ||
    columnStart[0] !== 0 ||
    columnStart[size] !== row.length ||
    row.length !== value.length
  ) {
    throw refuse("has arrays whose lengths do not agree with its size");
  }
  for (let j = 0; j < size; j++) {
    if (columnStart[j + 1] < columnStart[j]) throw refuse(`has a columnStart that falls at column ${j}`);
    for (
      let p = columnStart[j], previous = stored === "whole" ? -1 : j - 1;
      p < columnStart[j + 1];
      previous = row[p++]
    ) {
      if (!(row[p] > previous && row[p] < size))
        throw refuse(`must be a ${form} with ascending rows, and column ${j} is not`);
      if (!Number.isFinite(value[p])) throw new InputError(`Entry (${row[p]}, ${j}) of the matrix is ${value[p]}.`);
    }
  }
  return a;
}
