import { InputError } from "../../errors.js";
import { allocate } from "../../multilevel/allocation.js";
import type { Findings } from "../../multilevel/findings.js";
import { nothingSampled, sampleLevels, type Outcome, type Sampled } from "../../multilevel/monte-carlo/monte-carlo.js";
import { rangeWarnings } from "../../multilevel/monte-carlo/sobol.js";
import {
  momentStatistic,
  quantityFigure,
  type Quantity,
  type Statistic,
} from "../../multilevel/monte-carlo/statistic.js";
import type { Run } from "../../multilevel/run.js";
import { numbers, positive, requireKnown } from "../arguments.js";
import type { Estimate } from "./run-options.js";
import { flagOf, outputsOf, planOf, SAMPLING_OPTIONS, type EstimatorOptions } from "./sampling-options.js";
import { withRun } from "./with-run.js";

/** @internal */
export function sampled(run: Run<Sampled>, options: EstimatorOptions, statistic: Statistic): Promise<Outcome> {
  const plan = planOf(options, run.model, statistic.quantities[0].length);
  const state = run.resumed ?? nothingSampled();
  run.keep(() => state);
  return sampleLevels(run, statistic, plan, state);
}

async function moment(
  run: Run<Sampled>,
  options: EstimatorOptions,
  quantity: Quantity,
  lists: readonly (ArrayLike<number> | undefined)[] = [options.outputs],
): Promise<Findings> {
  const channels = lists.map((list) => outputsOf(list, run.model.outputs));
  const statistic = momentStatistic(channels, quantity, flagOf("relative", options.relative));
  return (await sampled(run, options, statistic)).findings(quantityFigure(0));
}

const estimator = (name: string) => ({ name, options: SAMPLING_OPTIONS, shaping: ["outputs"] as const });

/** The mean of each output. */
export const multilevelMean = (options: EstimatorOptions): Promise<Estimate> =>
  withRun(estimator("multilevelMean"), options, (run: Run<Sampled>) => moment(run, options, [0]));

/** The variance of each output. It is unbiased, and so may come out negative, with a warning. */
export const multilevelVariance = (options: EstimatorOptions): Promise<Estimate> =>
  withRun(estimator("multilevelVariance"), options, async (run: Run<Sampled>) => {
    const found = await moment(run, options, [0, 0]);
    return { ...found, warnings: [...rangeWarnings("The variance", found), ...found.warnings] };
  });

export interface CovarianceOptions extends Omit<EstimatorOptions, "outputs"> {
  /** Of outputs' numbers. By default the first output with the second. */
  readonly pairs?: readonly (readonly [number, number])[];
}

/** The covariance of each pair of outputs. */
export const multilevelCovariance = (options: CovarianceOptions): Promise<Estimate> =>
  withRun(
    { name: "multilevelCovariance", options: SAMPLING_OPTIONS.replace("outputs", "pairs"), shaping: ["pairs"] },
    options,
    (run: Run<Sampled>) => {
      const { pairs = [[0, 1]] } = options;
      if (!Array.isArray(pairs) || pairs.length === 0 || pairs.some((pair: unknown[]) => pair?.length !== 2))
        throw new InputError("pairs must list pairs of outputs' numbers, such as [[0, 1], [0, 2]].");
      return moment(
        run,
        options,
        [0, 1],
        [0, 1].map((side) => pairs.map((pair: number[]) => pair[side])),
      );
    },
  );

export interface AllocationOptions {
  /** Of one sample on each level, as an estimate's `levels` has them. */
  readonly variances: ArrayLike<number>;
  readonly costs: ArrayLike<number>;
  /** Give one of these two. */
  readonly standardError?: number;
  readonly budget?: number;
}

/** The cheapest numbers of samples for a standard error, or the best for a budget. Each level gets at least one. */
export function allocateSamples(options: AllocationOptions): number[] {
  requireKnown(options, "variances costs standardError budget");
  const { standardError, budget } = options ?? {};
  if ((standardError === undefined) === (budget === undefined)) throw new InputError("Give standardError or budget.");
  const variances = Array.from(
    numbers("variances", options.variances),
    (value) => value && positive("A variance", value),
  );
  const costs = Array.from(numbers("costs", options.costs, variances.length), (cost) => positive("A cost", cost));
  const goal =
    budget === undefined
      ? { variance: positive("standardError", standardError) ** 2 }
      : { budget: positive("budget", budget) };
  return allocate(variances, costs, goal);
}
