import type { Kernels } from "../dense/kernels.js";
import { matrix } from "../dense/matrix.js";
import type { Loaded } from "../domains/exact/budget.js";
import type { Pace } from "../domains/rbmc/tune.js";
import type { Sampling } from "./sampling.js";

/** What a fit would take. */
export interface Cost {
  /** The peak, in bytes. */
  readonly memory: number;
  /** The share of the factors that would be computed again and not kept, to stay within the memory. */
  readonly recomputed: number;
  /** Of the evaluation at the mode, and of all those of the whole problem. */
  readonly evaluationSeconds: number;
  readonly seconds: number;
}

/** The work of the busiest rank, and what the search adds to it. */
export interface Effort {
  readonly unknowns: number;
  readonly effects: number;
  readonly kernels: Kernels;
  readonly searching: boolean;
  /** Evaluations after the search. */
  readonly extra: number;
  /** Where the likelihood is not Gaussian: the rows, which every Newton step passes over. */
  readonly newtonRows?: number;
}

/** The share of a front's rate that whole factorisations reach. */
const EFFICIENCY = 0.65;

/** Operations a second, from a front of middling size. */
function measureRate(kernels: Kernels): number {
  const [panel, update] = [matrix(400, 96), matrix(400, 400)];
  panel.data.fill(0.5);
  let best = 0;
  for (let round = 0; round < 20; round++) {
    const start = performance.now();
    kernels.syrk(-1, panel, 0, update);
    best = Math.max(best, (400 * 400 * 96) / (performance.now() - start));
  }
  return 1000 * EFFICIENCY * best;
}

/** The seconds of all other work for each unknown, and under RBMC for each unknown and draw. */
const SECONDS_PER_UNKNOWN = 3e-6;
const SECONDS_PER_DRAW = 2.5e-7;
/** What the cheap levels and the earlier tunings have freed, and the process still holds. */
const LEFT_BY_SEARCH = 150 * 2 ** 20;
/** A search from a cheap level takes about this many evaluations. */
const USUAL_EVALUATIONS = { exact: 5, rbmc: 6 };

/** What the Newton steps add to an evaluation. From a cold start they take about three times as much. */
const NEWTON = { factorisations: 2, secondsPerUnknown: 6e-6, secondsPerRow: 1.5e-6 };

function newtonSeconds({ newtonRows, unknowns, searching }: Effort, factorSeconds: number): number {
  if (newtonRows === undefined) return 0;
  const { factorisations, secondsPerUnknown, secondsPerRow } = NEWTON;
  return (
    (searching ? 1 : 3) * (factorisations * factorSeconds + secondsPerUnknown * unknowns + secondsPerRow * newtonRows)
  );
}

export function foreseeExact(loaded: Loaded, effort: Effort): Cost {
  const { unknowns, kernels, searching, extra } = effort;
  // An inversion costs two factorisations. Factors that were not kept are needed again for it, and for the curvature.
  const factorisations = 3 + (searching ? 2 : 1) * loaded.repeated;
  const factorSeconds = loaded.longestOperations / measureRate(kernels);
  const evaluationSeconds =
    factorisations * factorSeconds + SECONDS_PER_UNKNOWN * unknowns + newtonSeconds(effort, factorSeconds);
  const seconds = evaluationSeconds * (searching ? USUAL_EVALUATIONS.exact + extra : 1);
  return { memory: Math.round(loaded.bytes), recomputed: loaded.repeated, evaluationSeconds, seconds };
}

/** The plan must be that for the samples of the pace. */
export function foreseeRbmc({ state, plan, pace }: Sampling, effort: Effort): Cost {
  const { unknowns, effects, kernels, searching, extra } = effort;
  const { iterations, drawSeconds, samples } = pace as Pace;
  const rate = measureRate(kernels);
  /** `solves` counts them in draws: a mean takes two or three times the iterations, and the curvature seven short ones. */
  function secondsWith(draws: number, solves: number): number {
    const operations = (2 + Math.ceil(draws / plan.round)) * plan.operations + 8 * draws * plan.nonzeros;
    return (
      (draws + solves) * drawSeconds + operations / rate + (SECONDS_PER_UNKNOWN + SECONDS_PER_DRAW * draws) * unknowns
    );
  }
  const basis = plan.basisBytes * Math.min(plan.blocking.mostStored, iterations);
  const newton = newtonSeconds(effort, 3 * (effects + 3) * drawSeconds);
  const evaluationSeconds = secondsWith(samples, 3 * (effects + 1)) + newton;
  const step = secondsWith(state.searchSamples, 2 * (effects + 1) + 6) + newton;
  return {
    memory: Math.round(plan.bytes + basis + (searching ? LEFT_BY_SEARCH : 0)),
    recomputed: 0,
    evaluationSeconds,
    seconds: (1 + extra) * evaluationSeconds + (searching ? USUAL_EVALUATIONS.rbmc * step : 0),
  };
}
