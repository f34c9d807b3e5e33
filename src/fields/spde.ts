import { sequence } from "../../partitions/graph.js";
import type { Span } from "../../partitions/time-slabs.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import type { Vector } from "../numerics/small-matrix.js";
import { spatialOrder, type Orders } from "./models.js";
import type { Scales } from "./scales.js";
import { applyTerms, type Space } from "./space.js";
import { timeMatrices, type TimeAxis } from "./time-matrices.js";

/**
 * The prior precision Q = γe² Σ_k γt^k J_k ⊗ K_m(k), where K_m = C(γs²I + C⁻¹G)^m is a polynomial in the P_j. So the
 * block of Q between knots t and t + lag is a sum of the space's terms, of which only the coefficients c_j depend on the
 * hyperparameters.
 */
export interface Spde {
  readonly orders: Orders;
  readonly space: Space;
  readonly axis: TimeAxis;
  readonly bands: readonly Float64Array[];
  /** Knots whose rows of the J_k agree form a class. `examples` has one knot of each. */
  readonly knotClass: Int32Array;
  readonly examples: readonly number[];
}

export function spdeOf(orders: Orders, space: Space, axis: TimeAxis): Spde {
  const bands = timeMatrices(orders.time, axis);
  const width = orders.time + 1;
  const examples: number[] = [];
  const alike = (s: number, t: number) =>
    bands.every((band) => band.subarray(s * width, (s + 1) * width).every((x, lag) => x === band[t * width + lag]));
  const knotClass = sequence(axis.knots).map((t) => {
    const known = examples.findIndex((s) => alike(s, t));
    return known >= 0 ? known : examples.push(t) - 1;
  });
  return { orders, space, axis, bands, knotClass, examples };
}

/** The highest P_j in the blocks at a lag. J_k reaches as far as lag ⌊k/2⌋. */
export const orderAtLag = (orders: Orders, lag: number): number => spatialOrder(orders, 2 * lag);

/** The product of the weights to these powers; or with the `slopes` of the weights, its derivative. */
function monomial(exponents: Vector, weights: Vector, slopes?: Vector): number {
  const product = (lowered = -1) => exponents.reduce((all, e, d) => all * weights[d] ** (e - Number(d === lowered)), 1);
  return slopes ? exponents.reduce((sum, e, d) => sum + (e > 0 ? e * slopes[d] * product(d) : 0), 0) : product();
}

/** The coefficients of γe² γt^k K_m(k) for each k; with `parameter`, their derivatives by the logarithm of that one. */
export function polynomialsOf({ orders, space }: Spde, scales: Scales, parameter?: number): Float64Array[] {
  const { weights, slopes } = scales.tensor ?? { weights: [1], slopes: [] };
  const stretching = parameter === undefined ? undefined : slopes[parameter - 3];
  return scales.terms.map((term, k) => {
    const m = spatialOrder(orders, k);
    const binomials = [1];
    for (let j = 0; j < m; j++) binomials.push((binomials[j] * (m - j)) / (j + 1));
    return Float64Array.from(space.terms, ({ degree: j, exponents }) => {
      if (j > m) return 0;
      const isPlain = parameter === undefined || stretching;
      const slope = isPlain ? 1 : term.slopes[parameter] + (m - j) * scales.space.slopes[parameter];
      return (
        slope * term.value * binomials[j] * scales.space.value ** (m - j) * monomial(exponents, weights, stretching)
      );
    });
  });
}

/** The c_j by class, lag and j, or their derivatives. */
export function coefficientsOf(spde: Spde, scales: Scales, parameter?: number): Float64Array {
  const { orders, space, bands, examples } = spde;
  const [width, terms] = [orders.time + 1, space.terms.length];
  const coefficients = new Float64Array(examples.length * width * terms);
  polynomialsOf(spde, scales, parameter).forEach((polynomial, k) =>
    examples.forEach((t, c) => {
      for (let lag = 0; lag < width; lag++)
        polynomial.forEach(
          (weight, j) => (coefficients[(c * width + lag) * terms + j] += weight * bands[k][t * width + lag]),
        );
    }),
  );
  return coefficients;
}

/** Row r of the result is u times the matrix with the coefficients `tables[r]`, at the knots of `span`. */
export function applyPrecisions(
  spde: Spde,
  tables: readonly Float64Array[],
  uAt: (knot: number) => Float64Array,
  span: Span,
): Matrix {
  const { orders, space, axis, knotClass } = spde;
  const { nodes } = space;
  const terms = space.terms.length;
  const rows = tables.length;
  const result = matrix(rows, nodes * (span.to - span.from));
  const out = result.data;
  const products = new Float64Array(terms * nodes);
  const end = result.columns > 0 ? Math.min(axis.knots, span.to + orders.time) : 0;
  for (let t = Math.max(0, span.from - orders.time); t < end; t++) {
    applyTerms(space, uAt(t), products);
    for (let s = Math.max(span.from, t - orders.time); s <= Math.min(span.to - 1, t + orders.time); s++) {
      const first = (knotClass[Math.min(s, t)] * (orders.time + 1) + Math.abs(s - t)) * terms;
      for (let r = 0; r < rows; r++) {
        for (let j = 0; j < terms; j++) {
          const c = tables[r][first + j];
          if (c === 0) continue;
          for (let p = j * nodes, end = p + nodes, q = (s - span.from) * nodes * rows + r; p < end; p++, q += rows)
            out[q] += c * products[p];
        }
      }
    }
  }
  return result;
}
