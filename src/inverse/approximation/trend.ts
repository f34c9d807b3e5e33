import { combination } from "../../numerics/arrays.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import type { ForwardModel } from "../problem.js";

/** Σ slopes_k · directions_kᵀ(β − centre), as plain data. */
export interface Trend {
  readonly centre: Float64Array;
  readonly directions: readonly Float64Array[];
  readonly slopes: readonly Float64Array[];
}

/** x + Σ outs_k · ins_kᵀy */
function plusLowRank(x: ArrayLike<number>, outs: Trend["slopes"], ins: Trend["slopes"], y: Float64Array): Float64Array {
  const weights = ins.map((one) => dotProduct(one, y));
  return combination(outs, weights, x.length).map((value, i) => value + x[i]);
}

/** The model plus a trend. It has the derivatives that the model has, which may change the arrays that they get. */
export const modelWithTrend = (model: ForwardModel, { centre, directions, slopes }: Trend): ForwardModel => ({
  async linearize(field) {
    const offset = centre.map((value, i) => field[i] - value);
    const linear = await model.linearize(field);
    const [jvp, vjp] = [linear.jvp?.bind(linear), linear.vjp?.bind(linear)];
    return {
      value: plusLowRank(linear.value, slopes, directions, offset),
      jvp: jvp && (async (direction) => plusLowRank(await jvp(direction.slice()), slopes, directions, direction)),
      vjp: vjp && (async (weights) => plusLowRank(await vjp(weights.slice()), directions, slopes, weights)),
      hvp: linear.hvp?.bind(linear),
    };
  },
});
