import { logGamma } from "../numerics/special.js";
import { tensorOf, type Stretches, type Tensor } from "./anisotropy.js";
import { powerOf } from "./field-shape.js";
import type { FieldParameters, Orders } from "./models.js";

/** A positive number with the derivatives of its logarithm by those of rangeSpace, rangeTime and sigma. */
export interface Scale {
  readonly value: number;
  readonly slopes: readonly [number, number, number];
}

/** The coefficients of the SPDE. */
export interface Scales {
  /** γs² */
  readonly space: Scale;
  /** γe²·γt^k for k = 0 … 2αt */
  readonly terms: readonly Scale[];
  /** With anisotropy. Its two parameters follow the three of the slopes. */
  readonly tensor?: Tensor;
}

const SERIES_TERMS = 10_000;

/** What a field's variance depends on, of the space that it lives in. */
export interface Ambient {
  readonly dimension: number;
  /** Of a sphere. */
  readonly radius?: number;
}

/**
 * The variance c_s of a spatial field of any real order α > d/2 with unit noise, and the slope of log c_s in log γs.
 * Off the sphere it is Γ(ν) / (Γ(α)·(4π)^(d/2)·γs^2ν), with ν = α − d/2.
 */
export function spatialVariance(
  alpha: number,
  gamma: number,
  { radius, dimension }: Ambient,
): [variance: number, slope: number] {
  const nu = alpha - dimension / 2;
  if (radius === undefined)
    return [Math.exp(logGamma(nu) - logGamma(alpha)) / ((4 * Math.PI) ** (dimension / 2) * gamma ** (2 * nu)), -2 * nu];
  const [whole, fraction] = [Math.floor(alpha), alpha % 1];
  // The series over spherical harmonics, smallest terms first, with its tail as an integral.
  const x = (gamma * radius) ** 2;
  let sum = (x + SERIES_TERMS ** 2) ** -nu / nu;
  let derivative = -((x + SERIES_TERMS ** 2) ** -alpha);
  for (let k = SERIES_TERMS - 1; k >= 0; k--) {
    const inverse = 1 / (x + k * (k + 1));
    let term = (2 * k + 1) * (fraction > 0 ? inverse ** fraction : 1);
    for (let power = 0; power < whole; power++) term *= inverse;
    sum += term;
    derivative -= alpha * term * inverse;
  }
  return [(radius ** (2 * nu) * sum) / (4 * Math.PI), (2 * x * derivative) / sum];
}

/** The same where lengths are measured in 1/κ. */
export const varianceInMetric = (alpha: number, kappa: number, { radius, dimension }: Ambient): number =>
  spatialVariance(alpha, 1, { radius: radius && kappa * radius, dimension })[0];

/** c_t = Γ(αt − ½) / (Γ(αt)·√(4π)) for αt = 1 and 2, and 1 without time. */
const TEMPORAL_VARIANCE = [1, 1 / 2, 1 / 4];

/** γs = √(8ν)/rangeSpace, γt = rangeTime·γs^αs/√(8(αt − ½)) and γe² = c_t·c_s/(γt·sigma²). */
export function scalesOf(orders: Orders, ambient: Ambient, parameters: FieldParameters, stretches?: Stretches): Scales {
  const timed = orders.time > 0;
  const alpha = powerOf(orders, ambient.dimension);
  const gammaSpace = Math.sqrt(8 * (alpha - ambient.dimension / 2)) / parameters.rangeSpace;
  const gammaTime = timed ? (parameters.rangeTime * gammaSpace ** orders.space) / Math.sqrt(8 * orders.time - 4) : 1;
  const [variance, slope] = spatialVariance(alpha, gammaSpace, ambient);
  const base = (TEMPORAL_VARIANCE[orders.time] * variance) / parameters.sigma ** 2;
  return {
    space: { value: gammaSpace ** 2, slopes: [-2, 0, 0] },
    terms: Array.from({ length: 2 * orders.time + 1 }, (_, k) => ({
      value: base * gammaTime ** (k - 1),
      slopes: [-slope - orders.space * (k - 1), timed ? k - 1 : 0, -2],
    })),
    tensor: stretches && tensorOf(stretches),
  };
}
