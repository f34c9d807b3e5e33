import { rangeOf } from "../arrays.js";

export interface Weights {
  /** They sum to 1. */
  readonly shares: Float64Array;
  /** The logarithm of the mean weight. */
  readonly logMean: number;
  /** (Σw)² / Σw². */
  readonly effectiveSamples: number;
}

/** The weights e^(power · logs), which may lie far outside the range of a double. */
export function weightsOf(logs: Float64Array, power = 1): Weights {
  const [, largest] = rangeOf(logs);
  const shares = new Float64Array(logs.length);
  let [sum, squares] = [0, 0];
  for (let i = 0; i < logs.length; i++) {
    sum += shares[i] = Math.exp(power * (logs[i] - largest));
    squares += shares[i] * shares[i];
  }
  for (let i = 0; i < logs.length; i++) shares[i] /= sum;
  return { shares, logMean: power * largest + Math.log(sum / logs.length), effectiveSamples: (sum * sum) / squares };
}

/** The largest power up to `most` whose weights keep this fraction of the sample effective, to a part in a thousand. */
export function temperingPower(logs: Float64Array, most: number, fraction: number): number {
  const holds = (power: number): boolean => weightsOf(logs, power).effectiveSamples >= fraction * logs.length;
  let power = most;
  // No power helps where most weights are 0.
  while (!holds(power) && power > 1e-300) power /= 2;
  if (power === most) return most;
  for (let step = power / 2; step > power / 1000; step /= 2) if (holds(power + step)) power += step;
  return power;
}

/** Systematic resampling from one uniform number: index i comes count · shares[i] times, rounded up or down. */
export function resample(shares: Float64Array, count: number, uniform: number): Int32Array {
  const chosen = new Int32Array(count);
  for (let k = 0, i = 0, reached = shares[0]; k < count; k++) {
    while (reached < (k + uniform) / count && i < shares.length - 1) reached += shares[++i];
    chosen[k] = i;
  }
  return chosen;
}
