// What the chains say of each entry of the field.
import { diagnose } from "../../numerics/chains/diagnostics.js";
import { emptyTrace, record, type Trace } from "../../numerics/chains/trace.js";
import { meanOf } from "../../numerics/sample-moments.js";

/** The Monte Carlo error of the variance about `mean`, from the series of the full batches' mean squared deviations. */
function varianceError(traces: readonly Trace[], column: number, mean: number): number {
  const series = traces.map(({ width, rows, batch, means, squares }) => {
    const deviations = new Float64Array(Math.floor(rows / batch)).map(
      (_, b) => squares[b * width + column] / batch + (means[b * width + column] - mean) ** 2,
    );
    const trace = emptyTrace(1, means.length / width);
    record(trace, deviations);
    return trace;
  });
  const { variance, effectiveSamples } = diagnose(series, 0);
  return Math.sqrt(variance / effectiveSamples);
}

export type Summary = Readonly<
  Record<"mean" | "sd" | "standardError" | "sdStandardError" | "effectiveSampleSize" | "splitRHat", Float64Array>
>;

export function summaryOf(traces: readonly Trace[]): Summary {
  const [mean, sd, standardError, sdStandardError, effectiveSampleSize, splitRHat] = Array.from(
    { length: 6 },
    () => new Float64Array(traces[0].width),
  );
  for (let i = 0; i < mean.length; i++) {
    const found = diagnose(traces, i);
    [mean[i], sd[i]] = [found.mean, Math.sqrt(found.variance)];
    [effectiveSampleSize[i], splitRHat[i]] = [found.effectiveSamples, found.splitRHat];
    standardError[i] = sd[i] / Math.sqrt(found.effectiveSamples);
    sdStandardError[i] = sd[i] && varianceError(traces, i, found.mean) / (2 * sd[i]);
  }
  return { mean, sd, standardError, sdStandardError, effectiveSampleSize, splitRHat };
}

/** Of each entry over the draws, with straight lines between their order statistics. */
export function quantilesOf(draws: readonly Float64Array[], shares: readonly number[]): Float64Array[] {
  const [quantiles, sorted] = [shares.map(() => new Float64Array(draws[0].length)), new Float64Array(draws.length)];
  for (let i = 0; i < draws[0].length; i++) {
    draws.forEach((draw, k) => (sorted[k] = draw[i]));
    sorted.sort();
    shares.forEach((share, q) => {
      const at = share * (draws.length - 1);
      const [below, above] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
      quantiles[q][i] = below + (at % 1) * (above - below);
    });
  }
  return quantiles;
}

/** At the lags from 0 to `lags`, of equally long series about their common mean. A constant has 1 at every lag. */
export function autocorrelationOf(series: readonly number[][], lags: number): Float64Array {
  const centre = meanOf(series.map(meanOf));
  const sums = new Float64Array(lags + 1).map((_, lag) => {
    let sum = 0;
    for (const x of series) for (let k = lag; k < x.length; k++) sum += (x[k] - centre) * (x[k - lag] - centre);
    return sum;
  });
  return sums.map((sum) => (sums[0] > 0 ? sum / sums[0] : 1));
}
