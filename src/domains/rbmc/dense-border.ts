import { columnRange, copyMatrix, matrix, rowRange, type Matrix } from "../../dense/matrix.js";
import { notPositiveDefinite } from "../../sparse/definiteness.js";
import { crossProducts } from "../cross-products.js";
import type { KrylovSystem } from "../krylov/preconditioner.js";
import { Window } from "../window.js";

/**
 * The border's last few unknowns, which touch everything, are not sampled but eliminated exactly (eq 20 and 21 of
 * Zhumekenov, Krainski and Rue). With w the rest, T = [−Q_ww⁻¹Q_wβ; I] and the Schur complement S = TᵀQT,
 *
 *     Σ = Q_ww⁻¹ + T S⁻¹ Tᵀ = Q_ww⁻¹ + Σ_j u_j u_jᵀ.
 *
 * In this form the error of S is the square of that of the solves. `solve` overwrites a block with Q_ww⁻¹ times it.
 */
export function eliminateDense(
  system: KrylovSystem,
  multiply: (x: Matrix, into: Matrix) => void,
  solve: (x: Matrix) => void,
  b: Float64Array,
): { u: Matrix; solution: Float64Array; logDeterminant: number } {
  const { spread, sparse, workspace } = system;
  const { kernels } = workspace;
  const count = spread.border - sparse;
  const [t, image, x] = [count, count, count + 1].map((rows) => matrix(rows, spread.size));
  const setUnits = () => {
    for (let j = 0; spread.size > spread.fieldSize && j < count; j++)
      t.data[(spread.fieldSize + sparse + j) * count + j] = 1;
  };
  setUnits();
  multiply(t, image);
  copyMatrix(image, rowRange(x, 0, count));
  copyMatrix(matrix(1, b.length, b), rowRange(x, count, count + 1));
  solve(x);
  copyMatrix(rowRange(x, 0, count), t);
  for (let p = 0; p < t.data.length; p++) t.data[p] = -t.data[p];
  setUnits();
  multiply(t, image);

  const schur = crossProducts(system, t, image);
  if (kernels.potrf(schur) >= 0) throw notPositiveDefinite();
  const inverse = matrix(count, count);
  let logDeterminant = 0;
  for (let j = 0; j < count; j++) {
    inverse.data[j * (count + 1)] = 1;
    logDeterminant += 2 * Math.log(schur.data[j * (count + 1)]);
  }
  kernels.trsm(schur, false, inverse);
  const [u, solution] = [image, matrix(1, spread.size)];
  copyMatrix(rowRange(x, count, count + 1), solution);
  if (spread.size > 0) kernels.gemm(1, inverse, false, t, false, 0, u);
  const along = crossProducts(system, matrix(1, b.length, b), u);
  if (spread.size > 0) kernels.gemm(1, along, false, u, false, 1, solution);
  return { u, solution: solution.data, logDeterminant };
}

type Placed = Pick<KrylovSystem, "stencil" | "spread">;

/** Adds weight·Σ_j x_j x_jᵀ on the corner's entries, which rank 0 holds. */
export function addToCorner({ stencil, spread }: Placed, x: Matrix, weight: number, corner: Float64Array): void {
  const { rows, data, offset } = columnRange(x, spread.fieldSize, spread.size);
  for (let e = 0; e < corner.length; e++) {
    const [p, q] = [offset + rows * stencil.corner.row[e], offset + rows * stencil.corner.column[e]];
    for (let r = 0; r < rows; r++) corner[e] += weight * data[p + r] * data[q + r];
  }
}

/** Adds weight·Σ_j u_j u_jᵀ on the kept slots of this rank's knots. */
export function addToRecords(
  { stencil, spread }: Placed,
  { rows, data }: Matrix,
  kept: Float64Array,
  weight = 1,
): void {
  const { nodes, knots, from, to, lag, keptSlots, reach } = stencil;
  const at = Window.around(spread, 0, reach).read(data, nodes, rows);
  const border = spread.borderOf(data, rows);
  for (let t = spread.own.from, record = 0; t < spread.own.to; t++, record += keptSlots) {
    const slices = Array.from({ length: Math.min(reach + 1, knots - t) }, (_, d) => at(t + d));
    for (let s = 0; s < keptSlots; s++) {
      if (lag[s] >= slices.length) continue;
      const other = to[s] < nodes ? slices[lag[s]] : border;
      const q = rows * (to[s] < nodes ? to[s] : to[s] - nodes);
      for (let r = 0; r < rows; r++) kept[record + s] += weight * slices[0][rows * from[s] + r] * other[q + r];
    }
  }
}
