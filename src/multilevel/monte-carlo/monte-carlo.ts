// The loop of every Monte Carlo estimator: plan a round, draw it, look again.
import type { Entry } from "../../../runtime/entry.js";
import { InputError } from "../../errors.js";
import { short } from "../../words.js";
import type { Findings, Stop } from "../findings.js";
import { picked } from "../observation.js";
import { biasOf, ratesOf, sizeOf, trendOf, usualAlpha } from "../rates.js";
import type { Job, Run } from "../run.js";
import { countOf, extend, totalOf, type Tally } from "../tally.js";
import { levelWarnings } from "../warnings.js";
import { aimWarnings, costOf, foreseen, nextRound, type Plan, type Standing } from "./planner.js";
import { MEAN_ALONE } from "./sample-task.js";
import { quantityFigure, type Figure, type Statistic } from "./statistic.js";
import { telescopeOf, type LevelSample, type Telescope } from "./telescope.js";

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface Sampled {
  /** `rest` holds the samples that are summed on their own grid. */
  readonly levels: { readonly tally: Tally; readonly rest: Tally }[];
  /** What each level has at the end of the round in hand. */
  goal: readonly number[];
  /** The aim that the round serves, as JSON. */
  aim: string;
}

export const nothingSampled = (): Sampled => ({ levels: [], goal: [], aim: "" });

export const sampleTask = (name: keyof typeof import("./sample-task.js")): Entry => ({
  module: new URL("sample-task.js", import.meta.url),
  name,
});

/** So many samples of a field's mean are prolonged one by one, for its variance. The others are summed first. */
const PROLONGED_SAMPLES = 256;

/** The random streams number samples in 32 bits. */
const MOST_SAMPLES = 2 ** 32;

/** Costs that are yet to be measured cannot shape the pilot. */
function firstRound(
  { aim, pilot }: Plan,
  costs: readonly number[],
  hasCosts: boolean,
  least: number,
): readonly number[] {
  if ("samples" in aim) return aim.samples;
  if (!("budget" in aim)) return costs.map(() => pilot);
  if (!hasCosts) return costs.map((_, l) => Math.max(Math.ceil(pilot / 2 ** l), least));
  const fewest = least * costs.reduce((sum, cost) => sum + cost);
  if (fewest > aim.budget)
    throw new InputError(
      `A budget of ${aim.budget} is too small: ${least} samples on each of ${costs.length} levels cost ${short(fewest)}.`,
    );
  // Half of the rest stays free for the levels that turn out to need it.
  return costs.map((cost) => Math.min(pilot, least + Math.floor((aim.budget - fewest) / (2 * costs.length * cost))));
}

const ONE = Float64Array.of(1);

/** Of the target that is furthest from its goal, on each level. */
function standingOf(telescope: Telescope, { targets, quantities }: Statistic, plan: Plan, costs: number[]): Standing {
  const { aim, biasShare } = plan;
  const error =
    "tolerance" in aim ? Math.sqrt(1 - biasShare) * aim.tolerance : "standardError" in aim ? aim.standardError : 0;
  const parts = targets.map(({ of, relativeTo, within }) => {
    const { linear } = telescope.read(typeof of === "number" ? quantityFigure(of) : of);
    const isBounded = typeof of === "number" && quantities[of].length === 2;
    // What is not yet told from 0 may well be as large as its error.
    const { estimate, standardError } =
      relativeTo === undefined ? { estimate: ONE, standardError: ONE } : telescope.read(quantityFigure(relativeTo));
    const scale = (within ? error / within : 1) / Math.max(sizeOf(estimate), sizeOf(standardError));
    // A pilot of level 0 may have missed the few samples that carry the weight, where a finer level has met some.
    const least = (l: number) => (within && l === 0 ? Math.max(...linear.map((level) => level.plainVariance)) : 0);
    return {
      variances: linear.map(
        ({ variance }, l) => scale ** 2 * (isBounded ? telescope.varianceBound(of, l) : Math.max(variance, least(l))),
      ),
      bias: within ? 0 : scale * sizeOf(biasOf(linear, plan.alpha)),
      beta: plan.beta ?? 2 * usualAlpha(ratesOf(linear).beta / 2),
    };
  });
  const largest = (values: number[]) => Math.max(0, ...values.filter(Number.isFinite));
  const beta = Math.min(...parts.map((part) => part.beta));
  // A run that trusted a rough variance would stop just where that is low, and for rare differences their mean is low too.
  const variances = telescope.samples.map(
    (_, l) => (1 + 8 * telescope.doubtOf(l) ** 2) * largest(parts.map((part) => part.variances[l])),
  );
  // Pairs that seldom differ may all agree in a pilot, so no variance counts for far less than the trend.
  for (let l = 1; l < variances.length; l++)
    variances[l] = Math.max(
      variances[l],
      l > 1 ? variances[l - 1] / 2 ** (beta + 1) : variances[l] ? 0 : variances[0] / 32,
    );
  return {
    samples: telescope.samples,
    lost: telescope.lost,
    variances,
    beta,
    bias: largest(parts.map(({ bias }) => bias)),
    costs,
  };
}

export interface Outcome {
  readonly telescope: Telescope;
  findings(figure: Figure): Findings;
}

/** `givesUp` ends a run whose estimate more samples will not mend. */
export async function sampleLevels(
  run: Run,
  statistic: Statistic,
  plan: Plan,
  state: Sampled,
  givesUp?: (telescope: Telescope) => boolean,
): Promise<Outcome> {
  const { recipe, shape, quantities, evaluations } = statistic;
  const sumsFirst = recipe.kind === "outputs" && quantities[0].length === 1 && run.model.methods.includes("prolong");
  const costsUpTo = (levels: number) =>
    Array.from(
      { length: Math.min(levels, run.model.levels) },
      (_, l) => evaluations * (run.cost(l) + (l > 0 ? run.cost(l - 1) : 0)),
    );
  const drawn = (l: number) => (state.levels[l] ? countOf(state.levels[l].tally) + countOf(state.levels[l].rest) : 0);

  function jobsOf(level: number): Job<unknown, Tally>[] {
    const { tally, rest } = (state.levels[level] ??= { tally: [], rest: [] });
    const end = state.goal[level];
    if (end <= drawn(level)) return [];
    const border = sumsFirst ? PROLONGED_SAMPLES : Infinity;
    const [whole, summed] = [countOf(tally), border + countOf(rest)];
    if (end > MOST_SAMPLES)
      throw new InputError(`Level ${level} would need over ${MOST_SAMPLES} samples. Ask for less.`);
    const jobs: Job<unknown, Tally>[] = [
      {
        task: sampleTask("samples"),
        level,
        first: whole,
        count: Math.min(end, border) - whole,
        given: () => ({ recipe, shape }),
        take: (more) => extend(shape, tally, more),
      },
      {
        task: sampleTask("differences"),
        level,
        first: summed,
        count: end - summed,
        given: () => null,
        take: (more) => extend(MEAN_ALONE, rest, more),
      },
    ];
    return jobs.filter(({ count }) => count > 0);
  }

  async function look(): Promise<Telescope> {
    const costs = costsUpTo(state.levels.length);
    const levels = state.levels.map(({ tally }, l): LevelSample => ({
      moments: totalOf(shape, tally),
      cost: costs[l],
    }));
    if (levels.some(({ moments }) => !moments.values.every(Number.isFinite)))
      throw new InputError("The outputs are so large that their moments overflow. Give them in a larger unit.");
    const jobs = state.levels.flatMap(({ rest }, level): Job<Float64Array, Float64Array>[] => {
      if (rest.length === 0 || recipe.kind !== "outputs") return [];
      const { count, values } = totalOf(MEAN_ALONE, rest);
      const take = (mean: Float64Array) =>
        (levels[level] = { ...levels[level], rest: { count, values: picked(mean, recipe.channels[0]) } });
      return [{ task: sampleTask("prolong"), level, first: 0, count: 1, given: () => values, take }];
    });
    if (jobs.length > 0) await run.work("Prolonging", jobs);
    return telescopeOf(statistic, levels);
  }

  if (state.levels.length > run.model.levels)
    throw new InputError(`The checkpoint has ${state.levels.length} levels, and this run only ${run.model.levels}.`);
  const aim = JSON.stringify([plan.aim, plan.fixedLevels && run.model.levels]);
  if (state.aim !== aim) {
    const least = 1 + quantities[0].length;
    const pilot = firstRound(plan, costsUpTo(plan.fixedLevels ? Infinity : 3), run.hasCosts, least);
    const length = Math.max(pilot.length, state.levels.length);
    state.goal = Array.from({ length }, (_, l) => Math.max(pilot[l] ?? least, drawn(l)));
    state.aim = aim;
  }
  for (let round = 1, outlook = ""; ; round++) {
    await run.work(
      `Round ${round}, to ${state.goal.join(", ")} samples${outlook}`,
      state.goal
        .map((_, l) => jobsOf(l))
        .reverse()
        .flat(),
    );
    const telescope = await look();
    const standing = standingOf(telescope, statistic, plan, costsUpTo(state.levels.length + 1));
    const next = nextRound(standing, plan);
    if (typeof next === "string") return outcomeOf(run, plan, telescope, standing, next, []);
    if (givesUp?.(telescope)) return outcomeOf(run, plan, telescope, standing, "hopeless", []);
    const needed = foreseen(standing, plan);
    if (needed?.some((count) => count > MOST_SAMPLES)) {
      const warning = `The aim is out of reach: it would take about ${short(Math.max(...needed), 2)} samples on one level. Ask for a larger error, and for no relative one where the value is near 0.`;
      return outcomeOf(run, plan, telescope, standing, "hopeless", [warning]);
    }
    outlook = needed ? `. The aim needs about ${needed.map((count) => short(count, 2)).join(", ")}` : "";
    state.goal = next;
  }
}

function outcomeOf(
  run: Run,
  plan: Plan,
  telescope: Telescope,
  { bias, samples, costs }: Standing,
  stop: Stop,
  reasons: readonly string[],
): Outcome {
  const warnings = [
    ...reasons,
    ...telescope.inconsistencies(),
    ...aimWarnings(plan, stop, bias, samples.length, costOf(samples, costs)),
  ];

  function findings(figure: Figure): Findings {
    const { estimate, standardError, levels, linear } = telescope.read(figure);
    const trend = trendOf(linear, run.model.sizes, plan.alpha);
    return { estimate, standardError, ...trend, levels, stop, warnings: [...levelWarnings(linear), ...warnings] };
  }
  return { telescope, findings };
}
