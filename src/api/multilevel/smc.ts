import { InputError } from "../../errors.js";
import type { ModelFacts, Run } from "../../multilevel/run.js";
import { MOST_REPEATS } from "../../multilevel/smc/population.js";
import type { Policy } from "../../multilevel/smc/schedule.js";
import { posteriorSmc, type SmcFindings, type SmcState } from "../../multilevel/smc/smc.js";
import type { SmcLevel } from "../../multilevel/smc/summary.js";
import { whole } from "../arguments.js";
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

/** `samples` and `pilot` count the particles of all the repeats together. The pilot is by default 100 a repeat. */
export interface SmcOptions extends EstimatorOptions, LikelihoodOptions {
  /** Independent runs, whose spread gives the standard error. By default 20, and more if the aim needs them. */
  readonly repeats?: number;
  /** The Metropolis steps of each particle after each resampling, by default 10. */
  readonly moves?: number;
  /** Plain SMC, for comparison: one size of population on all levels, and the finest level's mean as the estimate. */
  readonly plain?: boolean;
}

/** Its cost includes the pilot populations, which the estimate does not use. */
export interface SmcEstimate extends Estimate, SmcFindings {
  readonly levels: readonly SmcLevel[];
}

const OWN = ["repeats", "moves", "plain"] as const;
const ESTIMATOR = {
  name: "multilevelSmc",
  options: `${SAMPLING_OPTIONS} ${LIKELIHOOD_OPTIONS} ${OWN.join(" ")}`,
  shaping: [...LIKELIHOOD_SHAPING, ...OWN],
};

function policyOf(options: SmcOptions, model: ModelFacts): Policy {
  const [repeats, plain] = [whole("repeats", options.repeats ?? 20, 2, MOST_REPEATS), flagOf("plain", options.plain)];
  const plan = planOf(options, model, 1, 100 * repeats);
  const samples = "samples" in plan.aim ? plan.aim.samples : [];
  if (samples.some((count, l) => count > samples[l - 1] || (plain && count !== samples[0])))
    throw new InputError(
      `samples must ${plain ? "be equal for plain SMC" : "not rise with the level"}, and are ${samples.join(", ")}.`,
    );
  return { ...plan, repeats, plain, relative: flagOf("relative", options.relative) };
}

/** Posterior means and the evidence, from a population of particles that shrinks as it goes up the levels. */
export const multilevelSmc = (options: SmcOptions): Promise<SmcEstimate> =>
  withRun(ESTIMATOR, options, (run: Run<SmcState>) =>
    posteriorSmc(
      run,
      policyOf(options, run.model),
      observationOf(options, run.model.outputs),
      whole("moves", options.moves ?? 10, 1),
    ),
  );
