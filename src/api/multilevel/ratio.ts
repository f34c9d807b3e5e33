import { posteriorRatio, type RatioFindings, type RatioState } from "../../multilevel/monte-carlo/ratio.js";
import type { Run } from "../../multilevel/run.js";
import type { Estimate } from "./run-options.js";
import {
  flagOf,
  LIKELIHOOD_OPTIONS,
  LIKELIHOOD_SHAPING,
  observationOf,
  planOf,
  SAMPLING_OPTIONS,
} from "./sampling-options.js";
import type { LikelihoodOptions, EstimatorOptions } from "./sampling-options.js";
import { withRun } from "./with-run.js";

/** With `relative`, the error that is asked for is that of each of the two sums. The pilot is by default 128. */
export interface RatioOptions extends EstimatorOptions, LikelihoodOptions {
  /** Whether the two sums have samples of their own. By default they share them, so that their errors partly cancel. */
  readonly independent?: boolean;
}

export interface RatioEstimate extends Estimate, RatioFindings {}

const ESTIMATOR = {
  name: "multilevelRatio",
  options: `${SAMPLING_OPTIONS} ${LIKELIHOOD_OPTIONS} independent`,
  shaping: [...LIKELIHOOD_SHAPING, "independent"] as const,
};

/** Posterior means from prior samples alone. It suits data that are few or noisy. */
export const multilevelRatio = (options: RatioOptions): Promise<RatioEstimate> =>
  withRun(ESTIMATOR, options, (run: Run<RatioState>) =>
    posteriorRatio(run, planOf(options, run.model, 1, 128), observationOf(options, run.model.outputs), {
      apart: flagOf("independent", options.independent),
      relative: flagOf("relative", options.relative),
    }),
  );
