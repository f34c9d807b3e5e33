// From the predictor's moments to those of a reading.
import type { Scratch } from "../numerics/scratch.js";
import { normalBelow } from "../numerics/special.js";
import { untransform } from "./design.js";
import type { Family } from "./likelihoods/family.js";
import { toModelScale } from "./likelihoods/gaussian.js";
import type { PosteriorOutline } from "./posterior.js";
import { readingLawOf } from "./reading-law.js";

/** A row with an empty covariate has NaN throughout. */
export interface PredictionColumns {
  /**
   * Of Xβ + u, with the row's offset and the effects of its site and its levels where the fit knows them. With a transform
   * or a link, on that scale.
   */
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  /**
   * Of a new observation: with the noise, and with the effects of a site or a level that the fit never saw. With a link, on
   * the data's scale.
   */
  readonly sdObserved: Float64Array;
  /** The 95% interval for a new observation, on the data's scale. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** With a transform or a link: the mean and the median of a new observation, on the data's scale. */
  readonly responseMean?: Float64Array;
  readonly responseMedian?: Float64Array;
  /** With `exceed`: the probability that the true level is above it, and that a new observation is. */
  readonly exceedance?: Float64Array;
  readonly exceedanceObserved?: Float64Array;
}

/** The 97.5% point of the standard normal law. */
export const Z_95 = 1.959963984540054;

export interface Predicted {
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  /** The variance of a new reading's predictor, which has the unknown effects too. */
  readonly widened: Float64Array;
  readonly trials?: Float64Array;
}

/**
 * What gives the probability that the true level is above a threshold. That is a Gaussian reading without its noise, or
 * another's mean given its predictor.
 */
function levelAbove({ design, lawParameters }: PosteriorOutline, family: Family | undefined, threshold: number) {
  const law = family?.at(lawParameters);
  const sign = law && law.mean(1, 1) < law.mean(0.5, 1) ? -1 : 1;
  const crossings = new Map<number, number>();
  function crossing(trials: number): number {
    if (!law) return toModelScale(design.transform)(threshold);
    let [low, high] = [-60, 60];
    while (high - low > 1e-14) {
      const middle = (low + high) / 2;
      if (sign * law.mean(Math.sinh(middle), trials) > sign * threshold) high = middle;
      else low = middle;
    }
    return Math.sinh(low);
  }
  return (mean: number, sd: number, trials: number) => {
    if (!crossings.has(trials)) crossings.set(trials, crossing(trials));
    return normalBelow((sign * (mean - (crossings.get(trials) as number))) / sd);
  };
}

/** The columns last until the next call with this scratch. Without its family, a user's likelihood gives NaN. */
export function onDataScale(
  posterior: PosteriorOutline,
  family: Family | undefined,
  { mean, sd, widened, trials }: Predicted,
  scratch: Scratch,
  exceed?: number,
): PredictionColumns {
  const { transform, likelihood } = posterior.design;
  const law = readingLawOf(posterior, family);
  function column(name: string, of: (mean: number, sd: number, trials: number, row: number) => number): Float64Array {
    const values = scratch.take(name, mean.length).fill(NaN);
    for (let row = 0; row < mean.length && (family || !likelihood); row++) {
      const n = trials?.[row] ?? 1;
      if (!Number.isNaN(mean[row] + n)) values[row] = of(mean[row], Math.sqrt(widened[row]), n, row);
    }
    return values;
  }
  const above = exceed === undefined ? undefined : levelAbove(posterior, family, exceed);
  const exceedances = above && {
    exceedance: column("exceedance", (m, _, n, row) => above(m, sd[row], n)),
    exceedanceObserved: column("exceedanceObserved", (m, s, n) => 1 - law.below(exceed as number, m, s, n)),
  };
  const responseMean = transform || likelihood ? column("responseMean", (m, s, n) => law.mean(m, s, n)) : undefined;
  if (likelihood) {
    const [lower, responseMedian, upper] = [0.025, 0.5, 0.975].map((p) =>
      column(`${p}`, (m, s, n) => law.quantile(p, m, s, n)),
    );
    const sdObserved = column("sdObserved", (m, s, n) => law.sd(m, s, n));
    return { mean, sd, sdObserved, lower, upper, responseMean, responseMedian, ...exceedances };
  }

  const [sdObserved, noise] = [scratch.take("sdObserved", mean.length), posterior.noiseSd ** 2];
  for (let i = 0; i < mean.length; i++) sdObserved[i] = Math.sqrt(widened[i] + noise);
  function quantile(z: number): Float64Array {
    const values = scratch.take(`quantile ${z}`, mean.length);
    for (let i = 0; i < values.length; i++) values[i] = mean[i] + z * sdObserved[i];
    return transform ? values.map(untransform(transform)) : values;
  }
  const prediction = { mean, sd, sdObserved, lower: quantile(-Z_95), upper: quantile(Z_95), ...exceedances };
  return transform ? { ...prediction, responseMean, responseMedian: quantile(0) } : prediction;
}
