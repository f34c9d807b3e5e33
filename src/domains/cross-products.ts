import { matrix, type Matrix } from "../dense/matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import type { Spread } from "./spread.js";

/** The products of each vector of x with each of y, over all ranks. */
export function crossProducts(
  { spread, workspace }: { readonly spread: Spread; readonly workspace: Workspace },
  x: Matrix,
  y: Matrix,
): Matrix {
  const own = matrix(x.rows, y.rows);
  if (x.columns > 0 && own.data.length > 0) workspace.kernels.gemm(1, x, false, y, true, 0, own);
  return matrix(x.rows, y.rows, spread.communicator.reduce(own.data));
}
