// Estimates that are linear in sample means and sample covariances, and their sampling errors.
import { slotValues, widthOf, type Moments, type Monomial, type Shape } from "../moments.js";

/** Σ weight · (the mean of one variable, or the covariance of two). */
export type Form = readonly { readonly weight: number; readonly of: Monomial }[];

/** Like terms are gathered, so that those that cancel leave no rounding error. */
export function combined(...parts: readonly (readonly [scale: number, form: Form])[]): Form {
  const terms = new Map<string, Form[number]>();
  for (const [scale, form] of parts) {
    for (const term of form) {
      const of = term.of.toSorted((a, b) => a - b);
      terms.set(of.join(), { of, weight: (terms.get(of.join())?.weight ?? 0) + scale * term.weight });
    }
  }
  return [...terms.values()].filter(({ weight }) => weight !== 0);
}

/** Of two means, their variables' covariance. Of any two forms, the monomials that `covarianceOf` needs. */
export const productOf = (a: Form, b: Form): Form =>
  a.flatMap((x) => b.map((y) => ({ weight: x.weight * y.weight, of: [...x.of, ...y.of] })));

/** Unbiased: a covariance has the divisor count − 1. */
export function valueOf(shape: Shape, moments: Moments, form: Form): Float64Array {
  const sum = new Float64Array(widthOf(shape, moments));
  for (const { weight, of } of form) {
    const [values, scale] = [slotValues(shape, moments, of), of.length > 1 ? weight / (moments.count - 1) : weight];
    for (let j = 0; j < sum.length; j++) sum[j] += scale * values[j];
  }
  return sum;
}

/** The covariance of two forms' values times the number of samples, to first order. NaN for one sample. */
export function covarianceOf(shape: Shape, moments: Moments, a: Form, b: Form): Float64Array {
  const { count } = moments;
  const sum = new Float64Array(widthOf(shape, moments));
  for (const x of a) {
    for (const y of b) {
      const [joint, scale] = [slotValues(shape, moments, [...x.of, ...y.of]), (x.weight * y.weight) / (count - 1)];
      for (let j = 0; j < sum.length; j++) sum[j] += scale * joint[j];
      if (x.of.length === 1 || y.of.length === 1) continue;
      const [first, second] = [slotValues(shape, moments, x.of), slotValues(shape, moments, y.of)];
      for (let j = 0; j < sum.length; j++) sum[j] -= (scale * first[j] * second[j]) / count;
    }
  }
  return sum;
}
