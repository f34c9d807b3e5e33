import { InputError } from "../errors.js";

export function notPositiveDefinite(row?: number): InputError {
  const where = row === undefined ? "" : `: elimination met a pivot of zero or less in row ${row}`;
  return new InputError(`The matrix is not positive definite${where}.`);
}

/** Messages count rows from `base`. */
export function requirePositiveDiagonal(diagonal: Float64Array, base: number): void {
  const bad = diagonal.findIndex((value) => !(value > 0));
  if (bad < 0) return;
  throw new InputError(`The matrix is not positive definite: its diagonal is ${diagonal[bad]} in row ${bad + base}.`);
}

/**
 * Rounding can let a singular matrix through its factorisation. Scaled to a unit diagonal, a matrix's inverse has the
 * trace Σ_i Q_ii·Σ_ii, which bounds the reciprocal of its least eigenvalue, and so the error that rounding causes.
 * Throws if no digit of the inverse is sure, and returns a warning if few are.
 */
export function checkConditioning(diagonal: Float64Array, variances: Float64Array): string[] {
  const error = Number.EPSILON * diagonal.reduce((sum, value, i) => sum + value * variances[i], 0);
  if (!(error < 0.1)) {
    throw new InputError("The matrix is not positive definite to working precision: it is singular, or nearly so.");
  }
  const digits = Math.floor(-Math.log10(error));
  return digits < 6 ? [`The matrix is ill-conditioned: only about ${digits} digits of its inverse are sure.`] : [];
}
