// How large the populations should be, and how often they are repeated. Particles interact, so a population cannot
// grow: other sizes mean a new start, and only repeats can be added.
import { allocate, type Goal } from "../allocation.js";
import type { Stop } from "../findings.js";
import { costOf, type Plan } from "../monte-carlo/planner.js";
import { biasOf, estimateOf, meanSquare, ratesOf, sizeOf, usualAlpha } from "../rates.js";
import type { Summary } from "./summary.js";

export interface Schedule {
  /** The particles of one repeat behind each term. They never rise with the level. */
  readonly sizes: readonly number[];
  readonly repeats: number;
}

export interface Policy extends Plan {
  readonly repeats: number;
  /** Whether all populations have one size. */
  readonly plain: boolean;
  readonly relative: boolean;
}

/** Small populations have a bias, which repeats do not lessen. */
const LEAST_SIZE = 20;
/** Beyond this growth of the repeats, larger populations are worth a new start. */
const MOST_GROWTH = 2;
/** Variances from repeats are rough, and so are the costs of tempering. */
const MARGIN = 1.1;

export function firstSchedule({ aim, fixedLevels, pilot, repeats, plain }: Policy, available: number): Schedule {
  if ("samples" in aim) return { repeats, sizes: aim.samples.map((count) => Math.max(Math.ceil(count / repeats), 2)) };
  const [length, size] = [fixedLevels ? available : Math.min(3, available), Math.max(Math.ceil(pilot / repeats), 2)];
  return { repeats, sizes: Array.from({ length }, (_, l) => (plain || l <= 1 ? size : Math.min(size, LEAST_SIZE))) };
}

/** In proportion to √(V/C), which for V ∝ h^β and C ∝ h^(−ζ) is h^((β + ζ)/2). No size falls below the first schedule's. */
function allocated(policy: Policy, variances: readonly number[], costs: readonly number[], goal: Goal): Schedule {
  const { repeats, plain } = policy;
  const total = (values: readonly number[]) => [values.reduce((sum, value) => sum + value)];
  const counts = plain ? allocate(total(variances), total(costs), goal) : allocate(variances, costs, goal);
  const sizes = firstSchedule({ ...policy, fixedLevels: true }, costs.length).sizes.map((least, l) =>
    Math.max(least, ...counts.slice(plain ? 0 : l).map((count) => Math.ceil(count / repeats))),
  );
  return { repeats, sizes };
}

/** The bias and the variance of the estimate, in the aim's terms. */
export function errorsOf({ levels, standardError }: Summary, { relative, alpha }: Policy) {
  const scale = relative ? 1 / sizeOf(estimateOf(levels)) : 1;
  return { bias: scale * sizeOf(biasOf(levels, alpha)), variance: scale ** 2 * meanSquare(standardError) };
}

/** `finer` is the cost of a particle on the next level, or Infinity if there is none. `spent` includes earlier starts. */
export function nextSchedule(
  now: Schedule,
  summary: Summary,
  policy: Policy,
  spent: number,
  finer: number,
): Schedule | Stop {
  const [{ aim, biasShare }, { levels }, { bias, variance }] = [policy, summary, errorsOf(summary, policy)];
  if ("samples" in aim) return "samples";
  // The terms' variances are scaled to account for that of their sum.
  const apart = levels.reduce((sum, level) => sum + level.variance / level.samples, 0);
  const variances = levels.map((level) => (level.variance * variance) / apart || 0);
  const costs = levels.map(({ cost }) => cost);
  const deeper = (goal: Goal): Schedule => {
    const beta = policy.beta ?? 2 * usualAlpha(ratesOf(levels).beta / 2);
    return allocated(policy, [...variances, variances[levels.length - 1] / 2 ** beta], [...costs, finer], goal);
  };
  const priceOf = ({ sizes, repeats }: Schedule): number => repeats * costOf(sizes, [...costs, finer]);

  if ("budget" in aim) {
    const [left, each] = [aim.budget - spent, costOf(now.sizes, costs)];
    const fits = (schedule: Schedule): boolean => priceOf(schedule) <= left;
    const reachable = variance / Math.max(left / priceOf(now), 1);
    if (!policy.fixedLevels && finer < Infinity && (1 - biasShare) * bias ** 2 > biasShare * reachable) {
      // A new start gives up the present populations, so they too must be cheap beside what is left.
      const pilot = deeper({ budget: 0 });
      if (Math.max(priceOf(pilot), priceOf(now)) <= left / 4) return pilot;
    }
    // The least sizes may take more than their share.
    for (let budget = left / MARGIN; budget > MOST_GROWTH * priceOf(now); budget /= MARGIN) {
      const larger = allocated(policy, variances, costs, { budget });
      if (fits(larger) && priceOf(larger) > MOST_GROWTH * priceOf(now)) return larger;
    }
    const more = Math.min(Math.floor(left / each), MOST_GROWTH * now.repeats);
    return more > 0 && variance > 0 ? { ...now, repeats: now.repeats + more } : "budget";
  }

  const wanted = "tolerance" in aim ? (1 - biasShare) * aim.tolerance ** 2 : aim.standardError ** 2;
  const isBiased = "tolerance" in aim && bias > Math.sqrt(biasShare) * aim.tolerance;
  // The levels are settled with small populations, before the large ones are paid for.
  if (isBiased && finer < Infinity) return deeper({ variance: Math.max(wanted / MARGIN, variance) });
  if (!(variance > wanted)) return isBiased ? "finest-level" : "tolerance" in aim ? "tolerance" : "standardError";
  const repeats = Math.ceil((now.repeats * variance) / wanted);
  const isNear = variance <= 1.5 * wanted && repeats <= MOST_GROWTH ** 2 * policy.repeats;
  if (isNear || repeats <= MOST_GROWTH * policy.repeats) return { ...now, repeats };
  return allocated(policy, variances, costs, { variance: wanted / MARGIN });
}
