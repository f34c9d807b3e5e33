import { matrix, type Matrix } from "../dense/matrix.js";
import type { Operator } from "./operator.js";

/** A function on the interval from 0 to `largest`, as a series of Chebyshev polynomials. */
export interface Series {
  readonly largest: number;
  readonly coefficients: Float64Array;
}

const MOST_TERMS = 8192;

/** To about `tolerance` of the function's largest value. Undefined if it is too rough for that, or not finite. */
export function seriesOf(f: (lambda: number) => number, largest: number, tolerance = 1e-14): Series | undefined {
  for (let n = 32; n <= MOST_TERMS; n *= 2) {
    const cosines = Float64Array.from({ length: 2 * n }, (_, k) => Math.cos((Math.PI * k) / n));
    const values = Float64Array.from({ length: n + 1 }, (_, j) => f(largest * Math.cos((Math.PI * j) / (2 * n)) ** 2));
    if (!values.every(Number.isFinite)) return undefined;
    const floor = tolerance * values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const coefficients = values.map((_, k) => {
      let sum = (values[0] + (k % 2 ? -values[n] : values[n])) / 2;
      for (let j = 1; j < n; j++) sum += values[j] * cosines[(j * k) & (2 * n - 1)];
      return ((k === 0 ? 1 : 2) * sum) / n;
    });
    const terms = Math.max(1, 1 + coefficients.findLastIndex((value) => Math.abs(value) > floor));
    if (terms <= 0.75 * n) return { largest, coefficients: coefficients.slice(0, terms) };
  }
}

/** f(A)x, for an A whose eigenvalues lie in the series' interval. */
export function applySeries({ largest, coefficients }: Series, a: Operator, x: Matrix): Matrix {
  const [sum, product] = [x.data.map((value) => coefficients[0] * value), matrix(x.rows, x.columns)];
  let [before, now]: Float64Array[] = [new Float64Array(x.data.length), x.data.slice()];
  for (let k = 1; k < coefficients.length; k++) {
    a.apply(matrix(x.rows, x.columns, now), product);
    const [twice, scale, image, weight] = [k === 1 ? 1 : 2, 2 / largest, product.data, coefficients[k]];
    for (let p = 0; p < sum.length; p++)
      sum[p] += weight * (before[p] = twice * (scale * image[p] - now[p]) - before[p]);
    [before, now] = [now, before];
  }
  return matrix(x.rows, x.columns, sum);
}
