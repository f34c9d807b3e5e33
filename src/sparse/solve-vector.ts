import { matrix } from "../dense/matrix.js";
import type { Factor } from "./factor.js";
import { solveBackward, solveForward } from "./solve.js";
import type { Workspace } from "./workspace.js";

/** One vector gives the dense kernels too little work to pay for their calls, except the BLAS on fronts this tall. */
const TALL_FRONT = 500;

/**
 * x ← (L Lᵀ)⁻¹x in the order of elimination, for a factor with no boundary. It rounds otherwise than the solve of a
 * block, so it is not for draws that must be the same alone and among others.
 */
export function solveVector(factor: Factor, x: Float64Array, workspace: Workspace, tall = TALL_FRONT): void {
  const { mostRows } = factor.analysis;
  if (workspace.kernels.name !== "blas" || mostRows < tall)
    return solveByLoops(factor, x, workspace.take("rows", mostRows));
  solveForward(factor, matrix(1, x.length, x), workspace);
  solveBackward(factor, matrix(1, x.length, x), workspace);
}

function solveByLoops({ analysis, chunks }: Factor, x: Float64Array, work: Float64Array): void {
  const { root, firstColumn, chunk, panelOffset } = analysis;
  const { start, item } = analysis.rows;
  for (let s = 0; s < root; s++) {
    const panel = chunks[chunk[s]];
    const end = firstColumn[s + 1];
    const below = start[s + 1] - start[s];
    for (let i = 0; i < below; i++) work[i] = 0;
    for (let j = firstColumn[s], p = panelOffset[s] | 0; j < end; p += ++j - firstColumn[s]) {
      const pivot = (x[j] /= panel[p++]);
      for (let i = j + 1; i < end; i++) x[i] -= panel[p++] * pivot;
      for (let i = 0; i < below; i++) work[i] += panel[p++] * pivot;
    }
    for (let i = 0, q = start[s]; i < below; i++) x[item[q++]] -= work[i];
  }
  for (let s = root - 1; s >= 0; s--) {
    const panel = chunks[chunk[s]];
    const first = firstColumn[s];
    const end = firstColumn[s + 1];
    const below = start[s + 1] - start[s];
    for (let i = 0, q = start[s]; i < below; i++) work[i] = x[item[q++]];
    for (let j = end - 1; j >= first; j--) {
      const diagonal = (panelOffset[s] + (j - first) * (end - first + below + 1)) | 0;
      let p = diagonal + 1;
      let sum = x[j];
      for (let i = j + 1; i < end; i++) sum -= panel[p++] * x[i];
      for (let i = 0; i < below; i++) sum -= panel[p++] * work[i];
      x[j] = sum / panel[diagonal];
    }
  }
}
