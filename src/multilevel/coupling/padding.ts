// How far a Matérn field's mesh must reach beyond the region of interest (Khristenko, Scarabosio, Swierczynski, Ullmann
// and Wohlmuth, "Analysis of boundary effects on PDE-based sampling of Whittle-Matérn random fields").
import { besselK, logGamma } from "../../numerics/special.js";

export interface PaddedBox {
  readonly dimension: number;
  /** The side ℓ of a cube that holds the region. */
  readonly extent: number;
  readonly range: number;
  readonly smoothness: number;
}

/** M_ν(x) = x^ν K_ν(x)/(2^(ν−1) Γ(ν)) */
const correlation = (nu: number, x: number): number =>
  Math.exp(nu * Math.log(x / 2) + Math.log(2 * besselK(nu, x)) - logGamma(nu));

/**
 * The least padding δ/2 with A·M_ν(κδ) ≤ tolerance. That bounds the error of the covariance as a share of σ², where
 * A = (2^d − 1)(1 + 2^d d! f/(1 − f)^d) and f = M_max(ν,½)(κℓ). It is not finite if f rounds to 1.
 */
export function paddingFor({ dimension: d, extent, range, smoothness }: PaddedBox, tolerance: number): number {
  const kappa = Math.sqrt(8 * smoothness) / range;
  const f = correlation(Math.max(smoothness, 0.5), kappa * extent);
  if (!(f < 1 - 1e-10)) return Infinity;
  const constant = (2 ** d - 1) * (1 + (2 ** d * [1, 2, 6][d - 1] * f) / (1 - f) ** d);
  const suffices = (x: number) => constant * correlation(smoothness, x) <= tolerance;
  let [short, long] = [0, 1000];
  for (let step = 0; step < 60; step++) {
    const middle = (short + long) / 2;
    if (suffices(middle)) long = middle;
    else short = middle;
  }
  return long / (2 * kappa);
}
