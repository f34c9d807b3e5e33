import { matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { normals, PURPOSE } from "../numerics/random.js";
import { dotProduct } from "../numerics/small-matrix.js";
import type { Factor } from "./factor.js";
import { solveForward } from "./solve.js";
import type { Workspace } from "./workspace.js";

export class NotPositiveDefinite extends InputError {}

export function notPositiveDefinite(row?: number): InputError {
  const where = row === undefined ? "" : `: elimination met a pivot of zero or less in row ${row}`;
  return new NotPositiveDefinite(`The matrix is not positive definite${where}.`);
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
  refuseSingular(error);
  const digits = Math.floor(-Math.log10(error));
  return digits < 6 ? [`The matrix is ill-conditioned: only about ${digits} digits of its inverse are sure.`] : [];
}

function refuseSingular(error: number): void {
  if (error < 0.1) return;
  throw new InputError("The matrix is not positive definite to working precision: it is singular, or nearly so.");
}

/** The same refusal from a factor alone. One forward solve estimates that trace from a few random vectors. */
export function requireNonsingular(factor: Factor, diagonal: Float64Array, workspace: Workspace): void {
  const { size, interior, position } = factor.analysis;
  const probes = 6;
  const noise = normals({ seed: 0, purpose: PURPOSE.field, draw: 0 }, probes * interior);
  const x = matrix(probes, size);
  noise.forEach((z, p) => {
    const unknown = Math.floor(p / probes);
    x.data[position[unknown] * probes + (p % probes)] = z * Math.sqrt(diagonal[unknown]);
  });
  solveForward(factor, x, workspace);
  const whitened = x.data.subarray(0, probes * interior);
  refuseSingular((Number.EPSILON * dotProduct(whitened, whitened)) / probes);
}
