// Kernels that need no derivatives. Both leave prior × likelihood^power unchanged.
import type { Random } from "../random.js";
import type { Kernel } from "./metropolis.js";

export interface Located {
  readonly position: Float64Array;
  readonly logLikelihood: number;
}

/** Solves the forward problem at a position. To give nothing is to reject it. */
export type Locate<State> = (position: Float64Array, random: Random) => Promise<State | undefined>;

/** √(1 − β²) x + β ξ for standard normal ξ, which is reversible with respect to the standard normal law. */
export function crankNicolsonStep(position: Float64Array, beta: number, random: Random): Float64Array {
  const [moved, kept] = [random.normals(position.length), Math.sqrt(1 - beta * beta)];
  for (let i = 0; i < moved.length; i++) moved[i] = kept * position[i] + beta * moved[i];
  return moved;
}

/**
 * For a standard normal prior, with the step size β ≤ 1. See Cotter, Roberts, Stuart and White, "MCMC methods for
 * functions: modifying old algorithms to make them faster".
 */
export function crankNicolson<State extends Located>(locate: Locate<State>, power = 1): Kernel<State> {
  return async (from, beta, random) => {
    const state = await locate(crankNicolsonStep(from.position, beta, random), random);
    return state && { state, logRatio: power * (state.logLikelihood - from.logLikelihood) };
  };
}

/** Normal steps, whose deviations are the step size times `scales`. Nothing is solved outside the prior's support. */
export function randomWalk<State extends Located>(
  locate: Locate<State>,
  logPrior: (position: Float64Array) => number,
  scales: Float64Array,
  power = 1,
): Kernel<State> {
  return async (from, stepSize, random) => {
    const moved = random.normals(scales.length);
    for (let i = 0; i < moved.length; i++) moved[i] = from.position[i] + stepSize * scales[i] * moved[i];
    const priorRatio = logPrior(moved) - logPrior(from.position);
    const state = priorRatio === -Infinity ? undefined : await locate(moved, random);
    return state && { state, logRatio: priorRatio + power * (state.logLikelihood - from.logLikelihood) };
  };
}
