// What the ready models have in common.
import { InputError } from "../../errors.js";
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

/** Beyond this, the square of an exponential leaves the range of numbers. */
const LARGEST_EXPONENT = 300;

/** @internal Values that are the logarithm `of` something. */
export function exponentsOf(name: string, of: string, given: ArrayLike<number>, count: number): Float64Array {
  const values = numbers(name, given, count);
  for (let node = 0; node < count; node++) {
    if (Math.abs(values[node]) > LARGEST_EXPONENT)
      throw new InputError(`${name} is ${values[node]} at node ${node}. It is the logarithm of ${of}.`);
  }
  return values;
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
