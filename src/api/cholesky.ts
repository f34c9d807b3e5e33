import { sequence } from "../../partitions/graph.js";
import type { KernelChoice } from "../dense/kernels.js";
import { matrix } from "../dense/matrix.js";
import { selectKernels } from "../dense/select.js";
import { InputError } from "../errors.js";
import { normalBlock, PURPOSE } from "../numerics/random.js";
import { analyse as analysePattern, type Analysis } from "../sparse/analysis.js";
import { notPositiveDefinite, requireNonsingular } from "../sparse/definiteness.js";
import { allocateFactor, factorise, type Factor } from "../sparse/factor.js";
import { analyseCheapest } from "../sparse/ordering.js";
import { selectedInverse } from "../sparse/selected-inverse.js";
import { colour, solve } from "../sparse/solve.js";
import * as sparse from "../sparse/sparse-matrix.js";
import type { SparseMatrix, Triplets } from "../sparse/sparse-matrix.js";
import { Workspace } from "../sparse/workspace.js";
import { requireKnown } from "./arguments.js";
import { checkDraws, checkTriplets, fromBlock, onVectors } from "./vectors.js";

/** The lower triangle of a symmetric matrix, from the entries of either triangle or of both. Repeats add up. */
export function symmetricMatrix(entries: Triplets): SparseMatrix {
  checkTriplets(entries);
  const sides = new Set<number>();
  for (let e = 0; e < entries.row.length; e++) sides.add(Math.sign(entries.row[e] - entries.column[e]));
  return sparse.checkLowerTriangle(sparse.lowerTriangle(entries, sides.has(1) && sides.has(-1) ? "whole" : "triangle"));
}

/** An ordering and a symbolic factorisation, which serve every matrix with the same pattern. */
export interface CholeskyAnalysis {
  /** Structural, without the padding of supernodes. */
  readonly factorNonzeros: number;
  /** @internal */
  readonly fronts: Analysis;
  /** @internal */
  readonly pattern: Omit<SparseMatrix, "value">;
}

export interface CholeskyOptions {
  readonly analysis?: CholeskyAnalysis;
  readonly kernels?: KernelChoice;
}

/** Several vectors lie one after the other in one array. */
export interface Cholesky {
  readonly logDeterminant: number;
  /** Q⁻¹b, for one vector or for several at once. */
  solve(b: Float64Array): Float64Array;
  /** Draws from N(0, Q⁻¹). */
  sample(options?: { readonly seed?: number; readonly draws?: number }): Float64Array;
  /** Q⁻¹ on the pattern of the matrix. */
  selectedInverse(): SparseMatrix;
}

export function analyse(q: SparseMatrix): CholeskyAnalysis {
  const { size, columnStart, row } = sparse.checkLowerTriangle(q);
  // The factor may be asked for draws, which follow its order.
  const fronts = analysePattern({ size, row, column: sparse.entryColumns(q) });
  return { factorNonzeros: fronts.nonzeros, fronts, pattern: { size, columnStart, row } };
}

/** `local` is the factor's number for each of the matrix's unknowns. */
function factorOrThrow(factor: Factor, q: SparseMatrix, workspace: Workspace, local = sequence(q.size)) {
  const outcome = factorise(factor, q.value, workspace);
  if (outcome.status !== "factored") throw notPositiveDefinite(local.indexOf(outcome.unknown));
  const diagonal = new Float64Array(q.size);
  sparse.diagonalOf(q).forEach((value, v) => (diagonal[local[v]] = value));
  requireNonsingular(factor, diagonal, workspace);
  return outcome;
}

/** Factors a symmetric positive definite matrix on the calling thread. */
export function cholesky(q: SparseMatrix, options: CholeskyOptions = {}): Cholesky {
  requireKnown(options, "analysis kernels");
  const { size, columnStart, row, value } = sparse.checkLowerTriangle(q);
  const { fronts, pattern } = options.analysis ?? analyse(q);
  if (!sparse.samePattern(pattern, q)) {
    throw new InputError("The analysis was made for a matrix with another pattern.");
  }
  const workspace = new Workspace(selectKernels(options.kernels));
  const factor = allocateFactor(fronts);
  return {
    logDeterminant: factorOrThrow(factor, q, workspace).logDeterminant,
    solve: onVectors(size, (b) => solve(factor, b, workspace)),
    sample(drawn = {}) {
      requireKnown(drawn, "seed draws");
      const { seed = 1, draws = 1 } = drawn;
      checkDraws(seed, draws);
      const noise = normalBlock({ seed, purpose: PURPOSE.field, draw: 0 }, draws, size);
      return fromBlock(colour(factor, matrix(draws, size, noise), workspace));
    },
    selectedInverse() {
      const inverse = new Float64Array(value.length);
      selectedInverse(factor, inverse, workspace);
      return { size, columnStart, row, value: inverse };
    },
  };
}

/** Eliminates all unknowns but `boundary`. Returns the whole dense Q_bb − Q_bi Q_ii⁻¹ Q_ib in its order, and log|Q_ii|. */
export function schurComplement(
  q: SparseMatrix,
  boundary: ArrayLike<number>,
  options: Pick<CholeskyOptions, "kernels"> = {},
): { complement: Float64Array; logDeterminant: number } {
  requireKnown(options, "kernels");
  const { size } = sparse.checkLowerTriangle(q);
  const count = boundary.length;
  const local = new Int32Array(size).fill(-1);
  Array.from(boundary).forEach((unknown, k) => {
    if (local[unknown] !== -1)
      throw new InputError(`The boundary's unknown ${unknown} is repeated, or not in the matrix.`);
    local[unknown] = size - count + k;
  });
  for (let v = 0, next = 0; v < size; v++) if (local[v] < 0) local[v] = next++;
  const [row, column] = [q.row, sparse.entryColumns(q)].map((ends) => ends.map((v) => local[v]));
  const factor = allocateFactor(analyseCheapest({ size, row, column, interior: size - count }));
  const workspace = new Workspace(selectKernels(options.kernels));
  const outcome = factorOrThrow(factor, q, workspace, local);
  const complement = outcome.schurComplement;
  for (let j = 0; j < count; j++) for (let i = 0; i < j; i++) complement[i + j * count] = complement[j + i * count];
  return { complement, logDeterminant: outcome.logDeterminant };
}
