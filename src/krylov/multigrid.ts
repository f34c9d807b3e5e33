import type { Kernels } from "../dense/kernels.js";
import { matrix } from "../dense/matrix.js";
import { notPositiveDefinite } from "../sparse/definiteness.js";
import { oneByOne, sweepBothWays, sweptOf } from "./gauss-seidel.js";
import type { Precondition } from "./operator.js";
import { smoothedProlongation } from "./smoothed-aggregation.js";
import { addProduct, type SparseRows } from "./sparse-operator.js";
import { productOfRows, rowCount, transposeRows } from "./sparse-products.js";

/** `solve` sets x to about A⁻¹b, and leaves b. */
interface Cycle {
  readonly b: Float64Array;
  readonly x: Float64Array;
  solve(): void;
}

function directSolve({ start, column, value }: SparseRows, kernels: Kernels): Cycle {
  const size = start.length - 1;
  const [factor, x, b] = [matrix(size, size), matrix(1, size), new Float64Array(size)];
  for (let i = 0; i < size; i++)
    for (let p = start[i]; p < start[i + 1]; p++) factor.data[column[p] + i * size] += value[p];
  if (size > 0 && kernels.potrf(factor) >= 0) throw notPositiveDefinite();
  function solve(): void {
    if (size === 0) return;
    x.data.set(b);
    kernels.trsm(factor, true, x);
    kernels.trsm(factor, false, x);
  }
  return { b, x: x.data, solve };
}

function cycleOf(a: SparseRows, kernels: Kernels, coarsest: number): Cycle {
  const size = rowCount(a);
  if (size <= coarsest) return directSolve(a, kernels);
  const swept = sweptOf(a);
  const { prolongation, coarseSize } = smoothedProlongation(a);
  const restriction = transposeRows(prolongation, coarseSize);
  const galerkin = productOfRows(restriction, productOfRows(a, prolongation, coarseSize), coarseSize);
  const coarse = cycleOf(galerkin, kernels, coarsest);
  const [b, x, residual] = [0, 1, 2].map(() => new Float64Array(size));
  function solve(): void {
    sweepBothWays(swept, b, x.fill(0));
    addProduct(a, x, 1, residual.fill(0));
    for (let i = 0; i < size; i++) residual[i] = b[i] - residual[i];
    addProduct(restriction, residual, 1, coarse.b.fill(0));
    coarse.solve();
    addProduct(prolongation, coarse.x, 1, x);
    sweepBothWays(swept, b, x);
  }
  return { b, x, solve };
}

/**
 * One V-cycle of algebraic multigrid, with a symmetric Gauss–Seidel sweep before and after each coarse correction, so
 * that it is positive definite. The matrix has both triangles, and must be like a diffusion's: positive definite, with
 * constants as its smoothest vectors. A level of at most `coarsest` unknowns is factored.
 */
export function multigrid(a: SparseRows, kernels: Kernels, coarsest = 100): Precondition {
  const { b, x, solve } = cycleOf(a, kernels, coarsest);
  return oneByOne(b, x, solve);
}
