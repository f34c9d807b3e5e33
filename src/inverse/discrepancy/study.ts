// A control problem that has been checked, as every thread holds it.
import type { LinearMap } from "../newton-cg.js";
import type { ForwardModel } from "../problem.js";
import type { Target } from "../target.js";
import type { ControlObjective } from "./control-problem.js";

/** A Gaussian with the covariance RRᵀ, where R has so many rows and columns. */
export interface Rooted {
  readonly size: number;
  readonly columns: number;
  root(noise: Float64Array): Float64Array;
  rootTransposed(x: Float64Array): Float64Array;
}

export interface ControlPrior extends Rooted {
  precision(x: Float64Array): Float64Array;
}

export interface StatePrior extends Rooted {
  /** Near (αI + λRᵀR)⁻¹, where a sparse factor can give that. */
  shiftedInverse?(alpha: number, lambda: number): LinearMap | undefined;
}

/** Its target has the identity for the prior and the noise, and so hands on the model's own derivatives, checked and counted. */
export interface Study extends ForwardModel {
  readonly objective: ControlObjective;
  readonly controls: ControlPrior;
  readonly states: StatePrior;
  readonly start: Float64Array;
}

export const studyOf = ({ model }: Pick<Target, "model">): Study => model as Study;

/** Keeps the streams of the three kinds of draw apart. */
export const LANE = { optimum: 0, discrepancy: 1, prior: 2 };
