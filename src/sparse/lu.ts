// Multifrontal LU factorisation with threshold pivoting and delayed pivots (Duff and Reid, "The multifrontal solution
// of unsymmetric sets of linear equations"). The fronts are those of a Cholesky analysis of the pattern of A + Aᵀ.
import { largeArray } from "../../runtime/large-array.js";
import { block, copyMatrix, copyTransposed, matrix, rowRange, type Matrix } from "../dense/matrix.js";
import { eliminateStable, factorSquare } from "../dense/pivoting.js";
import { analyse, type Analysis } from "./analysis.js";
import { compress, entryColumns, sortByKey, type SparseMatrix } from "./sparse-matrix.js";
import type { Workspace } from "./workspace.js";

/** It serves every matrix with one pattern. */
export interface LuAnalysis {
  readonly tree: Analysis;
  /** The matrix's entries by front, and the row and the column of each entry in the order of elimination. */
  readonly entries: ReturnType<typeof sortByKey>;
  readonly row: Int32Array;
  readonly column: Int32Array;
}

/** Some columns of L, or rows of U as columns. Their rows stand for the unknowns `labels`, the pivots first. */
export interface Side {
  readonly panel: Matrix;
  readonly labels: Int32Array;
}

/** Of diag(rowScale)·A·diag(columnScale). */
export interface LuFactor {
  readonly position: Int32Array;
  readonly fronts: readonly { readonly lower: Side; readonly upper: Side }[];
  readonly rowScale: Float64Array;
  readonly columnScale: Float64Array;
}

export function analyseLu(a: SparseMatrix): LuAnalysis {
  const columns = entryColumns(a);
  const [high, low] = [Math.max, Math.min].map((pick) => a.row.map((i, p) => pick(i, columns[p])));
  const pattern = compress({ size: a.size, row: high, column: low, value: high });
  const tree = analyse({ size: a.size, row: pattern.row, column: entryColumns(pattern) });
  const frontOf = new Int32Array(a.size);
  for (let s = 0; s < tree.root; s++) frontOf.fill(s, tree.firstColumn[s], tree.firstColumn[s + 1]);
  const [row, column] = [a.row, columns].map((ends) => ends.map((end) => tree.position[end]));
  const fronts = row.map((i, p) => frontOf[Math.min(i, column[p])]);
  return { tree, entries: sortByKey(fronts, tree.root), row, column };
}

/** Powers of two that bring the largest entry of each row near 1, and then that of each column. They round nothing. */
function equilibrate({ tree: { size }, row, column }: LuAnalysis, values: Float64Array) {
  const inverse = (most: number) => (most > 0 ? 2 ** Math.min(1000, -Math.round(Math.log2(most))) : 1);
  const [rows, columns] = [new Float64Array(size), new Float64Array(size)];
  for (let p = 0; p < values.length; p++) rows[row[p]] = Math.max(rows[row[p]], Math.abs(values[p]));
  const rowScale = rows.map(inverse);
  for (let p = 0; p < values.length; p++)
    columns[column[p]] = Math.max(columns[column[p]], Math.abs(values[p]) * rowScale[row[p]]);
  return { rowScale, columnScale: columns.map(inverse) };
}

/** Hands out room in large arrays, since delayed pivots leave the factor's size unknown. */
function allotter<T extends Float64Array | Int32Array>(make: (length: number) => T, chunk: number) {
  let [data, used] = [make(0), 0];
  return (length: number): { data: T; offset: number } => {
    if (used + length > data.length) [data, used] = [make(Math.max(length, chunk)), 0];
    return { data, offset: (used += length) - length };
  };
}

function isWithin({ data, offset, rows, columns, stride }: Matrix, bound: number): boolean {
  for (let j = 0, p = offset; j < columns; j++, p += stride)
    for (let i = 0; i < rows; i++) if (!(Math.abs(data[p + i]) <= bound)) return false;
  return true;
}

function setUnitDiagonal({ data, offset, columns, stride }: Matrix): void {
  for (let j = 0; j < columns; j++) data[offset + j * (stride + 1)] = 1;
}

/** What a front leaves for its parent. The first `delayed` rows and columns are pivots that it could not take. */
interface Update {
  readonly offset: number;
  readonly delayed: number;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

/**
 * Undefined if the matrix is singular to working precision. No multiplier exceeds 1/`threshold`. The factor lies in
 * arrays from `allocate`, which need not be cleared.
 */
export function factoriseLu(
  analysis: LuAnalysis,
  values: Float64Array,
  workspace: Workspace,
  { threshold = 0.05, blockWidth = 16, allocate = largeArray } = {},
): LuFactor | undefined {
  const { tree, entries, row, column } = analysis;
  const { firstColumn, children, rows: below } = tree;
  const { kernels } = workspace;
  const { rowScale, columnScale } = equilibrate(analysis, values);
  const numbers = allotter(allocate, Math.min(2 ** 23, 4 * tree.nonzeros));
  const integers = allotter((length) => new Int32Array(length), 2 * tree.size);
  const [rowPlace, columnPlace, relative] = [0, 1, 2].map(() => new Int32Array(tree.size));
  const pending: Update[] = [];
  let [stack, top] = [workspace.take("stack", tree.stackLength), 0];

  function labelsOf(s: number, inherited: readonly Update[], side: "rows" | "columns", length: number): Int32Array {
    const { data, offset } = integers(length);
    let next = offset;
    for (const update of inherited) for (let i = 0; i < update.delayed; i++) data[next++] = update[side][i];
    for (let j = firstColumn[s]; j < firstColumn[s + 1]; j++) data[next++] = j;
    for (let p = below.start[s]; p < below.start[s + 1]; p++) data[next++] = below.item[p];
    return data.subarray(offset, next);
  }

  function assemble(s: number, inherited: readonly Update[], rows: Int32Array, columns: Int32Array): Matrix {
    const n = rows.length;
    const data = workspace.take("panel", n * n).fill(0, 0, n * n);
    const source = stack;
    for (let i = 0; i < n; i++) rowPlace[rows[i]] = columnPlace[columns[i]] = i;
    for (let q = entries.start[s]; q < entries.start[s + 1]; q++) {
      const p = entries.order[q];
      data[rowPlace[row[p]] + n * columnPlace[column[p]]] = values[p] * rowScale[row[p]] * columnScale[column[p]];
    }
    for (const update of inherited) {
      const m = update.rows.length;
      for (let i = 0; i < m; i++) relative[i] = rowPlace[update.rows[i]];
      for (let j = 0, p = update.offset; j < m; j++, p += m) {
        const q = n * columnPlace[update.columns[j]];
        for (let i = 0; i < m; i++) data[q + relative[i]] += source[p + i];
      }
    }
    return matrix(n, n, data);
  }

  const panels = (n: number, k: number) =>
    [numbers(n * k), numbers(n * k)].map(({ data, offset }) => matrix(n, k, data, offset));

  /** Pivots within the leading square alone, by the kernels. Unless that proves stable, it leaves all as it was. */
  function eliminateQuickly(front: Matrix, k: number, rows: Int32Array, lower: Matrix, upper: Matrix): boolean {
    const { rows: n, data } = front;
    const [square, under, beside] = [rowRange(lower, 0, k), rowRange(lower, k, n), rowRange(upper, k, n)];
    copyMatrix(block(front, 0, 0, n, k), lower);
    for (let i = 0; i < k; i++) relative[i] = i;
    if (!factorSquare(kernels, square, relative, blockWidth)) return false;
    copyTransposed(square, rowRange(upper, 0, k));
    setUnitDiagonal(square);
    if (n > k) {
      kernels.trsm(rowRange(upper, 0, k), true, under);
      if (!isWithin(under, 1 / threshold)) return false;
      const target = upper.data;
      for (let j = k; j < n; j++)
        for (let i = 0, q = upper.offset + j; i < k; i++, q += n) target[q] = data[relative[i] + j * n];
      kernels.trsm(square, true, beside);
      kernels.gemm(-1, under, false, beside, true, 1, block(front, k, k, n - k, n - k));
    }
    for (let i = 0; i < k; i++) relative[i] = rows[relative[i]];
    for (let i = 0; i < k; i++) rows[i] = relative[i];
    return true;
  }

  const fronts: LuFactor["fronts"][number][] = [];
  for (let s = 0; s < tree.root; s++) {
    // The fronts are in postorder, so a front's children are the last that wait.
    const inherited = pending.splice(pending.length - (children.start[s + 1] - children.start[s]));
    const candidates = inherited.reduce((sum, { delayed }) => sum + delayed, firstColumn[s + 1] - firstColumn[s]);
    const n = candidates + below.start[s + 1] - below.start[s];
    const [rows, columns] = [labelsOf(s, inherited, "rows", n), labelsOf(s, inherited, "columns", n)];
    const front = assemble(s, inherited, rows, columns);
    top = inherited[0]?.offset ?? top;

    let k = candidates;
    let [lower, upper] = panels(n, k);
    if (!eliminateQuickly(front, k, rows, lower, upper)) {
      k = eliminateStable(front, candidates, threshold, { rows, columns });
      [lower, upper] = [lower, upper].map((panel) => block(panel, 0, 0, n, k));
      copyMatrix(block(front, 0, 0, n, k), lower);
      copyTransposed(block(front, 0, 0, k, n), upper);
      setUnitDiagonal(lower);
    }
    if (k > 0) fronts.push({ lower: { panel: lower, labels: rows }, upper: { panel: upper, labels: columns } });
    if (n === candidates && k < n) return undefined;
    if (n === candidates) continue;

    const m = n - k;
    if (top + m * m > stack.length) {
      const larger = largeArray(2 * (top + m * m));
      larger.set(stack.subarray(0, top));
      stack = larger;
    }
    copyMatrix(block(front, k, k, m, m), matrix(m, m, stack, top));
    pending.push({ offset: top, delayed: candidates - k, rows: rows.subarray(k), columns: columns.subarray(k) });
    top += m * m;
  }
  return { position: tree.position, fronts, rowScale, columnScale };
}
