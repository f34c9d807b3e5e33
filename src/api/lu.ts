import type { KernelChoice } from "../dense/kernels.js";
import { selectKernels } from "../dense/select.js";
import { InputError } from "../errors.js";
import { determinantOf, solveLu } from "../sparse/lu-solve.js";
import { analyseLu as analysePattern, factoriseLu, type LuAnalysis as Fronts } from "../sparse/lu.js";
import { checkSparse, compress, samePattern, type SparseMatrix, type Triplets } from "../sparse/sparse-matrix.js";
import { Workspace } from "../sparse/workspace.js";
import { requireKnown } from "./arguments.js";
import { checkTriplets, onVectors } from "./vectors.js";

/** A square matrix with all its entries stored. Repeats add up. */
export function squareMatrix(entries: Triplets): SparseMatrix {
  checkTriplets(entries);
  return checkSparse(compress(entries), "whole");
}

/** An ordering, which serves every matrix with the same pattern. */
export interface LuAnalysis {
  /** Of L and U together, if no pivot is delayed. */
  readonly factorNonzeros: number;
  /** @internal */
  readonly fronts: Fronts;
  /** @internal */
  readonly pattern: Omit<SparseMatrix, "value">;
}

export interface LuOptions {
  readonly analysis?: LuAnalysis;
  readonly kernels?: KernelChoice;
}

/** Several vectors lie one after the other in one array. */
export interface Lu {
  /** The logarithm of the determinant's size, and its sign. */
  readonly logDeterminant: number;
  readonly sign: 1 | -1;
  /** A⁻¹b */
  solve(b: Float64Array): Float64Array;
  /** A⁻ᵀb */
  solveTransposed(b: Float64Array): Float64Array;
}

export function analyseLu(a: SparseMatrix): LuAnalysis {
  const { size, columnStart, row } = checkSparse(a, "whole");
  const fronts = analysePattern(a);
  return { factorNonzeros: 2 * fronts.tree.nonzeros - size, fronts, pattern: { size, columnStart, row } };
}

/** Factors a square matrix on the calling thread. */
export function lu(a: SparseMatrix, options: LuOptions = {}): Lu {
  requireKnown(options, "analysis kernels");
  const { size, value } = checkSparse(a, "whole");
  const { fronts, pattern } = options.analysis ?? analyseLu(a);
  if (!samePattern(pattern, a)) throw new InputError("The analysis was made for a matrix with another pattern.");
  const workspace = new Workspace(selectKernels(options.kernels));
  const factor = factoriseLu(fronts, value, workspace);
  if (!factor) throw new InputError("The matrix is singular to working precision.");
  return {
    ...determinantOf(factor),
    solve: onVectors(size, (b) => solveLu(factor, b, false, workspace)),
    solveTransposed: onVectors(size, (b) => solveLu(factor, b, true, workspace)),
  };
}
