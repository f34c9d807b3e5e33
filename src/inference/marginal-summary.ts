import type { Marginal } from "../numerics/marginals.js";
import { freeSlope, fromFree, type Bounds } from "./hyperparameters.js";

/** The posterior of one hyperparameter, with all else integrated out. */
export interface MarginalSummary {
  mean: number;
  sd: number;
  median: number;
  /** Ascending values, with the density at each and the probability below it. */
  value: number[];
  density: number[];
  below: number[];
}

const rounded = (value: number) => Number(value.toPrecision(8));

/** Carries a marginal from the free scale to the hyperparameter's own. */
export function marginalSummary(bounds: Bounds, { x, density, quantile }: Marginal): MarginalSummary {
  const value = x.map((at) => fromFree(bounds, at));
  const running = (of: (k: number) => number) => {
    let sum = 0;
    return x.map((_, k) => (sum += k && ((x[k] - x[k - 1]) * (density[k] * of(k) + density[k - 1] * of(k - 1))) / 2));
  };
  const below = running(() => 1);
  const total = below[x.length - 1];
  const mean = running((k) => value[k])[x.length - 1] / total;
  return {
    mean,
    sd: Math.sqrt(running((k) => (value[k] - mean) ** 2)[x.length - 1] / total),
    median: fromFree(bounds, quantile(0.5)),
    value: value.map(rounded),
    density: density.map((own, k) => rounded(own / (freeSlope(bounds, value[k]) || Infinity))),
    below: below.map((share) => rounded(share / total)),
  };
}
