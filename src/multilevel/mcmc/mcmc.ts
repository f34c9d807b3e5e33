// Multilevel MCMC on the coordinator: burn each term's chains in, and then lengthen them until the aim is met.
import { InputError } from "../../errors.js";
import type { Diagnosis } from "../../numerics/chains/diagnostics.js";
import { chainWarnings } from "../../numerics/chains/warnings.js";
import { meanOf } from "../../numerics/sample-moments.js";
import { short } from "../../words.js";
import type { Findings, LevelSummary, Stop } from "../findings.js";
import { aimWarnings, nextRound, type Plan, type Standing } from "../monte-carlo/planner.js";
import { biasOf, estimateOf, ratesOf, sizeOf, trendOf, usualAlpha } from "../rates.js";
import type { Run } from "../run.js";
import { consistencyWarnings, levelWarnings, type Sighting } from "../warnings.js";
import { burnInCost, costsOf, endRound, jobsOf, newTerm, pooledTime, readingOf } from "./term.js";
import type { ChainSettings, Reading, Term } from "./term.js";

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface McmcState {
  readonly terms: Term[];
  /** The aim that the chains' lengths serve, as JSON. */
  aim: string;
}

/** Its samples are the steps of all its chains after burn-in, and its variances allow for autocorrelation. */
export interface McmcLevel extends LevelSummary {
  /** The posterior means as this level's own chains see them, with nothing subtracted. */
  readonly mean: Float64Array;
  readonly acceptance: number;
  /** Of the correction, in steps. */
  readonly autocorrelationTime: number;
  readonly effectiveSampleSize: number;
  /** The largest over the outputs and the log-likelihood. It is near 1 when the chains agree. */
  readonly splitRHat: number;
  /** β of the chains that walk alone, which above level 0 are on the level below. */
  readonly stepSize: number;
  /** The steps on the level below for each step here. */
  readonly thinning: number;
  /** The steps that each chain discarded. */
  readonly burnIn: number;
}

export interface McmcFindings extends Findings {
  readonly levels: readonly McmcLevel[];
}

/** Split R-hat needs so many steps of a chain. */
const SHORTEST = 4;
/** The random streams number steps in 32 bits. */
const LONGEST = 2 ** 31;
/** Chains that still span too few autocorrelation times at this length are given up. */
const PATIENCE = 100_000;

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);
const meansOf = (outputs: readonly Diagnosis[]) => Float64Array.from(outputs, ({ mean }) => mean);
const longRun = (outputs: readonly Diagnosis[]) => outputs.map((each) => each.variance * each.autocorrelationTime);

function summaryOf(term: Term, reading: Reading, cost: (level: number) => number): McmcLevel {
  const { chains, length, thinning } = term;
  const [samples, autocorrelationTime] = [length * chains.length, pooledTime(reading.correction)];
  return {
    samples,
    correction: meansOf(reading.correction),
    variance: meanOf(longRun(reading.correction)),
    plainVariance: meanOf(longRun(reading.fine)),
    cost: costsOf(term, cost).next / chains.length,
    mean: meansOf(reading.fine),
    acceptance: reading.acceptance,
    autocorrelationTime,
    effectiveSampleSize: samples / autocorrelationTime,
    splitRHat: reading.splitRHat,
    stepSize: meanOf(chains.map(({ stepSize }) => stepSize)),
    thinning,
    burnIn: chains[0].steps - length,
  };
}

function termWarnings({ level, unsettled }: Term, summary: McmcLevel): string[] {
  const warnings = chainWarnings(`level ${level}'s chains`, summary, {
    acceptance: level > 0 ? "The level below fits the data differently: start from a finer one." : "Lower stepSize.",
    splitRHat: "Run them longer; if the posterior has several modes, use multilevelSmc.",
    effectiveSampleSize: "Ask for more samples.",
  });
  if (unsettled)
    warnings.push(`The chains of level ${level} had not settled when their burn-in had to end. Give a longer burnIn.`);
  return warnings;
}

function inconsistencies(readings: readonly Reading[], levels: readonly McmcLevel[]): string[] {
  const sighting = (l: number, side: "fine" | "coarse"): Sighting => ({
    value: meansOf(readings[l][side]),
    variance: Float64Array.from(longRun(readings[l][side])),
    samples: levels[l].samples,
  });
  return readings.slice(1).flatMap((_, l) => consistencyWarnings(l, sighting(l, "fine"), sighting(l + 1, "coarse")));
}

export async function posteriorMcmc(
  run: Run<McmcState>,
  plan: Plan,
  settings: ChainSettings,
  relative: boolean,
): Promise<McmcFindings & { readonly cost: number }> {
  const [{ aim }, { chains }, cost] = [plan, settings, (level: number) => run.cost(level)];
  const state = run.resumed ?? { terms: [], aim: "" };
  run.keep(() => state);
  const { terms } = state;
  const budget = "budget" in aim ? aim.budget : Infinity;
  const spent = (): number => sumOf(terms.map((term) => costsOf(term, cost).spent));
  const lengthFor = (samples: number): number => Math.max(Math.ceil(samples / chains), SHORTEST);
  const pilot = lengthFor(plan.pilot);

  function firstLength(term: Term): number {
    if ("samples" in aim) return lengthFor(aim.samples[term.level] ?? 0);
    // Half of what is left of a budget stays free for the levels that turn out to need it.
    const affordable = Math.floor((budget - spent()) / (2 * terms.length * costsOf(term, cost).next));
    return Math.max(Math.min(pilot, affordable), SHORTEST);
  }

  function start(): void {
    const all = run.model.levels;
    if (terms.length > all)
      throw new InputError(`The checkpoint has ${terms.length} levels, and this run only ${all}.`);
    const name = JSON.stringify([aim, plan.fixedLevels && all]);
    if (state.aim === name) return;
    const count = "samples" in aim ? aim.samples.length : plan.fixedLevels ? all : Math.min(3, all);
    const least = sumOf(Array.from({ length: count }, (_, l) => burnInCost(l, settings.thinning ?? 1, settings, cost)));
    if (run.hasCosts && least > budget)
      throw new InputError(`A budget of ${budget} is too small: burn-in costs at least ${short(least)}.`);
    for (const term of terms.filter(({ phase }) => phase === "sampling"))
      term.length = Math.max(firstLength(term), ...term.traces.map(({ rows }) => rows));
    while (terms.length < count) terms.push(newTerm(terms.length, settings));
    state.aim = name;
  }

  /** For the planner, a sample is one step of all of a term's chains. */
  function standingOf(levels: readonly McmcLevel[]): Standing {
    const scale = relative ? 1 / sizeOf(estimateOf(levels)) : 1;
    const costs = levels.map((level) => chains * level.cost);
    const [next, thinning] = [levels.length, levels[levels.length - 1].thinning];
    if (next < run.model.levels)
      costs.push(
        costsOf({ ...terms[next - 1], level: next }, cost).next + burnInCost(next, thinning, settings, cost) / pilot,
      );
    return {
      samples: terms.map(({ length }) => length),
      variances: levels.map(({ variance }) => (scale ** 2 * variance) / chains || 0),
      lost: 0,
      bias: scale * sizeOf(biasOf(levels, plan.alpha)),
      beta: plan.beta ?? 2 * usualAlpha(ratesOf(levels).beta / 2),
      costs,
    };
  }

  /** An error is trusted only once each chain spans 25 autocorrelation times, and all together 100. */
  function nextLengths(readings: readonly Reading[], standing: Standing): readonly number[] | Stop {
    const needed = readings.map(({ slowest }) => Math.max(25, 100 / chains) * slowest);
    const isShort = (length: number, l: number): boolean => length < needed[l];
    if (("tolerance" in aim || "standardError" in aim) && standing.samples.some(isShort)) {
      if (standing.samples.some((length, l) => isShort(length, l) && length >= PATIENCE)) return "hopeless";
      return standing.samples.map((n, l) => (isShort(n, l) ? Math.min(Math.ceil(1.5 * needed[l]), 4 * n) : n));
    }
    const burnt = spent() - sumOf(standing.samples.map((length, l) => length * standing.costs[l]));
    return nextRound(standing, { ...plan, pilot, aim: "budget" in aim ? { budget: budget - burnt } : aim });
  }

  for (start(); ;) {
    const burning = terms.filter(({ phase }) => phase !== "sampling");
    if (terms.some(({ length }) => length > LONGEST))
      throw new InputError(`A chain would need over ${LONGEST} steps. Ask for less, or for more chains.`);
    const stage =
      burning.length > 0 ? "Burning in" : `To ${terms.map(({ length }) => chains * length).join(", ")} steps`;
    await run.work(stage, terms.flatMap((term) => jobsOf(term, settings)).reverse());
    for (const term of burning)
      endRound(term, settings, spent() + 2 * term.length * costsOf(term, cost).next <= budget / 2, firstLength(term));
    if (burning.length > 0) continue;

    const readings = terms.map(readingOf);
    const levels = terms.map((term, l) => summaryOf(term, readings[l], cost));
    const standing = standingOf(levels);
    const next = nextLengths(readings, standing);
    if (typeof next !== "string") {
      terms.forEach((term, l) => (term.length = next[l]));
      if (next.length > terms.length) terms.push(newTerm(terms.length, settings));
      continue;
    }
    const errors = readings.map(({ correction }, l) => longRun(correction).map((value) => value / levels[l].samples));
    return {
      estimate: estimateOf(levels),
      standardError: Float64Array.from(errors[0], (_, j) => Math.sqrt(sumOf(errors.map((each) => each[j])))),
      ...trendOf(levels, run.model.sizes, plan.alpha),
      levels,
      stop: next,
      cost: spent(),
      warnings: [
        ...(next === "hopeless"
          ? [`Chains of ${PATIENCE} steps had not mixed, so the run gave up its aim. Try multilevelSmc.`]
          : []),
        ...terms.flatMap((term, l) => termWarnings(term, levels[l])),
        ...levelWarnings(levels),
        ...inconsistencies(readings, levels),
        ...aimWarnings(plan, next, standing.bias, levels.length, spent()),
      ],
    };
  }
}
