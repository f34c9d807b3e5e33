// What the two Hamiltonian samplers have in common.
import type { Proposal } from "../../numerics/chains/metropolis.js";
import type { Random } from "../../numerics/random.js";
import type { Mishaps } from "./place.js";

const MOST_STEPS = 128;

/**
 * In a metric that fits, the posterior is like a standard normal law, which forgets its start in the time π/2. Unless
 * the number of steps is given, the time is drawn from 1 to 2.5, so that no direction keeps returning to its start.
 */
export const stepsOf = (given: number | undefined, stepSize: number, random: Random): number =>
  given ?? Math.min(Math.ceil((1 + 1.5 * random.uniforms(1)[0]) / stepSize), MOST_STEPS);

const DIVERGENT_GAIN = 1000;

/** The end of a path, which has gained so much energy. */
export function endOfPath<State>(state: State, gain: number, mishaps: Mishaps): Proposal<State> | undefined {
  if (gain < DIVERGENT_GAIN) return { state, logRatio: -gain };
  mishaps.divergences++;
}
