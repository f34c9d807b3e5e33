export const meanOf = (values: readonly number[]): number => values.reduce((a, b) => a + b) / values.length;

/** The covariance of the means of two lists of draws. */
export function covarianceOfMeans(a: readonly number[], b: readonly number[]): number {
  const [first, second] = [meanOf(a), meanOf(b)];
  return meanOf(a.map((value, r) => (value - first) * (b[r] - second))) / (a.length - 1);
}

export const standardError = (values: readonly number[]): number => Math.sqrt(covarianceOfMeans(values, values));

/** An exact value has a standard error of 0. */
export type Estimated = Readonly<Record<"value" | "standardError", number>>;

export const meanAndError = (samples: readonly number[]): Estimated => ({
  value: meanOf(samples),
  standardError: standardError(samples),
});
