// What the ready models have in common.
import type { ForwardModel, Linearization } from "../../inverse/problem.js";
import { numbers } from "../arguments.js";

/** It has every derivative, and answers at once. */
export interface PdeLinearization extends Linearization {
  readonly value: Float64Array;
  jvp(direction: ArrayLike<number>): Float64Array;
  vjp(weights: ArrayLike<number>): Float64Array;
  hvp(weights: ArrayLike<number>, direction: ArrayLike<number>): Float64Array;
}

export interface PdeModel extends ForwardModel {
  linearize(field: ArrayLike<number>): PdeLinearization;
  /** The equation's solution at the nodes. If it changes in time, there is one for each time, one after the other. */
  state(field: ArrayLike<number>): Float64Array;
}

/** @internal Refuses vectors of the wrong length. The field has `size` entries. */
export function checkedLinearization(linear: PdeLinearization, size: number): PdeLinearization {
  const directionOf = (direction: ArrayLike<number>) => numbers("direction", direction, size);
  const weightsOf = (weights: ArrayLike<number>) => numbers("weights", weights, linear.value.length);
  const checked: PdeLinearization = {
    value: linear.value,
    jvp: (direction) => linear.jvp(directionOf(direction)),
    vjp: (weights) => linear.vjp(weightsOf(weights)),
    hvp: (weights, direction) => linear.hvp(weightsOf(weights), directionOf(direction)),
  };
  // Not enumerable, so that a user's { ...linearization, jvp, vjp, hvp } does not inherit another model's Hessian.
  return Object.defineProperty(checked, "fusedHvp", { value: linear.fusedHvp });
}
