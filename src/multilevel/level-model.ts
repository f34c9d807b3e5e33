import type { Random } from "../numerics/random.js";

export type Outputs = number | ArrayLike<number>;

/** Some entries of an input: by their indices, or as a stretch that by default runs to the input's end. */
export type Entries = ArrayLike<number> | { readonly from: number; readonly to?: number };

/**
 * A simulator at several resolutions, with its random input. Level 0 is the coarsest. Inputs are vectors, whose length
 * may depend on the level. Only `evaluate` may change an array that it is given.
 */
export interface LevelModel {
  /** How many levels there are. */
  readonly levels: number;
  /** An input of this level. All its randomness must come from `random`. */
  draw(level: number, random: Random): ArrayLike<number>;
  /** The input of the level below that goes with this one, and has that level's own law. By default the same input. */
  restrict?(level: number, input: Float64Array): ArrayLike<number>;
  /** An input of this level, drawn given that of the level below. By default the same input. */
  refine?(level: number, coarse: Float64Array, random: Random): ArrayLike<number>;
  /** Coupled inputs of this level and the one below, where neither is a function of the other. */
  drawPair?(level: number, random: Random): readonly [fine: ArrayLike<number>, coarse: ArrayLike<number>];
  /** As many numbers on every level, unless the model has `prolong`. */
  evaluate(level: number, input: Float64Array): Outputs | Promise<Outputs>;
  /** For outputs that lie on each level's own grid: the linear map from the level below to this one. */
  prolong?(level: number, outputs: Float64Array): ArrayLike<number>;
  /** Of one evaluation, in any unit. Without it, costs are measured in seconds. */
  cost?(level: number): number;
  /** The number of unknowns, for rates against that number. */
  size?(level: number): number;
  /** Independent groups of inputs, for Sobol' indices. */
  factors?(level: number): Readonly<Record<string, Entries>>;
  /** The input's log density up to a constant, for random-walk moves. It is −Infinity outside the support. */
  logPrior?(input: Float64Array): number;
}
