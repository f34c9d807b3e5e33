import { columnRange, matrix, rowRange, type Matrix } from "../dense/matrix.js";
import { panelOf, type Factor } from "./factor.js";
import { newBlock, workBlock } from "./work-block.js";
import type { Workspace } from "./workspace.js";

// A block of vectors has one row for each vector and one column for each unknown, so that an unknown's numbers lie
// together. Here the unknowns are in the order of elimination, the boundary last.

// V8 checks each array anew in every turn of a loop, so runs of numbers go four in a turn.
function scaleRun(weight: number, from: Float64Array, p: number, to: Float64Array, q: number, length: number): void {
  const end = p + length;
  for (; p + 4 <= end; p += 4, q += 4) {
    to[q] = weight * from[p];
    to[q + 1] = weight * from[p + 1];
    to[q + 2] = weight * from[p + 2];
    to[q + 3] = weight * from[p + 3];
  }
  while (p < end) to[q++] = weight * from[p++];
}

export function addRun(
  weight: number,
  from: Float64Array,
  p: number,
  to: Float64Array,
  q: number,
  length: number,
): void {
  const end = p + length;
  for (; p + 4 <= end; p += 4, q += 4) {
    to[q] += weight * from[p];
    to[q + 1] += weight * from[p + 1];
    to[q + 2] += weight * from[p + 2];
    to[q + 3] += weight * from[p + 3];
  }
  while (p < end) to[q++] += weight * from[p++];
}

/** to[:, j] ← from[:, index[j]] */
export function gatherColumns(from: Matrix, index: Int32Array, to: Matrix): void {
  const { rows, data: target } = to;
  const { data, offset, stride } = from;
  if (rows === 1) {
    for (let j = 0, q = to.offset; j < index.length; j++, q += to.stride) target[q] = data[offset + index[j] * stride];
    return;
  }
  for (let j = 0, q = to.offset; j < index.length; j++, q += to.stride)
    scaleRun(1, data, offset + index[j] * stride, target, q, rows);
}

/** to[:, j] += weight·from[:, index[j]] */
export function addGathered(weight: number, from: Matrix, index: Int32Array, to: Matrix): void {
  const { rows, data: target } = to;
  const { data, offset, stride } = from;
  for (let j = 0, q = to.offset; j < index.length; j++, q += to.stride)
    addRun(weight, data, offset + index[j] * stride, target, q, rows);
}

/** to[:, index[j]] ← scale[j]·from[:, j] */
export function scatterColumns(from: Matrix, index: Int32Array, to: Matrix, scale?: Float64Array): void {
  const { rows, data: source } = from;
  const { data, offset, stride } = to;
  for (let j = 0, p = from.offset; j < index.length; j++, p += from.stride)
    scaleRun(scale ? scale[j] : 1, source, p, data, offset + index[j] * stride, rows);
}

/** to[:, index[j]] += from[:, j] */
export function addToColumns(from: Matrix, index: Int32Array, to: Matrix): void {
  const { rows, data: source } = from;
  const { data, offset, stride } = to;
  for (let j = 0, p = from.offset; j < index.length; j++, p += from.stride)
    addRun(1, source, p, data, offset + index[j] * stride, rows);
}

/** to[:, target[j]] ← from[:, source[j]] */
export function moveColumns(from: Matrix, source: Int32Array, to: Matrix, target: Int32Array): void {
  const { rows } = to;
  for (let j = 0; j < source.length; j++) {
    const p = from.offset + source[j] * from.stride;
    const q = to.offset + target[j] * to.stride;
    for (let i = 0; i < rows; i++) to.data[q + i] = from.data[p + i];
  }
}

/** x[:, j] ← scale[j]·x[:, j], for a block without gaps. */
export function scaleColumns(x: Matrix, scale: Float64Array): Matrix {
  const { data, rows } = x;
  for (let j = 0, p = x.offset; j < scale.length; j++) for (let i = 0; i < rows; i++) data[p++] *= scale[j];
  return x;
}

function partsOf(factor: Factor, s: number, x: Matrix, work: Float64Array) {
  const { firstColumn, rows } = factor.analysis;
  const panel = panelOf(factor, s);
  const below = rows.item.subarray(rows.start[s], rows.start[s + 1]);
  return {
    pivots: rowRange(panel, 0, panel.columns),
    under: rowRange(panel, panel.columns, panel.rows),
    own: columnRange(x, firstColumn[s], firstColumn[s + 1]),
    below,
    others: matrix(x.rows, below.length, work),
  };
}

/** x_i ← L_ii⁻¹ x_i on the interior, and x_b ← x_b − L_bi x_i on the boundary. */
export function solveForward(factor: Factor, x: Matrix, workspace: Workspace): void {
  const work = workspace.take("rows", x.rows * factor.analysis.mostRows);
  for (let s = 0; s < factor.analysis.root; s++) {
    const { pivots, under, own, below, others } = partsOf(factor, s, x, work);
    workspace.kernels.trsm(pivots, true, own);
    if (below.length === 0) continue;
    workspace.kernels.gemm(-1, own, false, under, true, 0, others);
    addToColumns(others, below, x);
  }
}

/** x_i ← L_ii⁻ᵀ (x_i − L_biᵀ x_b), where x_b is the solution on the boundary. */
export function solveBackward(factor: Factor, x: Matrix, workspace: Workspace): void {
  const work = workspace.take("rows", x.rows * factor.analysis.mostRows);
  for (let s = factor.analysis.root - 1; s >= 0; s--) {
    const { pivots, under, own, below, others } = partsOf(factor, s, x, work);
    if (below.length > 0) {
      gatherColumns(x, below, others);
      workspace.kernels.gemm(-1, others, false, under, false, 1, own);
    }
    workspace.kernels.trsm(pivots, false, own);
  }
}

/**
 * Q⁻¹ diag(scale) b, for a factor with no boundary and a block b in the matrix's own order. The result goes `into` a
 * block, which may be b.
 */
export function solve(
  factor: Factor,
  b: Matrix,
  workspace: Workspace,
  { scale, into }: { scale?: Float64Array; into?: Matrix } = {},
): Matrix {
  const x = workBlock("solve", b.rows, b.columns);
  scatterColumns(b, factor.analysis.position, x, scale);
  solveForward(factor, x, workspace);
  return colour(factor, x, workspace, into);
}

/** L⁻ᵀ z in the matrix's own order, which has covariance Q⁻¹ if z is white noise. It overwrites z. */
export function colour(factor: Factor, z: Matrix, workspace: Workspace, into = newBlock(z.rows, z.columns)): Matrix {
  solveBackward(factor, z, workspace);
  gatherColumns(z, factor.analysis.position, into);
  return into;
}
