// How many samples each level should have next (Mycek and De Lozzo, "Multilevel Monte Carlo covariance estimation for
// the computation of Sobol' indices", algorithms 1 and 2).
import { short } from "../../words.js";
import { allocate } from "../allocation.js";
import type { Stop } from "../findings.js";

export type Aim =
  | { readonly tolerance: number }
  | { readonly standardError: number }
  | { readonly budget: number }
  | { readonly samples: readonly number[] };

export interface Plan {
  readonly aim: Aim;
  /** Whether all the run's levels are used, needed or not. */
  readonly fixedLevels: boolean;
  /** The share of the squared error that is left to the bias. */
  readonly biasShare: number;
  /** A level's first samples. */
  readonly pilot: number;
  /** The rates, where they are known beforehand. */
  readonly alpha?: number;
  readonly beta?: number;
}

/** The levels in use. The sum's variance is Σ variance / (samples − lost). */
export interface Standing {
  readonly samples: readonly number[];
  readonly variances: readonly number[];
  readonly lost: number;
  readonly bias: number;
  readonly beta: number;
  /** Of a sample, also on the next level if there is one. */
  readonly costs: readonly number[];
}

/** A variance from few samples can be far too large, so a level grows by at most this factor before the next look. */
const MOST_GROWTH = 8;

/** Under a budget a level grows by this factor at a time, and a round spends at least this share of all before it. */
const [GROWTH, LEAST_ROUND] = [1.5, 0.2];

export const costOf = (samples: readonly number[], costs: readonly number[]): number =>
  samples.reduce((sum, count, l) => sum + count * costs[l], 0);

const varianceOf = ({ variances, lost }: Standing, samples: readonly number[]): number =>
  samples.reduce((sum, count, l) => sum + variances[l] / (count - lost), 0);

function forVariance(standing: Standing, variances: readonly number[], variance: number, pilot: number): number[] {
  return allocate(variances, standing.costs, { variance }).map((wanted, l) => {
    const had = standing.samples[l] ?? pilot;
    return Math.max(had, Math.min(wanted + standing.lost, MOST_GROWTH * had));
  });
}

function towardsError(standing: Standing, { biasShare, pilot }: Plan, variance: number, tolerance = Infinity) {
  const { samples, variances, bias, beta, costs } = standing;
  const more = forVariance(standing, variances, variance, pilot);
  if (varianceOf(standing, samples) > variance && more.some((count, l) => count > samples[l])) return more;
  if (!(bias > Math.sqrt(biasShare) * tolerance)) return tolerance < Infinity ? "tolerance" : "standardError";
  if (costs.length === samples.length) return "finest-level";
  return forVariance(standing, [...variances, variances[samples.length - 1] / 2 ** beta], variance, pilot);
}

/** Towards the best use of the whole budget, as far as the samples that are already drawn allow. */
function onFixedLevels({ samples, variances, costs }: Standing, budget: number): number[] {
  const spent = costOf(samples, costs);
  const next = Math.min(budget, MOST_GROWTH * spent);
  const extra = allocate(variances, costs, { budget: next }).map((count, l) => Math.max(count - samples[l], 0));
  const share = Math.min((next - spent) / costOf(extra, costs), 1);
  return samples.map((count, l) => count + (share > 0 ? Math.floor(share * extra[l]) : 0));
}

/** Adds a level while the bias outweighs its share, or else grows the level that gains most for its cost. */
function onGrowingLevels(standing: Standing, { biasShare, pilot }: Plan, budget: number): number[] {
  const { variances, costs, lost, bias } = standing;
  const samples = [...standing.samples];
  const spent = costOf(samples, costs);
  for (let left = budget - spent; budget - left - spent < LEAST_ROUND * spent;) {
    const isBiased = (1 - biasShare) * bias ** 2 >= biasShare * varianceOf(standing, samples) && bias > 0;
    if (isBiased && pilot * costs[samples.length] <= left) return [...samples, pilot];
    const steps = samples.map((count, l) => Math.min(Math.ceil(GROWTH * count) - count, Math.floor(left / costs[l])));
    const gains = samples.map((count, l) =>
      steps[l] > 0 ? variances[l] / ((count - lost) * (count + steps[l] - lost) * costs[l]) : 0,
    );
    const best = gains.indexOf(Math.max(...gains));
    if (!(gains[best] > 0)) break;
    samples[best] += steps[best];
    left -= steps[best] * costs[best];
  }
  return samples;
}

/** What each level in use would have in the end, by the variances so far. Undefined unless the aim is an error. */
export function foreseen({ variances, costs }: Standing, { aim, biasShare }: Plan): number[] | undefined {
  if ("tolerance" in aim) return allocate(variances, costs, { variance: (1 - biasShare) * aim.tolerance ** 2 });
  return "standardError" in aim ? allocate(variances, costs, { variance: aim.standardError ** 2 }) : undefined;
}

/** The samples that each level should have after the next round, or why there is none. */
export function nextRound(standing: Standing, plan: Plan): readonly number[] | Stop {
  const { aim } = plan;
  if ("samples" in aim) return "samples";
  if ("standardError" in aim) return towardsError(standing, plan, aim.standardError ** 2);
  if ("tolerance" in aim) return towardsError(standing, plan, (1 - plan.biasShare) * aim.tolerance ** 2, aim.tolerance);
  const next = plan.fixedLevels ? onFixedLevels(standing, aim.budget) : onGrowingLevels(standing, plan, aim.budget);
  return next.some((count, l) => count !== standing.samples[l]) ? next : "budget";
}

/** Of an aim that a run with so many levels has missed. */
export function aimWarnings(
  { aim, biasShare }: Plan,
  stop: Stop,
  bias: number,
  levels: number,
  spent: number,
): string[] {
  if (stop === "finest-level" && "tolerance" in aim)
    return [
      `The bias, about ${short(bias)}, is above the ${short(Math.sqrt(biasShare) * aim.tolerance)} that the tolerance leaves for it, and level ${levels - 1} is the finest. Add finer levels, or raise the tolerance.`,
    ];
  if ("budget" in aim && spent > 1.1 * aim.budget)
    return [
      `The run cost ${short(spent)}, which is over its budget of ${aim.budget}. Lower pilot, and give the model's costs if they were measured.`,
    ];
  return [];
}
