import type { Vector } from "../numerics/small-matrix.js";

/**
 * Geometric anisotropy. The operator is γs² − ∇·H∇ with H = exp [[a, b], [b, −a]] in the directions east and north, where
 * a and b are the logarithms of these. H has determinant 1, so sigma keeps its meaning, and rangeSpace is the geometric
 * mean of the longest range and the shortest.
 */
export interface Stretches {
  readonly stretchEast: number;
  readonly stretchNortheast: number;
}

/** The entries of H, east–east, north–north and east–north; and their derivatives by a and by b. */
export interface Tensor {
  readonly weights: Vector;
  readonly slopes: readonly Vector[];
}

export function tensorOf({ stretchEast, stretchNortheast }: Stretches): Tensor {
  const [a, b] = [Math.log(stretchEast), Math.log(stretchNortheast)];
  const r = Math.hypot(a, b);
  // H = cosh r·I + s·S with s = sinh r / r, and t = s′/r.
  const s = r < 1e-3 ? 1 + r ** 2 / 6 : Math.sinh(r) / r;
  const t = r < 1e-3 ? 1 / 3 + r ** 2 / 30 : (Math.cosh(r) - s) / r ** 2;
  return {
    weights: [Math.cosh(r) + s * a, Math.cosh(r) - s * a, s * b],
    slopes: [
      [a * (s + t * a) + s, a * (s - t * a) - s, t * a * b],
      [b * (s + t * a), b * (s - t * a), t * b * b + s],
    ],
  };
}

/** The longest range over the shortest, and the direction of the longest in degrees clockwise from north, below 180. */
export function ellipseOf({ stretchEast, stretchNortheast }: Stretches): { ratio: number; bearing: number } {
  const [a, b] = [Math.log(stretchEast), Math.log(stretchNortheast)];
  return { ratio: Math.exp(Math.hypot(a, b)), bearing: (90 - (90 * Math.atan2(b, a)) / Math.PI) % 180 };
}
