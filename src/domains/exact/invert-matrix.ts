import type { Communicator } from "../../../runtime/communicator.js";
import { checkConditioning, notPositiveDefinite } from "../../sparse/definiteness.js";
import { diagonalOf, entryColumns, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { fitWithin } from "./budget.js";
import { requireMemory, type MemoryLimit } from "../memory.js";
import { tolerableOperations } from "../rbmc/effort.js";
import { stencilOfMatrix } from "../stencil.js";
import { Substructuring } from "./substructuring.js";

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
  /** Whether a factor that does not fit is refused. If not, it is left to RBMC with the reason, as is a very slow one. */
  readonly insist: boolean;
}

/** The selected inverse of the matrix whose lower triangle is `q`. Every rank calls it; rank 0 has `q` and the result. */
export function invertMatrix(
  communicator: Communicator,
  workspace: Workspace,
  q: SparseMatrix | undefined,
  { base, parts, memory, insist }: InversionOptions,
): MatrixInverse | { passedOver: string } | undefined {
  const start = performance.now();
  const stencil = q && stencilOfMatrix(q.size, q.row, entryColumns(q));
  const solver = new Substructuring(communicator, workspace, stencil, { parts });
  // The matrix and its inverse, each in the caller's copy and in this one.
  const load = fitWithin(solver, memory, 60 * (q?.value.length ?? 0));
  if (load.needed > memory.bytes) {
    const remedy =
      "Allow it with --memory, or try --method rbmc or more --partitions, whose factors need not all be kept.";
    if (q && insist) requireMemory(load.needed, "The factor of this matrix", remedy, memory.bytes);
    return { passedOver: "does not fit in the memory" };
  }
  if (!insist && load.operations > tolerableOperations(solver.spread.nodes))
    return { passedOver: "would be far slower" };
  const analysed = performance.now();
  const none = new Float64Array(0);
  solver.setData(q?.value ?? none);
  const outcome = solver.factor({ coefficients: none, dataWeight: 1, corner: none });
  if (outcome.status !== "factored") {
    if (q) throw notPositiveDefinite(outcome.unknown + base);
    return undefined;
  }
  const factored = performance.now();
  const inverse = solver.invert([], true).kept;
  const invert = (performance.now() - factored) / 1000;
  if (!q) return undefined;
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
