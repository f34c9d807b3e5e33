import { allocateFactor, factorise, type Factor } from "../sparse/factor.js";
import { selectedInverse } from "../sparse/selected-inverse.js";
import type { SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { analyseLower } from "./pencil.js";

export interface WholeCholesky {
  readonly factor: Factor;
  readonly logDeterminant: number;
  /** The inverse, on the lower triangle of the matrix's pattern. */
  inverse(): SparseMatrix;
}

/** Of a symmetric matrix that is stored with both triangles. Undefined unless its lower one is positive definite. */
export function wholeCholesky(
  q: SparseMatrix,
  workspace: Workspace,
  { analysis, lower } = analyseLower(q),
): WholeCholesky | undefined {
  const [factor, values] = [allocateFactor(analysis), new Float64Array(lower.length)];
  for (let e = 0; e < lower.length; e++) values[e] = q.value[lower[e]];
  const outcome = factorise(factor, values, workspace);
  if (outcome.status !== "factored") return undefined;
  function inverse(): SparseMatrix {
    const value = new Float64Array(q.value.length);
    selectedInverse(factor, values, workspace);
    lower.forEach((p, e) => (value[p] = values[e]));
    return { ...q, value };
  }
  return { factor, logDeterminant: outcome.logDeterminant, inverse };
}
