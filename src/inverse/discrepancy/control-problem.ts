// What a user supplies to have an optimum corrected.
import type { SimplexMesh } from "../../mesh/simplices.js";
import type { ForwardModel, PointSet, Prior } from "../problem.js";

/** A smooth function of a vector, with its partial derivatives. */
export interface Cost {
  /** To return NaN or Infinity is to say that x is not allowed. */
  value(x: Float64Array): number;
  gradient(x: Float64Array): ArrayLike<number>;
  /** The Hessian at x, times a direction. */
  hessian(x: Float64Array, direction: Float64Array): ArrayLike<number>;
}

/** The sum of a cost of the state and a cost of the control. The method allows no term in both. */
export interface ControlObjective {
  readonly state: Cost;
  readonly control: Cost;
  /** Near the inverse of the whole objective's Hessian in the control. It only saves solves. */
  precondition?(gradient: Float64Array): ArrayLike<number>;
}

export interface ControlProblem {
  /** The cheap solver, from a control to the state. It needs its `vjp` and `hvp`. */
  readonly model: ForwardModel;
  readonly objective: ControlObjective;
  /** Of the difference between the two solvers' states at the cheap optimum. */
  readonly discrepancyPrior: Omit<Prior, "variances">;
  /** Over a step of one deviation along one of its axes, the discrepancy changes by about its own prior size. */
  readonly controlPrior: Omit<Prior, "variances"> & { applyPrecision(x: Float64Array): ArrayLike<number> };
  /** Of the search for the cheap optimum. By default 0. */
  readonly start?: number | ArrayLike<number>;
  /** Where the control's entries lie, for writing it. By default the mesh of `controlPrior`. */
  readonly mesh?: SimplexMesh | PointSet;
}
