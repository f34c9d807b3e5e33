import { largeArray } from "../../runtime/large-array.js";
import { clearLower, matrix, rowRange, type Matrix } from "../dense/matrix.js";
import type { Analysis } from "./analysis.js";
import { countInPanel, exchangeClique, exchangeUpdate } from "./extend-add.js";
import type { Workspace } from "./workspace.js";

/** The interior columns of the Cholesky factor of a permuted matrix, as the panels of its fronts. */
export interface Factor {
  readonly analysis: Analysis;
  readonly chunks: readonly Float64Array[];
}

export type Factorisation =
  | {
      readonly status: "factored";
      /** Of the interior block. */
      readonly logDeterminant: number;
      /** Q_bb − Q_bi Q_ii⁻¹ Q_ib on the boundary: the lower triangle of a column-major square. */
      readonly schurComplement: Float64Array;
    }
  | { readonly status: "not-positive-definite"; readonly unknown: number };

export function allocateFactor(analysis: Analysis): Factor {
  return { analysis, chunks: analysis.chunkLengths.map((length) => largeArray(length)) };
}

/** Many factors that live and die together. Small ones share arrays, which can then have huge pages. */
export function allocateFactors(analyses: readonly Analysis[], sharedLength = 2 ** 25): Factor[] {
  let missing = analyses.reduce((sum, analysis) => sum + factorLength(analysis), 0);
  let free: Float64Array = new Float64Array(0);
  function take(length: number): Float64Array {
    if (length > free.length) free = largeArray(length > sharedLength / 16 ? length : Math.min(missing, sharedLength));
    const chunk = free.subarray(0, length);
    free = free.subarray(length);
    missing -= length;
    return chunk;
  }
  return analyses.map((analysis) => ({ analysis, chunks: analysis.chunkLengths.map(take) }));
}

/** A factor in storage that serves one after another, and grows to the largest. */
export function factorIn(storage: Float64Array[], analysis: Analysis): Factor {
  analysis.chunkLengths.forEach((length, k) => {
    if (!(storage[k]?.length >= length)) storage[k] = largeArray(length);
  });
  return { analysis, chunks: storage };
}

/** How many numbers a factor stores. */
export const factorLength = ({ chunkLengths }: Analysis): number =>
  chunkLengths.reduce((sum, length) => sum + length, 0);

export const frontWidth = ({ firstColumn }: Analysis, s: number): number => firstColumn[s + 1] - firstColumn[s];
export const rowsBelow = ({ rows }: Analysis, s: number): number => rows.start[s + 1] - rows.start[s];

export function panelOf({ analysis, chunks }: Factor, s: number): Matrix {
  const width = frontWidth(analysis, s);
  return matrix(width + rowsBelow(analysis, s), width, chunks[analysis.chunk[s]], analysis.panelOffset[s] | 0);
}

export function updateOf(analysis: Analysis, s: number, stack: Float64Array): Matrix {
  const size = rowsBelow(analysis, s);
  return matrix(size, size, stack, analysis.updateOffset[s] | 0);
}

export const relativeRows = ({ relative, rows }: Analysis, s: number): Int32Array =>
  relative.subarray(rows.start[s], rows.start[s + 1]);

/**
 * Multifrontal Cholesky factorisation (Duff and Reid; Liu, "The multifrontal method for sparse matrix solution"),
 * into `factor`'s storage. `values` follow the pattern's entries, and `cliques` its cliques.
 */
export function factorise(
  factor: Factor,
  values: Float64Array,
  workspace: Workspace,
  cliques: readonly Float64Array[] = [],
): Factorisation {
  const { analysis } = factor;
  const { root, children, entries, entryTarget } = analysis;
  const { kernels } = workspace;
  const stack = workspace.take("stack", analysis.stackLength);

  /** Sets the panel of front s, or its update, to what the children and cliques hold for it. */
  function gather(s: number, piece: Matrix, shift: number): void {
    const width = frontWidth(analysis, s);
    const [first, end] = [children.start[s], children.start[s + 1]];
    clearLower(piece);
    // Copying is several times as quick as adding, so the largest child goes first.
    let largest = first;
    for (let p = first + 1; p < end; p++)
      if (rowsBelow(analysis, children.item[p]) > rowsBelow(analysis, children.item[largest])) largest = p;
    for (let p = first; p < end; p++) {
      const c = children.item[p === first ? largest : p === largest ? first : p];
      const relative = relativeRows(analysis, c);
      const split = countInPanel(relative, width);
      const child = updateOf(analysis, c, stack);
      const direction = p === first ? "copy" : "add";
      if (shift === 0) exchangeUpdate(direction, child, relative, 0, split, piece, 0);
      else exchangeUpdate(direction, child, relative, split, relative.length, piece, shift);
    }
    for (let c = 0; c < cliques.length; c++) {
      if (analysis.cliques[c].front === s) exchangeClique("in", cliques[c], analysis.cliques[c].relative, piece, shift);
    }
  }

  function assemblePanel(s: number, panel: Matrix): void {
    const { data, offset } = panel;
    const { item } = entries;
    gather(s, panel, 0);
    for (let p = entries.start[s], end = entries.start[s + 1]; p < end; p++) {
      data[(offset + entryTarget[p]) | 0] += values[item[p]];
    }
  }

  let logDeterminant = 0;
  for (let s = 0; s < root; s++) {
    const panel = panelOf(factor, s);
    const { data, offset, rows, columns: width } = panel;
    assemblePanel(s, panel);
    const pivots = rowRange(panel, 0, width);
    const failure = kernels.potrf(pivots);
    if (failure >= 0) {
      return { status: "not-positive-definite", unknown: analysis.position.indexOf(analysis.firstColumn[s] + failure) };
    }
    let logPivots = 0;
    for (let j = 0; j < width; j++) logPivots += Math.log(data[offset + j * (rows + 1)]);
    logDeterminant += 2 * logPivots;
    if (rows === width) continue;
    const under = rowRange(panel, width, rows);
    const update = updateOf(analysis, s, stack);
    kernels.trsm(pivots, true, under);
    const inherits = children.start[s] < children.start[s + 1] || cliques.length > 0;
    if (inherits) gather(s, update, width);
    kernels.syrk(-1, under, inherits ? 1 : 0, update);
  }
  const schur = matrix(frontWidth(analysis, root), frontWidth(analysis, root));
  assemblePanel(root, schur);
  return { status: "factored", logDeterminant, schurComplement: schur.data };
}
