// What a user supplies for an inverse problem.
import type { SimplexMesh } from "../mesh/simplices.js";

/** A vector, at once or later. */
export type Answer = ArrayLike<number> | Promise<ArrayLike<number>>;

/**
 * A model F at one field m, with the derivatives that it has. J is the matrix of the partial derivatives ∂F_i/∂m_j, so no
 * mass matrix enters a transpose. It need only last until the model is linearized again.
 */
export interface Linearization {
  /** F(m), which predicts the data. */
  readonly value: ArrayLike<number>;
  /** J·direction */
  jvp?(direction: Float64Array): Answer;
  /** Jᵀ·weights */
  vjp?(weights: Float64Array): Answer;
  /** The Hessian of Σ weights_i F_i, times a direction. */
  hvp?(weights: Float64Array, direction: Float64Array): Answer;
  /** @internal hvp(weights, direction) + vjp(weigh(jvp(direction))) in two solves, once vjp(weights) has been called. */
  fusedHvp?(weights: Float64Array, direction: Float64Array, weigh: (change: Float64Array) => Float64Array): Answer;
}

/** A map from a field to predictions of the data. Its methods may change the arrays that they get, and reuse those they return. */
export interface ForwardModel {
  /** Solves the forward problem, and keeps what its derivatives can use again. To throw is to say that the solve failed. */
  linearize(field: Float64Array): Linearization | Promise<Linearization>;
  /** @internal Where a ready model's field lies. */
  readonly fieldMesh?: PointSet;
}

/** A Gaussian with the covariance RRᵀ. Every `GaussianField` is one. R need not be square. */
export interface Prior {
  readonly size: number;
  applyRoot(z: Float64Array): ArrayLike<number>;
  applyRootTransposed(x: Float64Array): ArrayLike<number>;
  variances(): ArrayLike<number>;
  /** @internal Where a ready prior's field lies. */
  readonly fieldMesh?: PointSet;
}

/** Points with no cells between them. */
export interface PointSet {
  /** x, y and z of each. */
  readonly vertices: Float64Array;
}

/** A second unknown field, independent of the first, which the problem's model holds fixed. */
export interface Nuisance {
  readonly prior: Pick<Prior, "size" | "applyRoot" | "applyRootTransposed">;
  /** By default 0. */
  readonly priorMean?: number | ArrayLike<number>;
  /** The accurate prediction of the data from both fields. To throw is to say that the solve failed. */
  predict(field: Float64Array, nuisance: Float64Array): Answer;
}

export interface InverseProblem {
  readonly model: ForwardModel;
  readonly prior: Prior;
  /** By default 0. */
  readonly priorMean?: number | ArrayLike<number>;
  /** Where the field's entries lie, for writing it. By default that of the prior or of a ready model. */
  readonly mesh?: SimplexMesh | PointSet;
  /** Only `approximationError` uses it. */
  readonly nuisance?: Nuisance;
}
