import type { Piece } from "./piece.js";
import type { TimeAxis } from "./time-matrices.js";
import type { Dual, Values, WidePattern } from "./wide-pattern.js";

/**
 * What a flow adds to the precision of model 121. With V for the derivative along the flow, a step of length h over which
 * the field changes by d about its mean ū has the energy
 *
 *     γe²·h·(|γt(d/h + Vū) + Aū|² + ¼|Ad|²),
 *
 * in the norm of K = MA. Without V that is the step of model 121. Taking V at the midpoint damps nothing, where an
 * implicit Euler step would. With X = KV the terms in V are
 *
 *     γe²γt²·2dᵀXū + h·ūᵀ(γe²γt(MA²V + its transpose) + γe²γt²·XᵀV)ū.
 *
 * `weights` are γe²γt^k, and `powers` gives M·A^m.
 */
export function flowPieces(
  wide: WidePattern,
  { knots, step }: TimeAxis,
  weights: readonly Dual<number>[],
  powers: (m: number) => Values,
  transport: Values,
): Piece<Values>[] {
  const [mean, ends, turn] = [0, 1, 2].map(() => new Float64Array(2 * knots));
  for (let t = 0; t + 1 < knots; t++) {
    for (let k = 0; k < 3; k++) mean[2 * t + k] += step / 4;
    turn[2 * t + 1] = 1 / 2;
  }
  [ends[0], ends[2 * knots - 2]] = [-1 / 2, 1 / 2];
  const [, once, twice] = weights;
  const negated = { value: -twice.value, slope: -(twice.slope ?? 0) };
  const [x, y] = [1, 2].map((m) => wide.times(powers(m), transport));
  const mirrored = wide.transposed(x);
  // prettier-ignore
  return [
    { band: mean, matrix: wide.sum([[once, y], [once, wide.transposed(y)], [twice, wide.times(mirrored, transport)]]) },
    { band: ends, matrix: wide.sum([[twice, mirrored], [twice, x]]) },
    { band: turn, matrix: wide.sum([[twice, mirrored], [negated, x]]), skew: true },
  ];
}
