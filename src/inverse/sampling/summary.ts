// What the chains say of each entry of the field, and how far that can be trusted.
import { diagnose } from "../../numerics/chains/diagnostics.js";
import { emptyTrace, record, type Trace } from "../../numerics/chains/trace.js";
import { meanOf } from "../../numerics/sample-moments.js";
import { counted, short } from "../../words.js";
import type { SamplingState } from "./chains.js";

/** Of the variance about `mean`, from the series of the full batches' mean squared deviations. */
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

export function summaryOf(traces: readonly Trace[]) {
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

const [MOST_R_HAT, FEWEST_EFFECTIVE, LEAST_ACCEPTANCE] = [1.05, 100, 0.05];

/** Of the proposals. Tuning lets about a tenth be rejected, for whichever reason. */
const MOST_UNSOLVED = 0.2;

const QUICKER: Record<SamplingState["sampler"], string> = {
  pcn: ", or use hmc if the model has a vjp",
  hmc: ", or lengthen the paths by leapfrogSteps, since the posterior may bend away from the frozen metric",
  "simplified-mala": ", or use hmc",
  "manifold-mala": ", or use riemann-hmc",
  "riemann-hmc": "",
};

export function chainWarnings(
  { sampler, chains, mishaps, failure }: SamplingState,
  { splitRHat, effectiveSampleSize }: ReturnType<typeof summaryOf>,
): string[] {
  const warnings: string[] = [];
  const worst = splitRHat.reduce((at, value, i) => (value > splitRHat[at] ? i : at), 0);
  const fewest = effectiveSampleSize.reduce((a, b) => Math.min(a, b));
  const acceptance = Math.min(...chains.map(({ chain, trace }) => chain.accepted / trace.rows));
  if (acceptance < LEAST_ACCEPTANCE)
    warnings.push(
      `A chain accepted only ${short(100 * acceptance, 2)}% of its proposals, so the results may be far off. Lower stepSize, or leave it out and raise burnIn.`,
    );
  if (splitRHat[worst] > MOST_R_HAT)
    warnings.push(
      `The chains disagree: split R-hat is ${short(splitRHat[worst])} at node ${worst}. Raise burnIn and draws; if that does not help, the posterior may have several modes.`,
    );
  if (fewest < FEWEST_EFFECTIVE)
    warnings.push(
      `The draws are worth as few as ${short(fewest, 2)} independent ones, so even the standard errors are rough. Raise draws${QUICKER[sampler]}.`,
    );
  if (mishaps.divergences > 0)
    warnings.push(
      `${counted(mishaps.divergences, "path")} diverged after burn-in, so the chains may miss where the posterior is narrow, and sd may be too small. Give a stepSize below ${short(Math.min(...chains.map(({ chain }) => chain.stepSize)), 2)}.`,
    );
  if (mishaps.unsolvedStages > MOST_UNSOLVED * chains.length * chains[0].trace.rows)
    warnings.push(
      `${counted(mishaps.unsolvedStages, "proposal")} had an implicit stage that was not solved, or not reversed. Lower stepSize, and test the model's hvp with checkDerivatives.`,
    );
  if (mishaps.failedDerivatives > 0)
    warnings.push(
      `A derivative failed in ${counted(mishaps.failedDerivatives, "proposal")}, and the chains kept away from those fields. The last: ${failure}`,
    );
  return warnings;
}
