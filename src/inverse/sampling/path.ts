// What the two Hamiltonian samplers have in common.
import type { Proposal } from "../../numerics/chains/metropolis.js";
import type { Random } from "../../numerics/random.js";
import type { Mishaps } from "./place.js";

const MOST_STEPS = 128;

/** What the caller has fixed of a path. */
export interface PathRule {
  readonly leapfrogSteps?: number;
  /** Whether the step size is tuned. */
  readonly isTuned?: boolean;
}

/**
 * In a metric that fits, the posterior is like a standard normal law, which forgets its start in the time π/2. Unless
 * the number of steps is given, the time is drawn from 1 to 2.5, so that no direction keeps returning to its start. For
 * the same reason a given number of tuned steps are shortened by a random share, of up to a half.
 */
export function pathOf(
  { leapfrogSteps, isTuned }: PathRule,
  stepSize: number,
  random: Random,
): [stepSize: number, steps: number] {
  if (leapfrogSteps !== undefined) return [stepSize * (isTuned ? 1 - random.uniforms(1)[0] / 2 : 1), leapfrogSteps];
  return [stepSize, Math.min(Math.ceil((1 + 1.5 * random.uniforms(1)[0]) / stepSize), MOST_STEPS)];
}

const DIVERGENT_GAIN = 1000;

/** The end of a path, which has gained so much energy. */
export function endOfPath<State>(state: State, gain: number, mishaps: Mishaps): Proposal<State> | undefined {
  if (gain < DIVERGENT_GAIN) return { state, logRatio: -gain };
  mishaps.divergences++;
}
