// Sparse polynomials of a pencil with a lumped mass, and the variances that their selected inverses give.
import { partialFractions } from "../numerics/power-rules.js";
import type { Factored } from "../numerics/brasil.js";
import { diagonalOf, entryColumns, multiplySparse, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { analyseLower, largestEigenvalue, type Pencil } from "./pencil.js";
import { wholeCholesky } from "./whole-cholesky.js";

/** `start`·Π(A + shift), or with `transposed` `start`·Π(Aᵀ + shift). Each factor is divided by 1 + shift. */
export function timesShifts(
  pencil: Pencil,
  start: SparseMatrix,
  shifts: readonly number[],
  transposed = false,
): SparseMatrix {
  const { pattern, mass, operator } = pencil;
  const [lumped, by] = [pencil.lumped as Float64Array, transposed ? entryColumns(pattern) : pattern.row];
  return shifts.reduce((product, shift) => {
    const value = operator.map((entry, p) => (entry + shift * mass[p]) / ((1 + shift) * lumped[by[p]]));
    return multiplySparse(product, { ...pattern, value });
  }, start);
}

/** The relative error that rounding may cause in the inverse of M·Π(A + shift), where A is at least `least`. */
export const roundingOf = (largest: number, least: number, shifts: readonly number[]): number =>
  shifts.reduce((product, shift) => (product * (largest + shift)) / (least + shift), Number.EPSILON);

/**
 * The diagonal of r(A)²A^−order M⁻¹. As partial fractions it needs the selected inverses of low powers of A + shift alone,
 * where the whole precision would be far too ill-conditioned. Undefined where this way is closed, or leaves under four
 * digits sure.
 */
export function variancesByInversion(
  model: { pencil: Pencil; least: number; order: number; rule: { fractions: readonly unknown[] }; factored?: Factored },
  workspace: Workspace,
): Float64Array | undefined {
  const { pencil, least, order, rule, factored } = model;
  if (!pencil.lumped || (rule.fractions.length > 0 && !factored)) return undefined;
  const { scale, zeros, poles } = factored ?? { scale: 1, zeros: [], poles: [] };
  const squared = {
    scale: scale ** 2,
    zeros: [...zeros, ...zeros],
    poles: [...poles, ...poles, ...new Array<number>(order).fill(0)],
  };
  const terms = partialFractions(squared).filter(({ coefficient }) => coefficient !== 0);
  const largest = largestEigenvalue(pencil);
  const rounding = terms.map(
    (term) =>
      (Math.abs(term.coefficient) *
        least ** order *
        roundingOf(largest, least, new Array(term.order).fill(term.shift))) /
      (least + term.shift) ** term.order,
  );
  if (Math.max(...rounding) > 1e-4) return undefined;

  const variances = new Float64Array(pencil.pattern.size);
  for (let degree = 1; degree <= Math.max(order, 2); degree++) {
    let analysed: Pencil["analysed"];
    for (const { coefficient, shift } of terms.filter((term) => term.order === degree)) {
      const first = {
        ...pencil.pattern,
        value: pencil.operator.map((entry, p) => (entry + shift * pencil.mass[p]) / (1 + shift)),
      };
      const q = timesShifts(pencil, first, new Array(degree - 1).fill(shift));
      const cholesky = wholeCholesky(q, workspace, (analysed ??= analyseLower(q)));
      if (!cholesky) return undefined;
      const weight = coefficient / (1 + shift) ** degree;
      diagonalOf(cholesky.inverse()).forEach((value, i) => (variances[i] += weight * value));
    }
  }
  return variances;
}
