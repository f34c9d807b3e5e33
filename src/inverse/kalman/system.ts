// A system ∂u/∂t = κ∇²u + r(u) + ξ of several species, with no flux through its walls.
import type { Simplices } from "../../mesh/simplices.js";

/** White in time, with the covariance sd²·exp(−|x − x′|²/(2·length²)) in space. */
export interface Forcing {
  readonly sd: number;
  readonly length: number;
}

/** Both take the species' values at one place, in the species' order. */
export interface Reaction {
  /** Each species' rate of change. */
  reaction(values: readonly number[]): ArrayLike<number>;
  /** ∂rate_i/∂value_j, row after row. */
  jacobian(values: readonly number[]): ArrayLike<number>;
}

/** A state holds the first species at every node, then the second, and so on. */
export interface ReactionSystem {
  readonly mesh: Simplices;
  readonly species: readonly { readonly name: string; readonly diffusion: number; readonly forcing?: Forcing }[];
  readonly initial: Float64Array;
  readonly kinetics: Reaction;
}

/** The paper's priors and its bound on the state suit values up to 1. For larger ones they are taken in this unit. */
export const unitOf = ({ initial }: ReactionSystem): number =>
  initial.reduce((most, value) => Math.max(most, Math.abs(value)), 1);

export type FilterStop = "diverged" | "newton-limit" | "singular-jacobian" | "reaction-not-finite" | "ill-conditioned";

/** A step that could not be taken. The filter stays as it was before it. */
export class FilterError extends Error {
  override name = "FilterError";

  constructor(
    readonly reason: FilterStop,
    message: string,
  ) {
    super(message);
  }
}
