// The chains of one term of the telescoping sum, as the coordinator sees them.
import { diagnose, type Diagnosis } from "../../numerics/chains/diagnostics.js";
import { chainAt, type Chain } from "../../numerics/chains/metropolis.js";
import { emptyTrace, record, type Trace } from "../../numerics/chains/trace.js";
import type { Observation } from "../observation.js";
import type { Point } from "../point.js";
import type { Job } from "../run.js";
import type { Pair, Walked } from "./steps.js";

/** What is not given is measured. */
export interface ChainSettings {
  readonly observation: Observation;
  readonly chains: number;
  readonly stepSize?: number;
  readonly burnIn?: number;
  readonly thinning?: number;
}

/** Plain data, whose layout is part of the checkpoints' format. */
export interface Term {
  readonly level: number;
  /** One-level chains burn in first. Above level 0 they are on the level below, and pairs then burn in from them. */
  phase: "single" | "pair" | "sampling";
  readonly chains: Chain<Point | Pair | null>[];
  /** Of the present round of burn-in, or of all sampling. */
  traces: Trace[];
  /** The rows that each trace is to reach. */
  length: number;
  /** Of all chains, before the traces began. */
  acceptedBefore: number;
  /** The steps that each one-level chain took before it was paired. */
  coarseSteps: number;
  thinning: number;
  /** Whether a burn-in had to end before its chains agreed. */
  unsettled: boolean;
}

/** A round of burn-in is enough if it spans so many autocorrelation times. If not, one twice as long follows. */
const ROUNDS = {
  single: { first: 100, longest: 12_800, times: 20 },
  pair: { first: 25, longest: 1600, times: 10 },
};
const MOST_THINNING = 100;
const STEPS = new URL("./steps.js", import.meta.url);

const isPaired = ({ level, phase }: Pick<Term, "level" | "phase">): boolean => level > 0 && phase !== "single";
const acceptedOf = ({ chains }: Term): number => chains.reduce((sum, { accepted }) => sum + accepted, 0);

function startTraces(term: Term, { observation }: ChainSettings, length: number): Term {
  const width = 1 + observation.wanted.length * (isPaired(term) ? 3 : 1);
  const traces = term.chains.map(() => emptyTrace(width));
  return Object.assign(term, { traces, length, acceptedBefore: acceptedOf(term) });
}

export function newTerm(level: number, settings: ChainSettings): Term {
  const chains = Array.from({ length: settings.chains }, () => chainAt(null, settings.stepSize ?? 0.5));
  const blank = { traces: [], length: 0, acceptedBefore: 0, coarseSteps: 0, thinning: 0, unsettled: false };
  return startTraces({ level, phase: "single", chains, ...blank }, settings, settings.burnIn ?? ROUNDS.single.first);
}

/** The steps that bring the traces to their length. */
export function jobsOf(term: Term, { observation, stepSize }: ChainSettings): Job<unknown, Walked<Point | Pair>>[] {
  const { level, chains, traces, thinning } = term;
  const paired = isPaired(term);
  const tuning = stepSize === undefined && (paired || term.phase === "single");
  return chains.map(({ steps }, number) => ({
    task: { module: STEPS, name: paired ? "pairSteps" : "singleSteps" },
    level: paired ? level : Math.max(level - 1, 0),
    first: steps,
    count: term.length - traces[number].rows,
    sequential: true,
    given: () => ({ observation, term: level, number, chain: chains[number], tuning, thinning }),
    take({ chain, rows }) {
      chains[number] = chain;
      record(traces[number], rows);
    },
  }));
}

/** Each list has an entry for each output. */
export interface Reading {
  readonly fine: readonly Diagnosis[];
  readonly coarse: readonly Diagnosis[];
  readonly correction: readonly Diagnosis[];
  /** The longest autocorrelation time of the log-likelihood, the outputs and the correction. */
  readonly slowest: number;
  readonly splitRHat: number;
  readonly acceptance: number;
}

/** The autocorrelation times' mean, weighted by the variances. */
export function pooledTime(outputs: readonly Diagnosis[]): number {
  const total = outputs.reduce((sum, { variance }) => sum + variance, 0);
  return total > 0 ? outputs.reduce((sum, each) => sum + each.variance * each.autocorrelationTime, 0) / total : 1;
}

export function readingOf(term: Term): Reading {
  const { traces } = term;
  const [likelihood, ...columns] = Array.from({ length: traces[0].width }, (_, k) => diagnose(traces, k));
  const part = (k: number) => columns.slice((k * columns.length) / 3, ((k + 1) * columns.length) / 3);
  const [fine, coarse, correction] = isPaired(term) ? [0, 1, 2].map(part) : [columns, [], columns];
  return {
    fine,
    coarse,
    correction,
    slowest: Math.max(likelihood.autocorrelationTime, pooledTime(fine), pooledTime(correction)),
    splitRHat: fine.reduce((most, { splitRHat }) => Math.max(most, splitRHat), likelihood.splitRHat),
    acceptance: (acceptedOf(term) - term.acceptedBefore) / (term.length * traces.length),
  };
}

/** Of a step of a term's chain: one evaluation on its level, and `thinning` on the level below. */
export const stepCost = (cost: (level: number) => number, level: number, thinning: number): number =>
  cost(level) + (level > 0 ? thinning * cost(level - 1) : 0);

/** Of one more step of each of the term's chains, and of all their steps so far. */
export function costsOf(term: Term, cost: (level: number) => number): { next: number; spent: number } {
  const { level, chains, thinning, coarseSteps } = term;
  const single = chains.length * cost(Math.max(level - 1, 0));
  if (!isPaired(term)) return { next: single, spent: single * (1 + chains[0].steps) };
  const next = chains.length * stepCost(cost, level, thinning);
  return { next, spent: single * (1 + coarseSteps) + chains.length * cost(level) + next * chains[0].steps };
}

/** After a round of burn-in, starts a longer one if that is needed and `affordable`, or else the next phase. */
export function endRound(term: Term, settings: ChainSettings, affordable: boolean, firstLength: number): void {
  if (term.phase === "sampling") return;
  const [{ longest, times }, { slowest }] = [ROUNDS[term.phase], readingOf(term)];
  if (settings.burnIn === undefined && term.length < times * slowest) {
    if (affordable && term.length < longest) return void startTraces(term, settings, 2 * term.length);
    term.unsettled = true;
  }
  if (term.level === 0 || term.phase === "pair") {
    term.phase = "sampling";
    return void startTraces(term, settings, firstLength);
  }
  term.phase = "pair";
  term.thinning = settings.thinning ?? Math.min(Math.ceil(slowest), MOST_THINNING);
  term.coarseSteps = term.chains[0].steps;
  term.chains.forEach(({ state, stepSize }, number) => (term.chains[number] = chainAt(state, stepSize)));
  startTraces(term, settings, settings.burnIn ?? ROUNDS.pair.first);
}

/** Of the shortest burn-in that a term can have. */
export function burnInCost(level: number, thinning: number, settings: ChainSettings, cost: (level: number) => number) {
  const { chains, burnIn } = settings;
  const paired = level > 0 ? (burnIn ?? ROUNDS.pair.first) * stepCost(cost, level, thinning) : 0;
  return chains * ((burnIn ?? ROUNDS.single.first) * cost(Math.max(level - 1, 0)) + paired);
}
