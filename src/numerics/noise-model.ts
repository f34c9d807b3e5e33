/** Readings with independent Gaussian errors. */
export interface NoiseModel {
  readonly data: Float64Array;
  /** Of each reading. */
  readonly sd: Float64Array;
}

/** Φ = ½ Σ ((predicted − data) / sd)², over the first of the predictions. */
export function misfitOf({ data, sd }: NoiseModel, predicted: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < data.length; i++) sum += ((predicted[i] - data[i]) / sd[i]) ** 2;
  return sum / 2;
}
