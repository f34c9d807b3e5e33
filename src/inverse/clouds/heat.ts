// Heat flow on a cloud, by its modes.
import type { Kernels } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { combination } from "../../numerics/arrays.js";
import { normOf } from "../../numerics/small-matrix.js";
import type { CloudSolution, HarmonicExtension } from "./elliptic.js";
import { productsWith } from "./expansion.js";
import type { Mode } from "./spectrum.js";

const plus = (a: Float64Array, b: Float64Array, sign = 1) => combination([a, b], [1, sign]);

/** (BᵀB)⁻¹, for columns B of about unit length. */
function gramInverse(columns: readonly Float64Array[], kernels: Kernels): (b: Float64Array) => Float64Array {
  const order = columns.length;
  const gram = matrix(order, order);
  columns.forEach((column, k) => gram.data.set(productsWith(columns, column), k * order));
  const { values, vectors } = kernels.eigen(gram);
  if (!(values[0] > 1e-10))
    throw new InputError(
      "The prior's modes nearly span a harmonic function, so heat flow cannot tell them apart. Use fewer modes.",
    );
  const axes = columns.map((_, k) => vectors.data.subarray(vectors.offset + k * vectors.stride).slice(0, order));
  return (b) =>
    combination(
      axes,
      productsWith(axes, b).map((along, k) => along / values[k]),
    );
}

/**
 * A field x is taken as Σ a_n φ_n plus a harmonic function. That function stays, and a_n is damped by exp(−λ_n t). With E
 * the harmonic extension of boundary values, a is the least-squares solution of Σ a_n (φ_n − Eφ_n) = x − Ex, and the flow
 * gives Ex + Σ a_n (exp(−λ_n t) φ_n − Eφ_n). The graph Laplacian's modes are small on the boundary, but not 0.
 */
export function heatFlow(
  modes: readonly Mode[],
  harmonic: HarmonicExtension,
  time: number,
  kernels: Kernels,
): (field: Float64Array) => CloudSolution {
  const [before, after]: Float64Array[][] = [[], []];
  for (const { value, vector } of modes) {
    const [parts, scale] = [[vector, harmonic.apply(vector)], 1 / normOf(vector)];
    before.push(combination(parts, [scale, -scale]));
    after.push(combination(parts, [scale * Math.exp(-value * time), -scale]));
  }
  const inverse = gramInverse(before, kernels);
  function jvp(x: Float64Array): Float64Array {
    const steady = harmonic.apply(x);
    return plus(steady, combination(after, inverse(productsWith(before, plus(x, steady, -1)))));
  }
  function vjp(weights: Float64Array): Float64Array {
    const throughModes = combination(before, inverse(productsWith(after, weights)));
    return plus(throughModes, harmonic.applyTransposed(plus(weights, throughModes, -1)));
  }
  const hvp: CloudSolution["hvp"] = (_, direction, weigh) =>
    weigh ? vjp(weigh(jvp(direction))) : new Float64Array(direction.length);
  return (field) => ({ value: jvp(field), jvp, vjp, hvp });
}
