import { misfitOf, type NoiseModel } from "../numerics/noise-model.js";

/** What a posterior estimator makes of a model's outputs. */
export interface Observation {
  /** The first outputs predict these data; or the output with this index is the log-likelihood itself. */
  readonly likelihood: NoiseModel | number;
  /** The outputs whose posterior means are wanted. */
  readonly wanted: Int32Array;
}

export const logLikelihoodOf = ({ likelihood }: Observation, outputs: Float64Array): number =>
  typeof likelihood === "number" ? outputs[likelihood] : -misfitOf(likelihood, outputs);

export function picked(outputs: Float64Array, wanted: Int32Array): Float64Array {
  const values = new Float64Array(wanted.length);
  for (let k = 0; k < wanted.length; k++) values[k] = outputs[wanted[k]];
  return values;
}
