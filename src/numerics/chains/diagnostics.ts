import { covarianceOfMeans, meanOf } from "../sample-moments.js";
import { momentsOf, type Trace } from "./trace.js";

/** Of one quantity, over all the chains. */
export interface Diagnosis {
  readonly mean: number;
  readonly variance: number;
  /** τ = 1 + 2 Σ ρ(lag), so that the mean has the variance `variance` · τ / steps. */
  readonly autocorrelationTime: number;
  readonly effectiveSamples: number;
  /** Near 1 when the halves of all the chains agree. */
  readonly splitRHat: number;
}

/**
 * The sum of the series' autocovariances over all lags, in the window where sums of neighbouring lags are positive and
 * fall (Geyer, "Practical Markov chain Monte Carlo"). All series are centred on one mean, so disagreement counts.
 */
function longRunVariance(series: readonly number[][]): number {
  const [centre, length] = [meanOf(series.map(meanOf)), series[0].length];
  const covariance = (lag: number): number => {
    let sum = 0;
    for (const x of series) for (let i = lag; i < length; i++) sum += (x[i] - centre) * (x[i - lag] - centre);
    return sum / (series.length * length - 1);
  };
  let [sum, pair] = [-covariance(0), Infinity];
  for (let lag = 0; lag + 1 < length; lag += 2) {
    pair = Math.min(pair, covariance(lag) + covariance(lag + 1));
    if (pair <= 0) break;
    sum += 2 * pair;
  }
  // Series that alternate could bring the sum down to nothing.
  return Math.max(sum, covariance(0) / 2);
}

/** As in Gelman, Carlin, Stern, Dunson, Vehtari and Rubin, "Bayesian data analysis". */
function splitRHatOf(traces: readonly Trace[], column: number, batches: number): number {
  const half = Math.floor(batches / 2);
  const halves = traces.flatMap((trace) => [0, half].map((from) => momentsOf(trace, column, from, from + half)));
  const means = halves.map(({ mean }) => mean);
  const between = covarianceOfMeans(means, means) * means.length;
  const within = meanOf(halves.map(({ variance }) => variance));
  return Math.sqrt(1 - 1 / (half * traces[0].batch) + between / within);
}

/**
 * The chains must be equally long, with at least four rows each. Batch means have the long-run variance of the rows over
 * the batch's length, however short the batches are. A constant has τ = 1.
 */
export function diagnose(traces: readonly Trace[], column: number): Diagnosis {
  const { width, rows, batch } = traces[0];
  const [steps, batches] = [rows * traces.length, Math.floor(rows / batch)];
  const each = traces.map((trace) => momentsOf(trace, column));
  const mean = each[0].mean + meanOf(each.map((chain) => chain.mean - each[0].mean));
  const squares = each.reduce((sum, chain) => sum + (rows - 1) * chain.variance + rows * (chain.mean - mean) ** 2, 0);
  const variance = squares / (steps - 1);
  if (variance === 0) return { mean, variance, autocorrelationTime: 1, effectiveSamples: steps, splitRHat: 1 };

  const series = traces.map(({ means }) => Array.from({ length: batches }, (_, b) => means[b * width + column]));
  const autocorrelationTime = (batch * longRunVariance(series)) / variance;
  const splitRHat = splitRHatOf(traces, column, batches);
  return { mean, variance, autocorrelationTime, effectiveSamples: steps / autocorrelationTime, splitRHat };
}
