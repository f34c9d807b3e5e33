// A fractional Matérn field as a sum of independent Markov fields (Bolin, Simas and Xiong, "Covariance-based rational
// approximations of fractional SPDEs for computationally efficient Bayesian inference").
import { smoothPower, type Factored } from "../numerics/brasil.js";
import { partialFractions } from "../numerics/power-rules.js";
import type { Vector } from "../numerics/small-matrix.js";
import { diagonalOf } from "../sparse/sparse-matrix.js";
import { POLES } from "./field-shape.js";
import type { Space } from "./space.js";

/** The coefficients of factor·λ^power, from the constant on. */
export const monomial = (factor: number, power: number): number[] => [...new Array<number>(power).fill(0), factor];

/** The largest eigenvalue of −Δ that a typical node's cells can hold. */
export function typicalEigenvalue({ stiffness, mass }: Space): number {
  const ratios = diagonalOf(stiffness).map((value, i) => value / mass[i]);
  return 2 * ratios.sort()[ratios.length >> 1];
}

/**
 * Polynomials in λ whose reciprocals add up to λ^−power, for λ from 1 to about `resolved`. The sum is within 0.5% where
 * that is 100, and within 2.5% where it is 1,000. It is never stretched past 10,000, where it is within 7%.
 */
export function fractionalSummands(power: number, resolved: number): Vector[] {
  const whole = Math.floor(power);
  const r = smoothPower(power - whole, POLES, 1 / (1 / (20 + resolved) + 1e-4)) as Factored;
  return [
    monomial(1 / r.scale, whole),
    ...partialFractions(r).map(({ coefficient, shift }) => [...monomial(shift / coefficient, whole), 1 / coefficient]),
  ];
}
