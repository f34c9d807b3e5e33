import { matrix, rowRange, type Matrix } from "../dense/matrix.js";
import type { LuFactor, Side } from "./lu.js";
import { addToColumns, gatherColumns, scaleColumns, scatterColumns } from "./solve.js";
import type { Workspace } from "./workspace.js";

function partsOf({ panel, labels }: Side, vectors: number, workspace: Workspace) {
  const { rows: n, columns: k } = panel;
  const work = workspace.take("rows", vectors * n);
  return {
    square: rowRange(panel, 0, k),
    under: rowRange(panel, k, n),
    pivots: labels.subarray(0, k),
    below: labels.subarray(k),
    own: matrix(vectors, k, work),
    others: matrix(vectors, n - k, work, vectors * k),
  };
}

/**
 * A⁻¹b or A⁻ᵀb, for a block with a row for each vector. Transposing lets the two factors change places. It works in two
 * blocks of b's shape without gaps, and returns the first. The second may be b.
 */
export function solveLu(
  factor: LuFactor,
  b: Matrix,
  transpose: boolean,
  workspace: Workspace,
  [x, y]: readonly Matrix[] = [matrix(b.rows, b.columns), matrix(b.rows, b.columns)],
): Matrix {
  const { fronts, position, rowScale, columnScale } = factor;
  const { kernels } = workspace;
  const [first, second] = transpose ? (["upper", "lower"] as const) : (["lower", "upper"] as const);
  scatterColumns(b, position, x);
  scaleColumns(x, transpose ? columnScale : rowScale);
  for (const front of fronts) {
    const { square, under, pivots, below, own, others } = partsOf(front[first], b.rows, workspace);
    gatherColumns(x, pivots, own);
    kernels.trsm(square, true, own);
    scatterColumns(own, front[second].labels.subarray(0, pivots.length), y);
    if (below.length === 0) continue;
    kernels.gemm(-1, own, false, under, true, 0, others);
    addToColumns(others, below, x);
  }
  for (const front of fronts.toReversed()) {
    const { square, under, pivots, below, own, others } = partsOf(front[second], b.rows, workspace);
    gatherColumns(y, pivots, own);
    gatherColumns(y, below, others);
    if (below.length > 0) kernels.gemm(-1, others, false, under, false, 1, own);
    kernels.trsm(square, false, own);
    scatterColumns(own, pivots, y);
  }
  scaleColumns(y, transpose ? rowScale : columnScale);
  gatherColumns(y, position, x);
  return x;
}

/** The logarithm of |det A|, and the sign of det A. */
export function determinantOf({ fronts, rowScale, columnScale }: LuFactor): { logDeterminant: number; sign: 1 | -1 } {
  const partner = new Int32Array(rowScale.length);
  let [logDeterminant, flips] = [0, 0];
  for (const { lower, upper } of fronts) {
    const { data, offset, columns, stride } = upper.panel;
    for (let j = 0; j < columns; j++) {
      const [i, k, pivot] = [lower.labels[j], upper.labels[j], data[offset + j * (stride + 1)]];
      logDeterminant += Math.log(Math.abs(pivot)) - Math.log(rowScale[i]) - Math.log(columnScale[k]);
      flips += Number(pivot < 0);
      partner[i] = k;
    }
  }
  for (let i = 0; i < partner.length; i++) {
    for (let k; (k = partner[i]) !== i; flips++) [partner[i], partner[k]] = [partner[k], k];
  }
  return { logDeterminant, sign: flips % 2 ? -1 : 1 };
}
