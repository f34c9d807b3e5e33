// Algebra on a handful of numbers, such as hyperparameters or fixed effects, where clarity counts and speed does not.

export type Vector = readonly number[];
/** A list of rows. */
export type Square = readonly Vector[];

export function dotProduct(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export const normOf = (x: ArrayLike<number>): number => Math.sqrt(dotProduct(x, x));
export const apply = (a: Square, x: ArrayLike<number>): number[] => a.map((row) => dotProduct(row, x));
/** a + s·b */
export const combine = (a: Vector, b: Vector, s = 1): number[] => a.map((value, i) => value + s * b[i]);
export const largest = (a: Vector): number => Math.max(0, ...a.map(Math.abs));

/** By loops: fields call it for every cell, and `Array.from` is several times slower. */
export function square(size: number, entry: (i: number, j: number) => number): number[][] {
  const rows: number[][] = [];
  for (let i = 0; i < size; i++) {
    const row: number[] = [];
    for (let j = 0; j < size; j++) row.push(entry(i, j));
    rows.push(row);
  }
  return rows;
}

/** The rows of the Cholesky factor, up to the first whose pivot is at most `tolerance` times its diagonal entry. */
export function choleskyRows(a: Square, tolerance = 0): number[][] {
  const rows: number[][] = [];
  for (const [i, given] of a.entries()) {
    const row: number[] = [];
    for (let j = 0; j < i; j++) row.push((given[j] - dotProduct(row, rows[j])) / rows[j][j]);
    const pivot = given[i] - dotProduct(row, row);
    if (!(pivot > tolerance * given[i] && pivot > 0)) break;
    row.push(Math.sqrt(pivot));
    rows.push(row);
  }
  return rows;
}

/** a⁻¹b, or undefined if a is not positive definite. */
export function solveDefinite(a: Square, b: Vector): number[] | undefined {
  const l = choleskyRows(a);
  if (l.length < a.length) return undefined;
  const x: number[] = [];
  for (let i = 0; i < l.length; i++) x.push((b[i] - dotProduct(x, l[i])) / l[i][i]);
  for (let i = l.length - 1; i >= 0; i--) {
    x[i] /= l[i][i];
    for (let j = 0; j < i; j++) x[j] -= l[i][j] * x[i];
  }
  return x;
}

export const isDefinite = (a: Square): boolean => choleskyRows(a).length === a.length;

/** The inverse of a positive definite matrix. */
export function invertDefinite(a: Square): number[][] {
  return square(a.length, (i, j) => Number(i === j)).map((unit) => solveDefinite(a, unit) as number[]);
}

/** a⁻¹b, by elimination with partial pivoting. It is not finite if a is singular. */
export function solveSquare(a: Square, b: Vector): number[] {
  const rows = a.map((row, i) => [...row, b[i]]);
  for (let k = 0; k < rows.length; k++) {
    const pivot = rows.reduce((at, row, i) => (i > k && Math.abs(row[k]) > Math.abs(rows[at][k]) ? i : at), k);
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    for (let i = 0; i < rows.length; i++) if (i !== k) rows[i] = combine(rows[i], rows[k], -rows[i][k] / rows[k][k]);
  }
  return rows.map((row, i) => row[rows.length] / row[i]);
}
