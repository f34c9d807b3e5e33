// What a worker does to particles.
import { InputError } from "../../errors.js";
import { crankNicolson, randomWalk } from "../../numerics/chains/kernels.js";
import { advance, chainAt } from "../../numerics/chains/metropolis.js";
import { Replay } from "../../numerics/chains/replay.js";
import { PURPOSE, randomOf, type Random } from "../../numerics/random.js";
import type { Observation } from "../observation.js";
import { pointAt, type Point } from "../point.js";
import type { Simulator, Task } from "../run.js";
import { packed, unpacked, type Particles } from "./particles.js";

export interface Move {
  readonly steps: number;
  readonly stepSize: number;
  /** Of the likelihood. */
  readonly power: number;
  /** For a random walk. */
  readonly scales?: Float64Array;
}

/** Without particles they are drawn from the prior. Without a move they are only evaluated, on the span's level. */
export interface Stage {
  readonly observation: Observation;
  readonly lane: number;
  /** Whether a position is the input itself, and not the standard normal numbers that the model reads. */
  readonly direct: boolean;
  /** The finest level of the run. */
  readonly top: number;
  readonly particles?: Particles;
  readonly move?: Move;
}

export interface Staged {
  readonly particles: Particles;
  readonly accepted: number;
  readonly evaluations: number;
}

/** Each level reads on where the one below stopped, so a position grows by fresh numbers when it goes up a level. */
function inputOf(simulator: Simulator, level: number, top: number, random: Random): Float64Array {
  const start = simulator.model.refine ? 0 : top;
  let input = simulator.draw(start, random);
  for (let l = start + 1; l <= level; l++) input = simulator.refine(l, input, random);
  for (let l = start; l > level; l--) input = simulator.restrict(l, input);
  return input;
}

function logPriorOf({ model }: Simulator, input: Float64Array): number {
  const value = model.logPrior?.(input);
  if (typeof value === "number" && value < Infinity) return value;
  throw new InputError(`The model's logPrior must give a number or -Infinity, not ${String(value)}.`);
}

export const particleStage: Task<Stage, Staged> = async (simulator, stage, { level, first, count }) => {
  const { observation, lane, direct, top, move } = stage;
  let [accepted, evaluations] = [0, 0];
  const locate = (position: Float64Array, random: Random): Promise<Point> => {
    evaluations++;
    if (direct) return pointAt(simulator, observation, level, position, position);
    const replay = new Replay(position, random);
    return pointAt(simulator, observation, level, inputOf(simulator, level, top, replay), replay.used());
  };
  const fresh = (random: Random): Float64Array => {
    if (!direct) return new Float64Array(0);
    const input = simulator.draw(top, random);
    if (logPriorOf(simulator, input) > -Infinity) return input;
    throw new InputError("The model's logPrior is -Infinity at an input that its draw gave.");
  };
  const kernel = move?.scales
    ? randomWalk(locate, (input) => logPriorOf(simulator, input), move.scales, move.power)
    : crankNicolson(locate, move?.power);

  const points = stage.particles ? unpacked(stage.particles) : [];
  for (let i = 0; i < count; i++) {
    simulator.index = first + i;
    const random = randomOf({ seed: simulator.seed, purpose: PURPOSE.particles, draw: first + i }, lane);
    if (move) {
      const chain = await advance(kernel, chainAt(points[i], move.stepSize), move.steps, { randomAt: () => random });
      points[i] = chain.state;
      accepted += chain.accepted;
    } else points[i] = await locate(stage.particles ? points[i].position : fresh(random), random);
  }
  return { particles: packed(points), accepted, evaluations };
};
