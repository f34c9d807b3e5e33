import { principalAxes } from "./principal-axes.js";
import { combine, isDefinite, square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";

/** A point's share of the posterior is proportional to exp(logWeight + its log density). */
export interface DesignPoint {
  readonly x: Vector;
  readonly logWeight: number;
}

/**
 * The least Walsh indices of which no four or fewer cancel under exclusive or (Sanchez and Sanchez, "Very large
 * fractional factorial and central composite designs").
 */
function walshIndices(count: number): number[] {
  const indices: number[] = [];
  while (indices.length < count) {
    const some = [0, ...indices];
    const aliased = new Set(some.flatMap((a) => some.flatMap((b) => some.map((c) => a ^ b ^ c))));
    let next = 1;
    while (aliased.has(next)) next++;
    indices.push(next);
  }
  return indices;
}

const parity = (bits: number): number => (bits === 0 ? 1 : -parity(bits & (bits - 1)));

/** Rows of ±1, in which each product of one to four distinct columns sums to 0: a design of resolution V. */
function fractionalFactorial(factors: number): number[][] {
  const indices = walshIndices(factors);
  const runs = 2 ** (32 - Math.clz32(Math.max(...indices)));
  return Array.from({ length: runs }, (_, run) => indices.map((index) => parity(run & index)));
}

/**
 * A central composite design (Rue, Martino and Chopin, "Approximate Bayesian inference for latent Gaussian models by
 * using integrated nested Laplace approximations"): the mode, then points at √(d + 2) deviations along the principal
 * axes of `curvature` and between them. Its weights give a Gaussian's moments up to degree 4 exactly.
 */
export function compositeDesign(mode: Vector, curvature: Square): DesignPoint[] {
  if (!isDefinite(curvature)) throw new RangeError("A composite design needs a positive definite curvature.");
  const d = mode.length;
  const radius = Math.sqrt(d + 2);
  const { values, axes } = principalAxes(curvature);
  const onSphere = (z: Vector, weight: number): DesignPoint => ({
    x: axes.reduce((x, axis, k) => combine(x, axis, z[k] / Math.sqrt(values[k])), mode),
    logWeight: Math.log(weight) + (d + 2) / 2,
  });
  const centre = { x: mode, logWeight: Math.log(2 / (d + 2)) };
  const axial = [radius, -radius].flatMap((end) => square(d, (i, j) => (i === j ? end : 0)));
  // On a line the corners are the axial points.
  if (d <= 1) return [centre, ...axial.map((z) => onSphere(z, 1 / 6))];
  const corners = fractionalFactorial(d).map((signs) => signs.map((sign) => (sign * radius) / Math.sqrt(d)));
  return [
    centre,
    ...axial.map((z) => onSphere(z, 1 / (d + 2) ** 2)),
    ...corners.map((z) => onSphere(z, (d / (d + 2)) ** 2 / corners.length)),
  ];
}
