import type { Kernels } from "../dense/kernels.js";
import { matrix } from "../dense/matrix.js";
import type { Loaded } from "../domains/budget.js";

/** What a fit would take. */
export interface Cost {
  /** The peak, in bytes. */
  readonly memory: number;
  /** The share of the factors that would be computed again and not kept, to stay within the memory. */
  readonly recomputed: number;
  readonly evaluationSeconds: number;
  readonly evaluations: number;
}

/** Operations a second in a front of middling size. */
function measureRate(kernels: Kernels): number {
  const [panel, update] = [matrix(400, 96), matrix(400, 400)];
  panel.data.fill(0.5);
  let best = 0;
  for (let round = 0; round < 20; round++) {
    const start = performance.now();
    kernels.syrk(-1, panel, 0, update);
    best = Math.max(best, (400 * 400 * 96) / (performance.now() - start));
  }
  return 1000 * best;
}

/** The share of that rate that whole factorisations reach, and the seconds of all other work for each unknown. */
const EFFICIENCY = 0.65;
const SECONDS_PER_UNKNOWN = 2.5e-6;
/** A search from a cheap level takes about this many evaluations. */
const USUAL_EVALUATIONS = 7;

export function foresee(loaded: Loaded, unknowns: number, kernels: Kernels, searching: boolean, extra: number): Cost {
  // An inversion costs two factorisations. Factors that were not kept are needed again for it, and for the curvature.
  const factorisations = 3 + (searching ? 2 : 1) * loaded.repeated;
  const arithmetic = (factorisations * loaded.longestOperations) / (EFFICIENCY * measureRate(kernels));
  return {
    memory: Math.round(loaded.bytes),
    recomputed: loaded.repeated,
    evaluationSeconds: arithmetic + SECONDS_PER_UNKNOWN * unknowns,
    evaluations: searching ? USUAL_EVALUATIONS + extra : 1,
  };
}
