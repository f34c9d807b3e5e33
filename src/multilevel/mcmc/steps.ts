// The steps of multilevel MCMC, on a worker. See Fairbanks, Villa and Vassilevski, "Multilevel hierarchical decomposition
// of finite element white noise with application to multilevel Markov chain Monte Carlo". A position is the standard
// normal numbers that the model reads.
import { crankNicolson, crankNicolsonStep, type Locate } from "../../numerics/chains/kernels.js";
import { advance, chainAt, type Chain, type Kernel } from "../../numerics/chains/metropolis.js";
import { Replay } from "../../numerics/chains/replay.js";
import { PURPOSE, randomOf, type Random } from "../../numerics/random.js";
import { pairFrom } from "../monte-carlo/sample-task.js";
import type { Observation } from "../observation.js";
import { pointAt, type Point } from "../point.js";
import type { Simulator, Task } from "../run.js";

/** A chain on the level below, and one on this level. */
export interface Pair {
  readonly coarse: Point;
  /** The coarse part of the fine chain's state. */
  readonly base: Point;
  /** Its position is what `refine` adds to the base. */
  readonly fine: Point;
}

export interface Walk<State> {
  readonly observation: Observation;
  /** The term of the sum that the chain serves, and its number among that term's chains. */
  readonly term: number;
  readonly number: number;
  readonly chain: Chain<State>;
  /** Whether the sampler chooses step sizes: a one-level chain tunes its own, and a pair varies that of the detail. */
  readonly tuning: boolean;
}

export interface Walked<State> {
  readonly chain: Chain<State>;
  /** One for each step: the log-likelihood, the outputs, and for a pair the coarse outputs and the differences. */
  readonly rows: Float64Array;
}

export const MOST_CHAINS = 4096;
const TUNING = { acceptance: 0.3, largest: 1 };
/** The stream from which a chain's first state is drawn. */
const START = 2 ** 32 - 1;
const NO_NOISE = new Float64Array(0);

function streamsOf(simulator: Simulator, { term, number }: Walk<unknown>, paired: boolean): (step: number) => Random {
  const lane = 2 * (term * MOST_CHAINS + number) + Number(paired);
  return (step) => {
    simulator.index = step === START ? 0 : step;
    return randomOf({ seed: simulator.seed, purpose: PURPOSE.chains, draw: step }, lane);
  };
}

/** For the one-level chain of a term, which is on the level below it if there is one. Without `refine`, it reads the numbers of a whole pair. */
function locator(simulator: Simulator, { term, observation }: Walk<unknown>) {
  const [level, direct] = [Math.max(term - 1, 0), term === 0 || simulator.model.refine];
  return ((position, random) => {
    const replay = new Replay(position, random);
    const input = direct ? simulator.draw(level, replay) : pairFrom(simulator, term, replay)[1];
    return pointAt(simulator, observation, level, input, replay.used());
  }) satisfies Locate<Point>;
}

function refined(simulator: Simulator, walk: Walk<unknown>, base: Point, detail: Float64Array, random: Random) {
  const [level, below, added] = [walk.term, new Replay(base.position, random), new Replay(detail, random)];
  const input = simulator.model.refine
    ? simulator.refine(level, simulator.draw(level - 1, below), added)
    : pairFrom(simulator, level, below)[0];
  return pointAt(simulator, walk.observation, level, input, added.used());
}

/** Preconditioned Crank-Nicolson on one level. A chain without a state starts from the prior. */
export const singleSteps: Task<Walk<Point | null>, Walked<Point>> = async (simulator, walk, { count }) => {
  const [randomAt, locate] = [streamsOf(simulator, walk, false), locator(simulator, walk)];
  const state = walk.chain.state ?? (await locate(NO_NOISE, randomAt(START)));
  const rows = new Float64Array(count * (1 + state.values.length));
  let at = 0;
  const chain = await advance(crankNicolson(locate), { ...walk.chain, state }, count, {
    randomAt,
    tuning: walk.tuning ? TUNING : undefined,
    visit({ logLikelihood, values }) {
      rows[at++] = logLikelihood;
      for (let k = 0; k < values.length; k++) rows[at++] = values[k];
    },
  });
  return { chain, rows };
};

export interface PairWalk extends Walk<Pair | Point> {
  readonly thinning: number;
}

/**
 * The coarse chain takes `thinning` steps to c′, which with a Crank-Nicolson step ξ′ of the detail is offered to the
 * fine state (c, ξ) at the odds L(c′, ξ′) L_coarse(c) / (L(c, ξ) L_coarse(c′)). If it is taken, the coarse chain goes on
 * from c. That exchange is reversible for the product of the two posteriors, so that thinning affects efficiency alone;
 * to go on from c′ would be right only for independent proposals. See Weare, "Efficient Monte Carlo sampling by parallel
 * marginalization".
 */
function exchange(simulator: Simulator, walk: PairWalk): Kernel<Pair> {
  const coarseKernel = crankNicolson(locator(simulator, walk));
  return async ({ coarse, base, fine }, beta, random) => {
    const walked = await advance(coarseKernel, chainAt(coarse, beta), walk.thinning, { randomAt: () => random });
    const offered = walked.state;
    // Acceptance cannot tune the detail's step, since the levels' mismatch bounds it. So all steps from β to 1 are tried.
    const step = walk.tuning && beta < 1 ? beta ** random.uniforms(1)[0] : beta;
    const proposed = await refined(simulator, walk, offered, crankNicolsonStep(fine.position, step, random), random);
    return {
      state: { coarse: base, base: offered, fine: proposed },
      otherwise: { coarse: offered, base, fine },
      logRatio: proposed.logLikelihood - offered.logLikelihood - (fine.logLikelihood - base.logLikelihood),
    };
  };
}

/** The two-level chain, whose differences are taken against what was offered. It starts from a point of the level below. */
export const pairSteps: Task<PairWalk, Walked<Pair>> = async (simulator, walk, { count }) => {
  const [randomAt, from] = [streamsOf(simulator, walk, true), walk.chain.state];
  const state =
    "fine" in from
      ? from
      : { coarse: from, base: from, fine: await refined(simulator, walk, from, NO_NOISE, randomAt(START)) };
  const outputs = state.fine.values.length;
  const rows = new Float64Array(count * (1 + 3 * outputs));
  let at = 0;
  const chain = await advance(exchange(simulator, walk), { ...walk.chain, state }, count, {
    randomAt,
    visit({ coarse, base, fine }, accepted) {
      const offered = (accepted ? base : coarse).values;
      rows[at++] = fine.logLikelihood;
      for (let k = 0; k < outputs; k++, at++) {
        rows[at] = fine.values[k];
        rows[at + outputs] = offered[k];
        rows[at + 2 * outputs] = fine.values[k] - offered[k];
      }
      at += 2 * outputs;
    },
  });
  return { chain, rows };
};
