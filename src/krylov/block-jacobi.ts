import { columnRange, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import type { Factor } from "../sparse/factor.js";
import { addToColumns, colour, solveForward } from "../sparse/solve.js";
import type { Workspace } from "../sparse/workspace.js";
import type { SplitPreconditioner } from "./operator.js";

/** Exact factors of consecutive diagonal blocks, side by side. */
export function blockJacobi(
  factors: readonly Factor[],
  logDeterminant: number,
  workspace: Workspace,
): SplitPreconditioner {
  const eachBlock = (solve: (factor: Factor, x: Matrix) => Matrix) => (x: Matrix) => {
    const result = matrix(x.rows, x.columns);
    let first = 0;
    for (const factor of factors) {
      const end = first + factor.analysis.size;
      copyMatrix(solve(factor, columnRange(x, first, end)), columnRange(result, first, end));
      first = end;
    }
    return result;
  };
  return {
    logDeterminant,
    forward: eachBlock((factor, x) => {
      const permuted = matrix(x.rows, x.columns);
      addToColumns(x, factor.analysis.position, permuted);
      solveForward(factor, permuted, workspace);
      return permuted;
    }),
    backward: eachBlock((factor, x) => {
      const copy = matrix(x.rows, x.columns);
      copyMatrix(x, copy);
      return colour(factor, copy, workspace);
    }),
  };
}
