/** A smooth function of a vector. Its derivatives are the partial ones, and no method may change what it is given. */
export interface Cost {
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
