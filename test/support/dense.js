// Textbook dense algebra on arrays of rows. It shares no code with the product, so that it can judge it.
import assert from "node:assert/strict";
import { matrix } from "#dist/src/dense/matrix.js";

export const range = (n) => Array.from({ length: n }, (_, i) => i);
export const build = (rows, columns, entry) => range(rows).map((i) => range(columns).map((j) => entry(i, j)));
export const identity = (n) => build(n, n, (i, j) => Number(i === j));
export const transpose = (a) => build(a[0]?.length ?? 0, a.length, (i, j) => a[j][i]);
export const dot = (x, y) => x.reduce((sum, value, i) => sum + value * y[i], 0);
export const meanOf = (values) => values.reduce((a, b) => a + b) / values.length;
export const add = (a, b, scale = 1) => a.map((row, i) => row.map((value, j) => value + scale * b[i][j]));
export const scaled = (a, scale) => a.map((row) => row.map((value) => scale * value));
export const pick = (a, rows, columns = rows) => rows.map((i) => columns.map((j) => a[i][j]));
export const largest = (values) =>
  Array.from(values)
    .flat()
    .reduce((most, x) => Math.max(most, Math.abs(x)), 0);

export function multiply(a, b) {
  const columns = transpose(b);
  return a.map((row) => columns.map((column) => dot(row, column)));
}

export const kronecker = (a, b) =>
  build(
    a.length * b.length,
    a.length * b.length,
    (i, j) => a[Math.floor(i / b.length)][Math.floor(j / b.length)] * b[i % b.length][j % b.length],
  );

/** Gauss–Jordan elimination of a positive definite matrix. */
export function invert(a) {
  const n = a.length;
  const work = a.map((row, i) => Float64Array.from([...row, ...range(n).map((j) => Number(i === j))]));
  let logDeterminant = 0;
  for (let k = 0; k < n; k++) {
    const pivot = work[k][k];
    logDeterminant += Math.log(pivot);
    for (let j = 0; j < 2 * n; j++) work[k][j] /= pivot;
    for (let i = 0; i < n; i++) {
      const factor = i === k ? 0 : work[i][k];
      for (let j = k; factor !== 0 && j < 2 * n; j++) work[i][j] -= factor * work[k][j];
    }
  }
  return { inverse: work.map((row) => Array.from(row.subarray(n))), logDeterminant };
}

/** The largest difference is at most `tolerance` times the largest expected value, or times `scale` if given. */
export function assertClose(actual, expected, tolerance, label = "values", scale = undefined) {
  const [found, wanted] = [actual, expected].map((x) => (typeof x === "number" ? [x] : Array.from(x).flat()));
  assert.equal(found.length, wanted.length, `${label}: lengths`);
  const error = largest(found.map((value, i) => value - wanted[i]));
  const limit = tolerance * (scale ?? largest(wanted));
  assert.ok(error <= limit, `${label}: off by ${error}, and ${limit} is allowed`);
}

/** Uniform numbers in [0, 1) from the minimal standard generator. */
export function randomSource(seed) {
  let state = ((Math.abs(seed) * 7919) % 2147483646) + 1;
  const next = () => ((state = (state * 48271) % 2147483647) - 1) / 2147483646;
  next();
  return Object.assign(next, {
    below: (bound) => Math.floor(next() * bound),
    normal: () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next()),
    shuffled: (items) =>
      items
        .map((item) => [next(), item])
        .sort((a, b) => a[0] - b[0])
        .map(([, item]) => item),
  });
}

/** A positive definite matrix with about `degree` entries beside the diagonal in a row, and its lower entries. */
export function randomSparse(size, degree, random) {
  const dense = build(size, size, () => 0);
  const [row, column] = [[], []];
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      if (j < i && random() * size >= degree) continue;
      row.push(i);
      column.push(j);
      if (j < i) dense[i][j] = dense[j][i] = 2 * random() - 1;
    }
  }
  dense.forEach((entries, i) => (entries[i] = 0.1 + random() + dot(entries, entries.map(Math.sign))));
  const value = Float64Array.from(row, (i, e) => dense[i][column[e]]);
  return { dense, size, row: Int32Array.from(row), column: Int32Array.from(column), value };
}

/** Between lists of vectors and blocks. */
export const blockOf = (vectors) =>
  matrix(vectors.length, vectors[0].length, Float64Array.from(transpose(vectors).flat()));
export const vectorsOf = ({ data, rows, columns }) => build(rows, columns, (i, j) => data[i + j * rows]);
