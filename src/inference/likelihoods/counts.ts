import {
  betaBelow,
  digammaLessLog,
  gammaAbove,
  halfDeviance,
  logGamma,
  stirlingError,
} from "../../numerics/special.js";
import type { Law } from "./family.js";
import { type LogLinkLaw, meanPower } from "./log-link.js";

/**
 * From this count on, the terms are taken relative to their maximum over η. Otherwise they and the constant would both
 * be of order y log y, and their sum would lose its digits.
 */
const LARGE = 1024;

/** Up to this count, adding the probabilities is quicker than an incomplete gamma or beta function. */
const FEW = 40;

/** A function of a count that remembers its values below LARGE. */
function tabled(f: (y: number) => number): (y: number) => number {
  const table = new Float64Array(LARGE).fill(NaN);
  return (y) => (y < LARGE ? (Number.isNaN(table[y]) ? (table[y] = f(y)) : table[y]) : f(y));
}

const logFactorial = tabled((y) => (y < 2 ? 0 : logGamma(y + 1)));
const logistic = (t: number): number => 1 / (1 + Math.exp(-t));

/** P(Y ≤ y) where P(Y = 0) = first and P(Y = k + 1)/P(Y = k) = (a + bk)/(k + 1). */
function addProbabilities(y: number, first: number, a: number, b: number): number {
  if (first === 0) return 0;
  let sum = first;
  for (let k = 0, term = first; k + 1 <= y; k++) sum += term *= (a + b * k) / (k + 1);
  return Math.min(1, sum);
}

export const POISSON: LogLinkLaw = {
  terms(y, eta, _trials, into) {
    const mu = Math.exp(eta);
    into[0] = y < LARGE ? y * eta - mu : -halfDeviance(y, mu);
    into[1] = y - mu;
    into[2] = into[3] = -mu;
  },
  constant: (y) => (y < LARGE ? -logFactorial(y) : -0.5 * Math.log(2 * Math.PI * y) - stirlingError(y)),
  slopes() {},
  mean: (eta) => Math.exp(eta),
  variance: (eta) => Math.exp(eta),
  meanVariance: (mean, sd) => meanPower(1, mean, sd),
  cdf(y, eta) {
    if (y < 0) return 0;
    const mu = Math.exp(eta);
    return y < FEW ? addProbabilities(y, Math.exp(-mu), mu, 0) : gammaAbove(Math.floor(y) + 1, mu);
  },
};

/** a log p + b log q and its derivatives by t, where p = 1 − q = logistic(t). */
function logisticTerms(a: number, b: number, t: number, into: Float64Array): void {
  const odds = Math.exp(-Math.abs(t));
  const likelier = 1 / (1 + odds);
  const p = t > 0 ? likelier : odds * likelier;
  const q = t > 0 ? odds * likelier : likelier;
  const n = a + b;
  into[0] =
    a < LARGE || b < LARGE
      ? (t > 0 ? -b : a) * t - n * Math.log1p(odds)
      : -halfDeviance(a, n * p) - halfDeviance(b, n * q);
  into[1] = a * q - b * p;
  into[2] = -n * p * q;
  into[3] = into[2] * (q - p);
}

/** What log((a + b)! / (a! b!) pᵃ qᵇ) has beyond `logisticTerms`. */
function logisticConstant(a: number, b: number): number {
  if (a === 0 || b === 0) return 0;
  const errors = stirlingError(a + b) - stirlingError(a) - stirlingError(b);
  const atMaximum = errors + 0.5 * Math.log((1 / a + 1 / b) / (2 * Math.PI));
  return a < LARGE || b < LARGE ? atMaximum + a * Math.log1p(b / a) + b * Math.log1p(a / b) : atMaximum;
}

export const BINOMIAL: Law = {
  terms: (y, eta, trials, into) => logisticTerms(y, trials - y, eta, into),
  constant: (y, trials) =>
    trials < LARGE
      ? logFactorial(trials) - logFactorial(y) - logFactorial(trials - y)
      : logisticConstant(y, trials - y),
  slopes() {},
  mean: (eta, trials) => trials * logistic(eta),
  variance: (eta, trials) => trials * logistic(eta) * logistic(-eta),
  cdf(y, eta, trials) {
    if (y < 0) return 0;
    if (y >= trials) return 1;
    const odds = Math.exp(eta);
    if (y < FEW) return addProbabilities(y, Math.exp(-trials * Math.log1p(odds)), trials * odds, -odds);
    return betaBelow(1 / (1 + odds), trials - Math.floor(y), Math.floor(y) + 1, logistic(eta));
  },
};

/** P(Y = y) = Γ(y + r) / (Γ(r) y!) pʸ qʳ, where r is the size and p = 1 − q = μ/(r + μ) = logistic(η − log r). */
export function negativeBinomial(size: number): LogLinkLaw {
  const logSize = Math.log(size);
  const atZero = digammaLessLog(size);
  const digammaGain = tabled((y) => digammaLessLog(y + size) - atZero);
  return {
    terms: (y, eta, _trials, into) => logisticTerms(y, size, eta - logSize, into),
    constant: tabled((y) => logisticConstant(y, size) - Math.log1p(y / size)),
    slopes(y, eta, _trials, into) {
      const t = eta - logSize;
      const odds = Math.exp(t);
      const p = 1 / (1 + 1 / odds);
      const q = 1 / (1 + odds);
      // With u = (y − μ)/(r + μ), the slope is ψ(y + r) − ψ(r) + log q − u, and 1 + u = (1 + y/r) q.
      const u = (y / size) * q - p;
      const logRatio = u > -0.5 ? Math.log1p(u) : Math.log1p(y / size) - t - Math.log1p(1 / odds);
      into[0] = digammaGain(y) + (logRatio - u);
      into[1] = p * u;
      into[2] = p * q * (u - p * (1 + y / size));
    },
    mean: (eta) => Math.exp(eta),
    variance: (eta) => Math.exp(eta) + Math.exp(2 * eta) / size,
    meanVariance: (mean, sd) => meanPower(1, mean, sd) + meanPower(2, mean, sd) / size,
    cdf(y, eta) {
      if (y < 0) return 0;
      const odds = Math.exp(eta - logSize);
      const p = 1 / (1 + 1 / odds);
      if (y < FEW) return addProbabilities(y, Math.exp(-size * Math.log1p(odds)), size * p, p);
      return betaBelow(1 / (1 + odds), size, Math.floor(y) + 1, p);
    },
  };
}
