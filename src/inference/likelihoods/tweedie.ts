/**
 * The Tweedie law with variance φμᵖ, for 1 < p < 2. A reading is the sum of a Poisson number of gamma amounts. The
 * number has the mean μ^(2−p) / (φ (2−p)), and each amount the shape α = (2−p)/(p−1) and the scale φ (p−1) μ^(p−1).
 * See Dunn and Smyth, "Series evaluation of Tweedie exponential dispersion model densities".
 */
import { digammaLessLog, gammaBelow, halfDeviance, normalBelow, stirlingError } from "../../numerics/special.js";
import { type LogLinkLaw, meanPower } from "./log-link.js";

const TABLED = 1024;

/** Terms this far below the largest, in the logarithm, are lost in rounding. */
const NEGLIGIBLE = 37;

/** Beyond this mean number of amounts, neighbouring numbers run together and the series take their normal limits. */
const COUNTLESS = 1e14;

/**
 * Terms about the number j vary over a width of √(j (p−1)). Taking every hth of them, h times, errs by about
 * exp(−2π² width²/h²), so the cost of a series does not grow with j.
 */
const strideAt = (j: number, power: number): number => Math.max(1, Math.floor(0.6 * Math.sqrt(j * (power - 1))));

/**
 * The part of the log density at y > 0 that is free of μ, and its derivatives by φ and p. With m = y^(2−p) / (φ (2−p))
 * and D(j) = j log(j/m) − j + m, it is (1 + α) m + log(√α / 2πy) + log Σⱼ exp(−(1 + α) D(j) − e(j) − e(jα)), where e is
 * Stirling's error. The result is overwritten by the next call.
 */
function seriesOf(dispersion: number, power: number): (y: number) => Readonly<Float64Array> {
  const shape = (2 - power) / (power - 1);
  const steepness = 1 + shape;
  const logScale = Math.log(dispersion * (2 - power));
  const logFront = Math.log(Math.sqrt(shape) / (2 * Math.PI));
  const errorsAt = (j: number): number => stirlingError(j) + stirlingError(j * shape);
  const digammaAt = (j: number): number => j * digammaLessLog(j * shape);
  const [logs, errors, digammas] = [0, 1, 2].map(() => new Float64Array(TABLED));
  for (let j = 1; j < TABLED; j++) {
    logs[j] = Math.log(j);
    errors[j] = errorsAt(j);
    digammas[j] = digammaAt(j);
  }
  const result = new Float64Array(3);
  let lastReading = NaN;
  return (y) => {
    if (y === lastReading) return result;
    lastReading = y;
    const logY = Math.log(y);
    const logPeak = (2 - power) * logY - logScale;
    const peak = Math.exp(logPeak);
    // The logarithm of the sum, and the means of j and of D(j) + j (ψ(jα) − log jα) under its terms.
    let logSum = 0.5 * Math.log((2 * Math.PI * peak) / steepness);
    let meanNumber = peak;
    let meanByShape = 0;
    if (peak < COUNTLESS) {
      const first = Math.max(1, Math.round(peak));
      const stride = strideAt(peak, power);
      let top = -Infinity;
      let sum = 0;
      meanNumber = 0;
      for (let side = 1; side >= -1; side -= 2) {
        for (let j = side > 0 ? first : first - stride; j >= 1; j += side * stride) {
          const known = j < TABLED;
          const deviance = known ? j * (logs[j] - logPeak - 1) + peak : halfDeviance(j, peak);
          const logTerm = -steepness * deviance - (known ? errors[j] : errorsAt(j));
          if (!(logTerm > top - NEGLIGIBLE)) break;
          if (logTerm > top) {
            const shrink = Math.exp(top - logTerm);
            sum *= shrink;
            meanNumber *= shrink;
            meanByShape *= shrink;
            top = logTerm;
          }
          const term = Math.exp(logTerm - top);
          sum += term;
          meanNumber += term * j;
          meanByShape += term * (deviance + (known ? digammas[j] : digammaAt(j)));
        }
      }
      logSum = top + Math.log(sum * stride);
      meanNumber /= sum;
      meanByShape /= sum;
    }
    result[0] = steepness * peak + logFront - logY + logSum;
    result[1] = (-steepness * meanNumber) / dispersion;
    result[2] = steepness * (meanNumber * (1 / (2 - power) - logY) - steepness * (peak - meanByShape));
    return result;
  };
}

/** Σⱼ Poisson(j; rate) P(jα, x): the probability that the amounts, in units of their scale, add up to x at most. */
function compoundBelow(x: number, rate: number, power: number): number {
  const shape = (2 - power) / (power - 1);
  if (rate > COUNTLESS) return normalBelow((x / shape - rate) / Math.sqrt(rate / (2 - power)));
  const first = Math.floor(rate);
  const stride = strideAt(rate, power);
  const logWeight = (j: number): number =>
    j === 0 ? -rate : -halfDeviance(j, rate) - stirlingError(j) - 0.5 * Math.log(2 * Math.PI * j);
  const logFirst = stride > 1 ? logWeight(first) : 0;
  let total = 0;
  let sum = 0;
  for (let side = 1; side >= -1; side -= 2) {
    let weight = 1;
    let below = 0.5;
    for (let j = side > 0 ? first : first - stride; j >= 0 && weight > 1e-17; j += side * stride) {
      if (stride > 1) weight = Math.exp(logWeight(j) - logFirst);
      else if (j !== first) weight *= side > 0 ? rate / j : (j + 1) / rate;
      // P(jα, x) falls with j, so once it has reached its end it stays there.
      if (side > 0 ? below * weight > 1e-17 * sum : below < 1) below = j === 0 ? 1 : gammaBelow(j * shape, x);
      total += weight;
      sum += weight * below;
    }
  }
  return sum / total;
}

/** The log density is −a/(p−1) − b/(2−p) plus the series, where a = y μ^(1−p)/φ and b = μ^(2−p)/φ. */
export function tweedieLaw(dispersion: number, power: number): LogLinkLaw {
  const fall = power - 1;
  const rise = 2 - power;
  const series = seriesOf(dispersion, power);
  const falling = (y: number, eta: number): number => (y > 0 ? (y * Math.exp(-fall * eta)) / dispersion : 0);
  const rising = (eta: number): number => Math.exp(rise * eta) / dispersion;
  return {
    terms(y, eta, _trials, into) {
      const a = falling(y, eta);
      const b = rising(eta);
      into[0] = -a / fall - b / rise;
      into[1] = a - b;
      into[2] = -fall * a - rise * b;
      into[3] = fall * fall * a - rise * rise * b;
    },
    constant: (y) => (y > 0 ? series(y)[0] : 0),
    slopes(y, eta, _trials, into) {
      const a = falling(y, eta);
      const b = rising(eta);
      into[0] = (a / fall + b / rise) / dispersion + (y > 0 ? series(y)[1] : 0);
      into[1] = (b - a) / dispersion;
      into[2] = (fall * a + rise * b) / dispersion;
      into[3] = (a / fall) * (eta + 1 / fall) + (b / rise) * (eta - 1 / rise) + (y > 0 ? series(y)[2] : 0);
      into[4] = eta * (b - a);
      into[5] = a * (fall * eta - 1) + b * (rise * eta + 1);
    },
    mean: (eta) => Math.exp(eta),
    variance: (eta) => dispersion * Math.exp(power * eta),
    meanVariance: (mean, sd) => dispersion * meanPower(power, mean, sd),
    cdf(y, eta) {
      if (y < 0) return 0;
      const rate = rising(eta) / rise;
      if (y === 0 || rate === Infinity) return Math.exp(-rate);
      const x = falling(y, eta) / fall;
      // Chernoff's bound: the tail beyond y is at most exp(−deviance/2φ).
      const logY = Math.log(y);
      if ((x + rate) * (1 - 1e-12) - rising(logY) / (fall * rise) > 2 * NEGLIGIBLE) return logY > eta ? 1 : 0;
      return compoundBelow(x, rate, power);
    },
  };
}
