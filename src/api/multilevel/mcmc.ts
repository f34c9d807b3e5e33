import { InputError } from "../../errors.js";
import { posteriorMcmc, type McmcFindings, type McmcLevel, type McmcState } from "../../multilevel/mcmc/mcmc.js";
import { MOST_CHAINS } from "../../multilevel/mcmc/steps.js";
import type { ChainSettings } from "../../multilevel/mcmc/term.js";
import type { Run } from "../../multilevel/run.js";
import { positive, whole } from "../arguments.js";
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

/** `samples` and `pilot` count the steps of all of a level's chains together. The pilot is by default 400. */
export interface McmcOptions extends EstimatorOptions, LikelihoodOptions {
  /** On each level, by default 4. */
  readonly chains?: number;
  /** β ≤ 1 of the proposal √(1 − β²) x + β ξ. By default it is tuned during burn-in. */
  readonly stepSize?: number;
  /** The steps that each chain discards. By default as many as its autocorrelation time calls for. */
  readonly burnIn?: number;
  /** The steps on the level below for each proposal. By default their autocorrelation time, up to 100. */
  readonly thinning?: number;
}

/** Its cost includes burn-in. */
export interface McmcEstimate extends Estimate, McmcFindings {
  readonly levels: readonly McmcLevel[];
}

const OWN = ["chains", "stepSize", "burnIn", "thinning"] as const;
const ESTIMATOR = {
  name: "multilevelMcmc",
  options: `${SAMPLING_OPTIONS} ${LIKELIHOOD_OPTIONS} ${OWN.join(" ")}`,
  shaping: [...LIKELIHOOD_SHAPING, ...OWN],
};

function settingsOf(options: McmcOptions, outputs: number): ChainSettings {
  const { chains = 4, stepSize, burnIn, thinning } = options;
  if (stepSize !== undefined && positive("stepSize", stepSize) > 1)
    throw new InputError(`stepSize must be at most 1, not ${stepSize}.`);
  return {
    observation: observationOf(options, outputs),
    chains: whole("chains", chains, 1, MOST_CHAINS),
    stepSize,
    burnIn: burnIn === undefined ? undefined : whole("burnIn", burnIn, 10),
    thinning: thinning === undefined ? undefined : whole("thinning", thinning, 1),
  };
}

/** Posterior means from Markov chains, each of which takes its proposals from a chain on the level below. */
export const multilevelMcmc = (options: McmcOptions): Promise<McmcEstimate> =>
  withRun(ESTIMATOR, options, (run: Run<McmcState>) =>
    posteriorMcmc(
      run,
      planOf(options, run.model, 1, 400),
      settingsOf(options, run.model.outputs),
      flagOf("relative", options.relative),
    ),
  );
