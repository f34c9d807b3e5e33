// How much overlap and how many draws a wanted error takes.
import type { TimeAndSpace } from "../krylov/patch-cut.js";

/** The relative standard error of a variance beyond which a result is warned of, unless another was asked for. */
export const USUAL_TOLERANCE = 0.05;
/** Draws number so many unless more are asked for, and never more than the last. The fewest still tell their scatter. */
export const USUAL_SAMPLES = { fewest: 32, most: 96 };
export const MOST_SAMPLES = 10_000;

/**
 * A factorisation of more operations is far slower than RBMC, which takes as long as one of about 5e6 an unknown.
 * One that with its inverse takes under a minute of a core is always worth its exactness.
 */
export const tolerableOperations = (unknowns: number): number => Math.max(7e11, 1.5e7 * unknowns);

/** The sampled part of a variance is a mean of squares of normal numbers, so its error is √(2 / samples) of itself. */
export const relativeError = (share: number, samples: number): number => share * Math.sqrt(2 / samples);
export const samplesFor = (share: number, tolerance: number): number => Math.ceil(2 * (share / tolerance) ** 2);

/** What some patches of one overlap showed. Costs are modelled, in nanoseconds for each unknown of the field. */
export interface Trial {
  readonly overlap: TimeAndSpace;
  /** Of the share of a variance that is sampled. */
  readonly largest: number;
  readonly typical: number;
  readonly patchCost: number;
  readonly drawCost: number;
}

export interface Wanted {
  readonly tolerance: number;
  /** Given, or else the fewest that are worth taking. */
  readonly samples?: number;
  readonly fewest: number;
}

/**
 * Widens the overlap step by step, in the direction that lowers the sampled share most, and returns the step at which
 * patches and draws together cost least. With the samples given, it is the first that meets the tolerance. `attempt`
 * returns nothing for an overlap that is too large or too costly to try, or no different from the one before.
 */
export function bestOverlap(
  first: Trial,
  attempt: (overlap: TimeAndSpace, before: Trial, affordable: number) => Trial | undefined,
  { tolerance, samples, fewest }: Wanted,
): Trial {
  const needed = ({ largest }: Trial) => Math.max(fewest, samplesFor(largest, tolerance));
  const cost = (trial: Trial) => trial.patchCost + needed(trial) * trial.drawCost;
  let best = first;
  for (let latest = first, idle = 0; needed(latest) > Math.max(fewest, samples ?? 0) && idle < 3;) {
    const before = latest;
    const { time, space } = before.overlap;
    const wider = [
      { time: 2 * time, space },
      { time, space: Math.ceil(1.4 * space) },
    ];
    const affordable = samples === undefined ? cost(best) : Infinity;
    const trials = wider.map((overlap) => attempt(overlap, before, affordable)).filter((trial) => trial !== undefined);
    if (trials.length === 0) break;
    latest = trials.reduce((a, b) => (b.typical < a.typical ? b : a));
    // What the site effects add is sampled at any overlap, so a share may level off above zero.
    const gains = latest.typical < 0.9 * best.typical;
    if (gains && (samples !== undefined || cost(latest) < cost(best))) [best, idle] = [latest, 0];
    else idle++;
  }
  return best;
}
