// The law of the solution of A·u = M(f + s), where s is a random source and M is lumped (Koh and Cirak, "Stochastic PDE
// representation of random fields for large-scale Gaussian process regression and statistical finite element analysis").
//
// Let x be u − ū, but with s in place of the unknowns that are held. Then T·x = s, where T is M⁻¹A with the identity's rows and
// columns for those unknowns. So x has the sparse precision TᵀQT. An uncertain boundary is held in ū alone (section 5.4.2).
import { matrix, transposed } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { wholeCholesky } from "../../fields/whole-cholesky.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { solveLu } from "../../sparse/lu-solve.js";
import { analyseLu, factoriseLu } from "../../sparse/lu.js";
import { compress, diagonalOf, entryColumns, multiplySparse, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { addSolves, type Solves } from "../solves.js";

export interface RandomSystem {
  /** With all its entries stored. */
  readonly operator: SparseMatrix;
  readonly mass: Float64Array;
  readonly source: Float64Array;
  /** The unknowns that the boundary gives. */
  readonly given: ReadonlyMap<number, { readonly value: number; readonly uncertain: boolean }>;
  /** R and Rᵀ of the random source, on vectors that lie one after the other; and its precision, if that is sparse. */
  root(z: Float64Array): Float64Array;
  rootTransposed(x: Float64Array): Float64Array;
  readonly precision?: SparseMatrix;
}

export interface SolutionPrior {
  readonly size: number;
  readonly mean: Float64Array;
  /** On vectors that lie one after the other. It may change them. */
  applyCovariance(vectors: Float64Array): Float64Array;
  /** By the selected inverse. Undefined where there is no sparse precision, or rounding breaks its factor. */
  variancesByInversion(): Float64Array | undefined;
  /** Exact, by a solve for each of these unknowns. */
  variancesAt(unknowns: readonly number[]): Float64Array;
}

/** If T⁻¹ makes the sums of T's rows' sizes so large, rounding decides the solution. */
const SINGULAR = 1e13;

/** T for these held unknowns, and solves with it on vectors that lie one after the other. */
function heldSystem({ operator, mass }: RandomSystem, held: ReadonlySet<number>, workspace: Workspace, remedy: string) {
  const { size } = operator;
  const [row, column, value]: number[][] = [[], [], []];
  const put = (i: number, j: number, entry: number) => void (row.push(i), column.push(j), value.push(entry));
  entryColumns(operator).forEach((j, p) => {
    const i = operator.row[p];
    if (!held.has(i) && !held.has(j)) put(i, j, operator.value[p] / mass[i]);
  });
  for (const i of held) put(i, i, 1);
  const t = compress({ size, row, column, value });
  const factor = factoriseLu(analyseLu(t), t.value, workspace);
  const singular = () => new InputError(`The operator is singular to working precision. ${remedy}`);
  if (!factor) throw singular();
  const solve = (x: Float64Array, transpose = false) =>
    transposed(solveLu(factor, transposed(matrix(size, x.length / size, x)), transpose, workspace)).data;

  const sums = new Float64Array(size);
  row.forEach((i, e) => (sums[i] += Math.abs(value[e]) * (1 + Math.sin(i) / 2)));
  if (!solve(sums).every((entry) => Math.abs(entry) < SINGULAR)) throw singular();
  const precisionOf = (q: SparseMatrix) =>
    multiplySparse(compress({ size, row: column, column: row, value }), multiplySparse(q, t));
  return { solve, precisionOf };
}

/** The right-hand side for the mean, with the boundary's values. */
function loadOf({ operator, mass, source, given }: RandomSystem): Float64Array {
  const b = source.slice();
  entryColumns(operator).forEach((j, p) => {
    b[operator.row[p]] -= (operator.value[p] * (given.get(j)?.value ?? 0)) / mass[operator.row[p]];
  });
  for (const [i, { value }] of given) b[i] = value;
  return b;
}

export function solutionPrior(system: RandomSystem, workspace: Workspace, solves: Solves): SolutionPrior {
  const [{ given, precision }, { size }] = [system, system.operator];
  const held = new Set([...given].flatMap(([i, { uncertain }]) => (uncertain ? [] : i)));
  const ofMean = heldSystem(system, new Set(given.keys()), workspace, "Let dirichlet give a value somewhere.");
  const mean = ofMean.solve(loadOf(system));
  addSolves(solves, { forward: 1 });
  const remedy = "Keep a part of the boundary certain, or give operator a Robin term there.";
  const { solve, precisionOf } = held.size === given.size ? ofMean : heldSystem(system, held, workspace, remedy);

  function withoutHeld(x: Float64Array): Float64Array {
    for (let from = 0; from < x.length; from += size) for (const i of held) x[from + i] = 0;
    return x;
  }
  function rootTransposed(x: Float64Array): Float64Array {
    addSolves(solves, { adjoint: x.length / size });
    return system.rootTransposed(solve(withoutHeld(x), true));
  }

  return {
    size,
    mean,
    applyCovariance(vectors) {
      addSolves(solves, { tangent: vectors.length / size });
      return withoutHeld(solve(system.root(rootTransposed(vectors))));
    },
    variancesByInversion() {
      const cholesky = precision && wholeCholesky(precisionOf(precision), workspace);
      return cholesky && withoutHeld(diagonalOf(cholesky.inverse()));
    },
    variancesAt(unknowns) {
      const units = new Float64Array(size * unknowns.length);
      unknowns.forEach((i, k) => (units[k * size + i] = 1));
      const rows = rootTransposed(units);
      return Float64Array.from(unknowns, (_, k) => {
        const own = rows.subarray(k * size, (k + 1) * size);
        return dotProduct(own, own);
      });
    },
  };
}
