import { InputError } from "../../errors.js";
import { suggestion } from "../../io/tables/names.js";
import type { Estimated, Findings } from "../../multilevel/findings.js";
import type { Entries } from "../../multilevel/level-model.js";
import type { Sampled } from "../../multilevel/monte-carlo/monte-carlo.js";
import { rangeWarnings, sobolStatistic } from "../../multilevel/monte-carlo/sobol.js";
import { quantityFigure } from "../../multilevel/monte-carlo/statistic.js";
import type { Run } from "../../multilevel/run.js";
import { isObject } from "../schema-parts.js";
import { sampled } from "./moment-estimators.js";
import type { Estimate } from "./run-options.js";
import { flagOf, outputsOf, SAMPLING_OPTIONS, type EstimatorOptions } from "./sampling-options.js";
import { withRun } from "./with-run.js";

/** The error that is asked for is that of the variance and of each factor's part of it. With `relative`, of their shares. */
export interface SobolOptions extends EstimatorOptions {
  /** Independent groups of inputs, such as `{ rate: [0], field: { from: 1 } }`. By default the model's own. */
  readonly factors?: Readonly<Record<string, Entries>>;
  /** Sets of two to four factors whose interaction is wanted. Each is reported under its names, joined by "*". */
  readonly interactions?: readonly (readonly string[])[];
  /** Whether total indices are wanted too. They take one more evaluation each. */
  readonly totals?: boolean;
}

export interface SobolIndex extends Findings {
  /** The part of the variance that is due to this factor or interaction alone. */
  readonly variance: Findings;
  /** The share that it has any part in. */
  readonly total?: Findings;
}

/** Its own `estimate` is the outputs' variance. */
export interface SobolEstimate extends Estimate {
  readonly indices: Readonly<Record<string, SobolIndex>>;
}

function setsOf(
  names: readonly string[] | undefined,
  interactions: SobolOptions["interactions"] = [],
): (readonly string[])[] {
  if (!names?.length)
    throw new InputError("Give factors, such as { rate: [0], field: { from: 1 } }, or let the model name them.");
  if (
    !Array.isArray(interactions) ||
    !interactions.every(
      (set) => Array.isArray(set) && set.length > 1 && set.length <= 4 && new Set(set).size === set.length,
    )
  )
    throw new InputError('interactions must list sets of two to four different factors, such as [["rate", "field"]].');
  const sets = [...names.map((name) => [name]), ...(interactions as string[][])];
  const other = sets.flat().find((name) => !names.includes(name));
  if (other !== undefined) throw new InputError(`There is no factor ${other}.${suggestion(String(other), names)}`);
  return sets;
}

/** Typed arrays other than those that workers exchange become lists. */
const sendable = (factors: Readonly<Record<string, Entries>>) =>
  Object.fromEntries(
    Object.entries(factors).map(([name, entries]) => [
      name,
      ArrayBuffer.isView(entries) ? Array.from(entries as ArrayLike<number>) : entries,
    ]),
  );

const ESTIMATOR = {
  name: "multilevelSobol",
  options: `${SAMPLING_OPTIONS} factors interactions totals`,
  shaping: ["outputs", "factors", "interactions", "totals"] as const,
};

/** The share of each output's variance that is due to each factor. */
export const multilevelSobol = (options: SobolOptions): Promise<SobolEstimate> =>
  withRun(ESTIMATOR, options, async (run: Run<Sampled>) => {
    const factors = isObject(options.factors) ? sendable(options.factors) : undefined;
    const sets = setsOf(
      options.factors === undefined ? run.model.factors : Object.keys(factors ?? {}),
      options.interactions,
    );
    const [totals, relative] = (["totals", "relative"] as const).map((name) => flagOf(name, options[name]));
    const wanted = outputsOf(options.outputs, run.model.outputs);
    const { statistic, figures } = sobolStatistic({ wanted, factors, sets, totals, relative });
    const { findings } = await sampled(run, options, statistic);
    const variance = findings(quantityFigure(0));
    const warnings = [...rangeWarnings("The variance", variance), ...variance.warnings];
    const checked = <T extends Estimated>(name: string, found: T): T => (
      warnings.push(...rangeWarnings(name, found, 1)),
      found
    );
    const indices = figures.map(({ index, variance, total }, k): [string, SobolIndex] => {
      const name = sets[k].join("*");
      const own = { ...checked(`The index of ${name}`, findings(index)), variance: findings(variance) };
      return [name, total ? { ...own, total: checked(`The total index of ${name}`, findings(total)) } : own];
    });
    return { ...variance, warnings, indices: Object.fromEntries(indices) };
  });
