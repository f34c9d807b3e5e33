// The one Metropolis-Hastings loop. A sampler is a `Kernel` for it.
import type { Random } from "../random.js";

export interface Proposal<State> {
  readonly state: State;
  /** The proposal is accepted with probability min(1, e^logRatio). */
  readonly logRatio: number;
  /** Where a rejection leaves the chain, if the kernel has also made a move that needs no test. */
  readonly otherwise?: State;
  /** What tuning takes for `logRatio`, if the move is rejected for a reason that no shorter step would cure. */
  readonly tuningLogRatio?: number;
}

/** Proposes a move, and leaves `state` as it is. To propose nothing is to reject. */
export type Kernel<State> = (state: State, stepSize: number, random: Random) => Promise<Proposal<State> | undefined>;

/** Plain data, from which a chain goes on exactly as if it had not stopped. */
export interface Chain<State> {
  readonly state: State;
  readonly stepSize: number;
  readonly steps: number;
  readonly accepted: number;
}

export interface Course<State> {
  /** The random numbers of a step, by its number in the chain. */
  randomAt(step: number): Random;
  /** Steers the step size towards this acceptance. That changes the kernel, so it is for burn-in only. */
  readonly tuning?: { readonly acceptance: number; readonly largest: number };
  /** Sees the state after each step. */
  visit?(state: State, accepted: boolean): void;
}

export const chainAt = <State>(state: State, stepSize: number): Chain<State> => ({
  state,
  stepSize,
  steps: 0,
  accepted: 0,
});

/** The chain after `count` more steps. Tuning is Robbins and Monro's rule for the logarithm of the step size. */
export async function advance<State>(
  kernel: Kernel<State>,
  chain: Chain<State>,
  count: number,
  { randomAt, tuning, visit }: Course<State>,
): Promise<Chain<State>> {
  let { state, stepSize, accepted } = chain;
  const end = chain.steps + count;
  for (let step = chain.steps; step < end; step++) {
    const random = randomAt(step);
    const proposal = await kernel(state, stepSize, random);
    const chance = proposal ? Math.min(1, Math.exp(proposal.logRatio)) : 0;
    if (Number.isNaN(chance)) throw new Error(`The acceptance ratio of step ${step} of a chain is not a number.`);
    const accepts = chance === 1 || (chance > 0 && random.uniforms(1)[0] < chance);
    if (proposal) state = accepts ? proposal.state : (proposal.otherwise ?? state);
    if (accepts) accepted++;
    if (tuning) {
      const seen = proposal?.tuningLogRatio === undefined ? chance : Math.min(1, Math.exp(proposal.tuningLogRatio));
      stepSize = Math.min(tuning.largest, stepSize * Math.exp((seen - tuning.acceptance) / (step + 1) ** 0.6));
    }
    visit?.(state, accepts);
  }
  return { state, stepSize, steps: end, accepted };
}
