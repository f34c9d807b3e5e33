import { columnRange, matrix, rowRange, type Matrix } from "../dense/matrix.js";
import { panelOf, type Factor } from "./factor.js";
import type { Workspace } from "./workspace.js";

// A block of vectors has one row for each vector and one column for each unknown, so that an unknown's numbers lie
// together. Here the unknowns are in the order of elimination, the boundary last.

/** to[:, j] ← from[:, index[j]] */
export function gatherColumns(from: Matrix, index: Int32Array, to: Matrix): void {
  const { rows } = to;
  if (rows === 1) {
    const { data, offset, stride } = from;
    for (let j = 0, q = to.offset; j < index.length; j++, q += to.stride) to.data[q] = data[offset + index[j] * stride];
    return;
  }
  for (let j = 0; j < index.length; j++) {
    const p = from.offset + index[j] * from.stride;
    const q = to.offset + j * to.stride;
    for (let i = 0; i < rows; i++) to.data[q + i] = from.data[p + i];
  }
}

/** to[:, index[j]] ← from[:, j] */
export function scatterColumns(from: Matrix, index: Int32Array, to: Matrix): void {
  const { rows } = from;
  for (let j = 0; j < index.length; j++) {
    const p = from.offset + j * from.stride;
    const q = to.offset + index[j] * to.stride;
    for (let i = 0; i < rows; i++) to.data[q + i] = from.data[p + i];
  }
}

/** to[:, index[j]] += from[:, j] */
export function addToColumns(from: Matrix, index: Int32Array, to: Matrix): void {
  const { rows } = from;
  for (let j = 0; j < index.length; j++) {
    const p = from.offset + j * from.stride;
    const q = to.offset + index[j] * to.stride;
    for (let i = 0; i < rows; i++) to.data[q + i] += from.data[p + i];
  }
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

/** Q⁻¹ b, for a factor with no boundary and a block b in the matrix's own order. */
export function solve(factor: Factor, b: Matrix, workspace: Workspace): Matrix {
  const x = matrix(b.rows, b.columns);
  addToColumns(b, factor.analysis.position, x);
  solveForward(factor, x, workspace);
  return colour(factor, x, workspace);
}

/** L⁻ᵀ z in the matrix's own order, which has covariance Q⁻¹ if z is white noise. It overwrites z. */
export function colour(factor: Factor, z: Matrix, workspace: Workspace): Matrix {
  solveBackward(factor, z, workspace);
  const x = matrix(z.rows, z.columns);
  gatherColumns(z, factor.analysis.position, x);
  return x;
}
