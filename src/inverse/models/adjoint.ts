// Derivatives of readings Ou, where A(m)u = load, by the adjoint method (Villa, Petra and Ghattas, "hIPPYlib: An Extensible
// Software Framework for Large-Scale Inverse Problems Governed by PDEs; Part I").
import type { Interpolation } from "../../mesh/interpolation.js";
import type { Linearization } from "../problem.js";
import type { BoundaryValueProblem } from "./boundary-value.js";
import { addProductWith, addSpread, addTransposedProduct, readingsOf } from "./products.js";

/** A symmetric A at one nodal field m. All three matrices are values on the mesh's pattern, which is by columns. */
export interface OperatorAt {
  readonly matrix: Float64Array;
  /** B(u), whose entry (i, j) is ∂(Au)_i/∂m_j at a fixed u. */
  sensitivity(u: Float64Array): Float64Array;
  /** The Hessian of pᵀAu in m, at fixed u and p. */
  curvature(u: Float64Array, p: Float64Array): Float64Array;
}

/** The adjoint p = −A⁻¹Oᵀw, and what second derivatives need of it. */
interface Adjoint {
  readonly weights: Float64Array;
  readonly p: Float64Array;
  second?: Readonly<Record<"sensitivity" | "curvature", Float64Array>>;
}

export interface AdjointLinearization extends Linearization {
  readonly value: Float64Array;
  jvp(direction: Float64Array): Float64Array;
  vjp(weights: Float64Array): Float64Array;
  hvp(weights: Float64Array, direction: Float64Array): Float64Array;
  fusedHvp(weights: Float64Array, direction: Float64Array, weigh: (change: Float64Array) => Float64Array): Float64Array;
}

/** Each matrix is assembled when it is first needed. From then on a derivative is solves and sparse products alone. */
export function adjointLinearization(
  { elements: { pattern, nodes }, state, cancel }: BoundaryValueProblem,
  operator: OperatorAt,
  sensors: Interpolation,
): AdjointLinearization {
  const { matrix } = operator;
  const u = state(matrix);
  const zeros = () => new Float64Array(nodes);
  let ofState: Float64Array | undefined;
  const sensitivity = () => (ofState ??= operator.sensitivity(u));
  const tangent = (direction: Float64Array) =>
    cancel(matrix, addProductWith(pattern, sensitivity(), direction, zeros()));

  // The first is kept, since it is the gradient's, and so is the latest.
  const kept: Adjoint[] = [];
  function adjointOf(weights: Float64Array): Adjoint {
    const known = kept.find((adjoint) => adjoint.weights.every((weight, i) => weight === weights[i]));
    if (known) return known;
    const p = cancel(matrix, addSpread(sensors, weights, zeros()));
    return (kept[Math.min(kept.length, 1)] = { weights: weights.slice(), p });
  }

  /** B(u)ᵀp̂ + B(p)ᵀû + curvature·d, where û = −A⁻¹B(u)d and p̂ = −A⁻¹(B(p)d + Oᵀweigh(Oû)). */
  function hessian(weights: Float64Array, direction: Float64Array, weigh?: (change: Float64Array) => Float64Array) {
    const adjoint = adjointOf(weights);
    const second = (adjoint.second ??= {
      sensitivity: operator.sensitivity(adjoint.p),
      curvature: operator.curvature(u, adjoint.p),
    });
    const change = tangent(direction);
    const residual = addProductWith(pattern, second.sensitivity, direction, zeros());
    if (weigh) addSpread(sensors, weigh(readingsOf(sensors, change)), residual);
    const result = addTransposedProduct(pattern, sensitivity(), cancel(matrix, residual), zeros());
    addTransposedProduct(pattern, second.sensitivity, change, result);
    return addTransposedProduct(pattern, second.curvature, direction, result);
  }

  return {
    value: readingsOf(sensors, u),
    jvp: (direction) => readingsOf(sensors, tangent(direction)),
    vjp: (weights) => addTransposedProduct(pattern, sensitivity(), adjointOf(weights).p, zeros()),
    hvp: (weights, direction) => hessian(weights, direction),
    fusedHvp: hessian,
  };
}
