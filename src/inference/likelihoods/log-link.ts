import type { Law } from "./family.js";

/** A law with the mean e^η. Its variance is a sum of powers of the mean, and so has a closed mean over a normal η. */
export interface LogLinkLaw extends Law {
  /** E Var(Y | η), for η ~ N(mean, sd²). */
  meanVariance(mean: number, sd: number): number;
}

export const isLogLinkLaw = (law: Law): law is LogLinkLaw => "meanVariance" in law;

/** E μ^power, for log μ ~ N(mean, sd²). */
export const meanPower = (power: number, mean: number, sd: number): number =>
  Math.exp(power * (mean + 0.5 * power * sd * sd));
