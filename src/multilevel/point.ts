import type { Located } from "../numerics/chains/kernels.js";
import { prolonged } from "./monte-carlo/sample-task.js";
import { logLikelihoodOf, picked, type Observation } from "./observation.js";
import type { Simulator } from "./run.js";

/** The state of a chain, or a particle. */
export interface Point extends Located {
  /** The wanted outputs. */
  readonly values: Float64Array;
}

/** Evaluates the input that a position stands for. */
export async function pointAt(
  simulator: Simulator,
  observation: Observation,
  level: number,
  input: Float64Array,
  position: Float64Array,
): Promise<Point> {
  const outputs = prolonged(simulator, level, await simulator.evaluate(level, input));
  const logLikelihood = logLikelihoodOf(observation, outputs);
  return { position, logLikelihood, values: picked(outputs, observation.wanted) };
}
