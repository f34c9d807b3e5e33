import { tensorOf, type Stretches, type Tensor } from "./anisotropy.js";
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

/** The variance c_s of a spatial field of order α with unit noise, and the slope of log c_s in log γs. */
function spatialVariance(alpha: number, gamma: number, radius: number | undefined): [number, number] {
  const nu = alpha - 1;
  if (radius === undefined) return [1 / (4 * Math.PI * nu * gamma ** (2 * nu)), -2 * nu];
  // The series over spherical harmonics, smallest terms first, with its tail as an integral.
  const x = (gamma * radius) ** 2;
  let sum = (x + SERIES_TERMS ** 2) ** -nu / nu;
  let derivative = -((x + SERIES_TERMS ** 2) ** -alpha);
  for (let k = SERIES_TERMS - 1; k >= 0; k--) {
    const inverse = 1 / (x + k * (k + 1));
    let term = 2 * k + 1;
    for (let power = 0; power < alpha; power++) term *= inverse;
    sum += term;
    derivative -= alpha * term * inverse;
  }
  return [(radius ** (2 * nu) * sum) / (4 * Math.PI), (2 * x * derivative) / sum];
}

/** c_t = Γ(αt − ½) / (Γ(αt)·√(4π)) for αt = 1 and 2, and 1 without time. */
const TEMPORAL_VARIANCE = [1, 1 / 2, 1 / 4];

/** γs = √(8ν)/rangeSpace, γt = rangeTime·γs^αs/√(8(αt − ½)) and γe² = c_t·c_s/(γt·sigma²). */
export function scalesOf(
  orders: Orders,
  radius: number | undefined,
  parameters: FieldParameters,
  stretches?: Stretches,
): Scales {
  const timed = orders.time > 0;
  const alpha = orders.noise + orders.space * (orders.time - 0.5);
  const gammaSpace = Math.sqrt(8 * (alpha - 1)) / parameters.rangeSpace;
  const gammaTime = timed ? (parameters.rangeTime * gammaSpace ** orders.space) / Math.sqrt(8 * orders.time - 4) : 1;
  const [variance, slope] = spatialVariance(alpha, gammaSpace, radius);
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
