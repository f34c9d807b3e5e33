import { InputError } from "../../errors.js";
import { type Bump, gaussHermite, integrateLine, type Rule } from "../../numerics/quadrature.js";
import { normalDensity, normalQuantile } from "../../numerics/special.js";
import { short } from "../../words.js";
import { crpsOf } from "./crps.js";
import type { Family, Law } from "./family.js";
import { isLogLinkLaw, meanPower } from "./log-link.js";
import { posteriorBump, REACH } from "./posterior-bump.js";
import { type Distribution, searchQuantile, type Start } from "./quantile-search.js";

/** The law of a new reading when η ~ N(mean, sd²). The sd may be 0. */
export interface Predictive {
  /** Without a cdf, `below`, `quantile`, `crps` and `normalScore` give NaN. */
  readonly hasCdf: boolean;
  mean(mean: number, sd: number, trials: number): number;
  /** NaN if the law has no variance. */
  sd(mean: number, sd: number, trials: number): number;
  /** P(Y ≤ y) */
  below(y: number, mean: number, sd: number, trials: number): number;
  /** The least y with P(Y ≤ y) ≥ p, for 0 < p < 1. */
  quantile(p: number, mean: number, sd: number, trials: number): number;
  crps(y: number, mean: number, sd: number, trials: number): number;
  logDensity(y: number, mean: number, sd: number, trials: number): number;
  /** The variance of log p(y | η), for WAIC. */
  logDensityVariance(y: number, mean: number, sd: number, trials: number): number;
  /**
   * The residual of Dunn and Smyth, "Randomized quantile residuals", clipped at ±8. The uniform number u places it
   * within the probability of y itself. Of continuous readings, only 0 may have one.
   */
  normalScore(y: number, u: number, mean: number, sd: number, trials: number): number;
}

const MOST_SCORE = 8;

/** Values of z beyond this are too rare to move even the greatest normal score. */
const FARTHEST = 9;

/** A law, and the normal law of its η. Integrals are taken over z, where η = mean + sd z. */
interface Mixture {
  readonly family: Family;
  readonly law: Law;
  readonly mean: number;
  readonly sd: number;
  readonly trials: number;
}

function unsettled({ family, mean, sd }: Mixture, what: string): never {
  throw new InputError(
    `The likelihood ${family.name}: its ${what} has no average over eta = ${short(mean, 6)} ± ${short(sd)}. It must be finite and change smoothly with eta.`,
  );
}

const broadBump = (sd: number): Bump => ({ centre: 0, width: Math.min(1, 1 / sd), from: -REACH, to: REACH });

/** For a function that is weighted by the law of η, and changes fastest where p(y | η) is large. */
function readingBump({ family, law, mean, sd, trials }: Mixture, y: number): Bump {
  if (family.refuse(y, trials) !== undefined) return broadBump(sd);
  const { centre, width, from, to } = posteriorBump(family, law, y, mean, sd, trials);
  return Math.abs(centre) < FARTHEST ? { centre, width, from: Math.min(from, 0), to: Math.max(to, 0) } : broadBump(sd);
}

/** A user's law may have a kink, where halving the step gains a fixed factor instead of doubling the digits. */
const toleranceOf = (family: Family): number => (family.link === "own" ? 3e-7 : 2e-5);

function average(mixture: Mixture, what: string, f: (eta: number) => number): number {
  const { mean, sd } = mixture;
  if (sd === 0) return f(mean);
  return integrateLine((z) => f(mean + sd * z) * normalDensity(z), broadBump(sd), 1e-7) ?? unsettled(mixture, what);
}

function meanOf(mixture: Mixture): number {
  const { law, mean, sd, trials } = mixture;
  return isLogLinkLaw(law) ? meanPower(1, mean, sd) : average(mixture, "mean", (eta) => law.mean(eta, trials));
}

function sdOf(mixture: Mixture): number {
  const { law, mean, sd, trials } = mixture;
  if (isLogLinkLaw(law))
    return Math.sqrt(law.meanVariance(mean, sd) + Math.exp(2 * mean + sd * sd) * Math.expm1(sd * sd));
  const { variance } = law;
  if (!variance) return NaN;
  const centre = meanOf(mixture);
  return Math.sqrt(
    average(mixture, "variance", (eta) => variance(eta, trials) + (law.mean(eta, trials) - centre) ** 2),
  );
}

/** P(Y ≤ y | η) steps from 1 to 0 where p(y | η) is large. The smaller tail is integrated, so that it keeps its digits. */
function belowOf(mixture: Mixture, reading: number): number {
  const { family, law, mean, sd, trials } = mixture;
  const { cdf } = law;
  if (!cdf) return NaN;
  const y = family.discrete ? Math.floor(reading) : reading;
  if (Math.abs(y) === Infinity) return y > 0 ? 1 : 0;
  const atMean = cdf(y, mean, trials);
  if (sd === 0) return atMean;
  const upper = atMean > 0.5;
  const tail = (z: number): number => (upper ? 1 - cdf(y, mean + sd * z, trials) : cdf(y, mean + sd * z, trials));
  const farthest = upper ? FARTHEST : -FARTHEST;
  if ((atMean === 0 || atMean === 1) && tail(farthest) === 0) return atMean;
  const bump = readingBump(mixture, y);
  const mass =
    integrateLine((z) => tail(z) * normalDensity(z), bump, toleranceOf(family), 1e-16) ?? unsettled(mixture, "cdf");
  return upper ? 1 - mass : mass;
}

/** Shares the normal score of p between η and the reading's own scatter, as is exact for a linear Gaussian model. */
function startOf({ family, law, mean, sd, trials }: Mixture, p: number): Start {
  const scatter = (eta: number): number => Math.sqrt(law.variance?.(eta, trials) ?? 0);
  const moved = (eta: number): number => (sd * (law.mean(eta + 0.01, trials) - law.mean(eta - 0.01, trials))) / 0.02;
  const score = normalQuantile(p);
  const shareAt = (eta: number): number => moved(eta) / Math.hypot(moved(eta), scatter(eta)) || 0;
  const share = shareAt(mean + sd * score * shareAt(mean));
  const eta = mean + sd * score * share;
  const centre = law.mean(eta, trials);
  const offset = scatter(eta) * score * Math.sqrt(1 - share * share);
  const spread = Math.hypot(moved(eta), scatter(eta));
  let value = centre + offset;
  if (family.link === "log" && !family.discrete) {
    // A gamma amount is about the cube of a normal one: Wilson and Hilferty, "The distribution of chi-square".
    value = centre * Math.max(0.2, 1 + offset / (3 * centre) - (scatter(eta) / (3 * centre)) ** 2) ** 3;
  }
  return { value: Number.isFinite(value) ? value : 1, spread };
}

const distributionOf = (mixture: Mixture): Distribution => ({
  below: (y) => belowOf(mixture, y),
  discrete: mixture.family.discrete,
  positive: mixture.family.link !== "own",
  most: mixture.family.link === "logit" ? mixture.trials : Infinity,
});

function quantileOf(mixture: Mixture, p: number): number {
  if (!(p > 0 && p < 1)) throw new InputError(`A quantile needs a probability strictly between 0 and 1, not ${p}.`);
  return mixture.law.cdf ? searchQuantile(distributionOf(mixture), p, startOf(mixture, p)) : NaN;
}

const terms = new Float64Array(4);

function kernelAt({ law, mean, sd, trials }: Mixture, y: number, z: number): number {
  law.terms(y, mean + sd * z, trials, terms);
  return terms[0];
}

function logDensityOf(mixture: Mixture, y: number): number {
  const { family, law, mean, sd, trials } = mixture;
  if (family.refuse(y, trials) !== undefined) return -Infinity;
  const constant = law.constant(y, trials);
  if (sd === 0) return constant + kernelAt(mixture, y, 0);
  const bump = posteriorBump(family, law, y, mean, sd, trials);
  // At such heights rounding roughens the integrand, and Laplace's approximation is as good.
  if (Math.abs(bump.height) > 1e10) return constant + bump.height + Math.log(bump.width);
  const area =
    integrateLine((z) => Math.exp(bump.logAt(z) - bump.height), bump, toleranceOf(family)) ??
    unsettled(mixture, "density");
  return constant + bump.height + Math.log(area / Math.sqrt(2 * Math.PI));
}

const rules: Rule[] = [];

/** A built-in log density is smooth on the scale of 1 in η however narrow the density is, so Gauss–Hermite suits it. */
function hermiteAverage({ sd }: Mixture, f: (z: number) => number): number {
  const count = sd > 2 ? 128 : sd > 0.5 ? 32 : 12;
  const { nodes, weights } = (rules[count] ??= gaussHermite(count));
  return nodes.reduce((sum, z, k) => sum + weights[k] * f(z), 0);
}

function logDensityVarianceOf(mixture: Mixture, y: number): number {
  if (mixture.sd === 0) return 0;
  const atMean = kernelAt(mixture, y, 0);
  if (!Number.isFinite(atMean)) return Infinity;
  const moment = (order: number): number => {
    const change = (z: number): number => {
      const value = (kernelAt(mixture, y, z) - atMean) ** order;
      // A formula may overflow far out, where there is no weight.
      return Number.isFinite(value) || Math.abs(z) < REACH ? value : 0;
    };
    if (mixture.family.link !== "own") return hermiteAverage(mixture, change);
    const rounding = 1e-12 * (1 + Math.abs(atMean));
    const weighted = (z: number): number => change(z) * normalDensity(z);
    return integrateLine(weighted, readingBump(mixture, y), 1e-6, rounding) ?? unsettled(mixture, "log density");
  };
  const second = moment(2);
  return second < Infinity ? Math.max(0, second - moment(1) ** 2) : Infinity;
}

function normalScoreOf(mixture: Mixture, y: number, u: number): number {
  const upTo = belowOf(mixture, y);
  let before = upTo;
  if (mixture.family.discrete) before = belowOf(mixture, y - 1);
  else if (y === 0) before = belowOf(mixture, -Number.MIN_VALUE);
  const score = normalQuantile(Math.min(1, before + u * (upTo - before)));
  return Math.max(-MOST_SCORE, Math.min(MOST_SCORE, score));
}

export function predictiveOf(family: Family, values: readonly number[]): Predictive {
  const law = family.at(values);
  const mix = (mean: number, sd: number, trials: number): Mixture => {
    if (Number.isFinite(mean) && sd >= 0 && sd < Infinity) return { family, law, mean, sd, trials };
    throw new RangeError(`A linear predictor needs a finite mean and a finite sd of 0 or more, not ${mean} and ${sd}.`);
  };
  return {
    hasCdf: law.cdf !== undefined,
    mean: (mean, sd, trials) => meanOf(mix(mean, sd, trials)),
    sd: (mean, sd, trials) => sdOf(mix(mean, sd, trials)),
    below: (y, mean, sd, trials) => belowOf(mix(mean, sd, trials), y),
    quantile: (p, mean, sd, trials) => quantileOf(mix(mean, sd, trials), p),
    crps(y, mean, sd, trials) {
      const mixture = mix(mean, sd, trials);
      return law.cdf ? crpsOf(distributionOf(mixture), (p) => quantileOf(mixture, p), y) : NaN;
    },
    logDensity: (y, mean, sd, trials) => logDensityOf(mix(mean, sd, trials), y),
    logDensityVariance: (y, mean, sd, trials) => logDensityVarianceOf(mix(mean, sd, trials), y),
    normalScore: (y, u, mean, sd, trials) => normalScoreOf(mix(mean, sd, trials), y, u),
  };
}
