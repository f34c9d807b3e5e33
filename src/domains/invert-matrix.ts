import { diagonalOf, entryColumns, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { checkConditioning, notPositiveDefinite } from "../sparse/definiteness.js";
import { loadWithin } from "./budget.js";
import type { MemoryLimit } from "./memory.js";
import { stencilOfMatrix } from "./stencil.js";
import type { Substructuring } from "./substructuring.js";

export interface MonteCarloFacts {
  overlap: number;
  samples: number;
  seed: number;
  /** The most that a draw took. */
  iterations: number;
  /** The largest standard error of a variance, relative to that variance. */
  largestError: number;
  /** The standard error of the log-determinant, which is an estimate too. */
  logDeterminantError: number;
}

export interface MatrixInverse {
  readonly method: "exact" | "rbmc";
  /** These two under RBMC. */
  readonly varianceErrors?: Float64Array;
  readonly monteCarlo?: MonteCarloFacts;
  /** On the matrix's own pattern. */
  readonly inverse: Float64Array;
  readonly logDeterminant: number;
  readonly factorNonzeros: number;
  readonly partitions: number;
  readonly warnings: string[];
  readonly seconds: { readonly analyse: number; readonly factor: number; readonly invert: number };
}

export interface InversionOptions {
  /** Messages count rows from this. */
  readonly base: number;
  readonly parts?: number;
  readonly memory: MemoryLimit;
}

/** The selected inverse of the matrix whose lower triangle is `q`. */
export function invertMatrix(
  solver: Substructuring,
  q: SparseMatrix,
  { base, parts, memory }: InversionOptions,
): MatrixInverse {
  const start = performance.now();
  const budget = {
    limit: memory,
    // The matrix and its inverse, each in the caller's copy and in this one.
    otherBytes: 60 * q.value.length,
    job: "The factor of this matrix",
    remedy: "Allow it with --memory, or try more --partitions, whose factors need not all be kept at once.",
  };
  const load = loadWithin(solver, stencilOfMatrix(q.size, q.row, entryColumns(q), q.value), budget, { parts });
  const analysed = performance.now();
  const none = new Float64Array(0);
  const outcome = solver.factor({ coefficients: none, dataWeight: 1, corner: none });
  if (outcome.status !== "factored") throw notPositiveDefinite(outcome.unknown + base);
  const factored = performance.now();
  solver.invert(true);
  const inverse = solver.kept();
  const invert = (performance.now() - factored) / 1000;
  return {
    method: "exact",
    inverse,
    logDeterminant: outcome.logDeterminant,
    factorNonzeros: load.nonzeros,
    partitions: load.parts,
    warnings: checkConditioning(diagonalOf(q), diagonalOf({ ...q, value: inverse })),
    seconds: { analyse: (analysed - start) / 1000, factor: (factored - analysed) / 1000, invert },
  };
}
