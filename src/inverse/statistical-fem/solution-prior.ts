// The law of the solution of A·u = M(f + s), where s is a random source and M is lumped (Koh and Cirak, "Stochastic PDE
// representation of random fields for large-scale Gaussian process regression and statistical finite element analysis").
//
// Let x be u, but with s in place of the unknowns that are held. Then T·x = b + s, where T has the rows of M⁻¹A without the
// held columns, and a row of the identity wherever the boundary gives a value. So x has the sparse precision TᵀQT.
import { matrix, transposed, type Matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { runsOf } from "../../fields/block-field.js";
import { wholeCholesky } from "../../fields/whole-cholesky.js";
import { solveLu } from "../../sparse/lu-solve.js";
import { analyseLu, factoriseLu } from "../../sparse/lu.js";
import { compress, diagonalOf, entryColumns, multiplySparse, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";

export interface RandomSystem {
  /** With all its entries stored. */
  readonly operator: SparseMatrix;
  readonly mass: Float64Array;
  readonly source: Float64Array;
  /** The unknowns that the boundary gives. The random source adds to an uncertain value. */
  readonly given: ReadonlyMap<number, { readonly value: number; readonly uncertain: boolean }>;
  /** R and Rᵀ of the random source, on vectors that lie one after the other; and its precision, if that is sparse. */
  root(z: Float64Array): Float64Array;
  rootTransposed(x: Float64Array): Float64Array;
  readonly precision?: SparseMatrix;
}

/** The solution is `mean` + Rz. Vectors are columns. */
export interface SolutionPrior {
  readonly mean: Float64Array;
  root(z: Matrix): Matrix;
  rootTransposed(x: Matrix): Matrix;
  /** By the selected inverse. Undefined where there is no sparse precision, or rounding breaks its factor. */
  variancesByInversion(): Float64Array | undefined;
  /** Exact, by a solve for each of these unknowns. */
  variancesAt(unknowns: readonly number[]): Float64Array;
  /** With T or Tᵀ, so far. */
  readonly solves: { count: number };
}

export function solutionPrior(system: RandomSystem, workspace: Workspace): SolutionPrior {
  const { operator, mass, given, precision } = system;
  const { size } = operator;
  const held = [...given].flatMap(([i, { uncertain }]) => (uncertain ? [] : i));
  const b = system.source.slice();
  const [row, column, value]: number[][] = [[], [], []];
  const put = (i: number, j: number, entry: number) => void (row.push(i), column.push(j), value.push(entry));
  entryColumns(operator).forEach((j, p) => {
    const [i, known] = [operator.row[p], given.get(j)];
    if (given.has(i)) return;
    if (known && !known.uncertain) b[i] -= (operator.value[p] * known.value) / mass[i];
    else put(i, j, operator.value[p] / mass[i]);
  });
  for (const [i, known] of given) {
    put(i, i, 1);
    b[i] = known.value;
  }
  const t = compress({ size, row, column, value });
  const factor = factoriseLu(analyseLu(t), t.value, workspace);
  if (!factor) throw new InputError("The operator is singular. Does the boundary give a value anywhere?");

  const solves = { count: 0 };
  const solved = (x: Matrix, transpose: boolean): Matrix => {
    solves.count += x.columns;
    return transposed(solveLu(factor, transposed(x), transpose, workspace));
  };
  function withoutHeld(x: Matrix): Matrix {
    for (let from = 0; from < x.data.length; from += size) for (const i of held) x.data[from + i] = 0;
    return x;
  }
  const rootTransposed = ({ data, columns }: Matrix): Matrix =>
    matrix(size, columns, system.rootTransposed(solved(withoutHeld(matrix(size, columns, data.slice())), true).data));

  return {
    mean: solved(matrix(size, 1, b), false).data,
    root: (z) => withoutHeld(solved(matrix(size, z.columns, system.root(z.data)), false)),
    rootTransposed,
    variancesByInversion() {
      if (!precision) return undefined;
      const turned = compress({ size, row: column, column: row, value });
      const cholesky = wholeCholesky(multiplySparse(turned, multiplySparse(precision, t)), workspace);
      return cholesky && withoutHeld(matrix(size, 1, diagonalOf(cholesky.inverse()))).data;
    },
    variancesAt(unknowns) {
      const variances = new Float64Array(unknowns.length);
      for (const { first, count } of runsOf(unknowns.length, size)) {
        const units = matrix(size, count);
        for (let k = 0; k < count; k++) units.data[k * size + unknowns[first + k]] = 1;
        rootTransposed(units).data.forEach((entry, p) => (variances[first + Math.floor(p / size)] += entry ** 2));
      }
      return variances;
    },
    solves,
  };
}
