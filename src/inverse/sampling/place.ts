// What the samplers' kernels have in common.
import type { Located } from "../../numerics/chains/kernels.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import type { Site } from "../target.js";

/** A chain's state, as plain data. A sampler adds what it would otherwise have to solve for again. */
export interface Place extends Located {
  readonly field: Float64Array;
}

export const placeOf = ({ position, field, misfit }: Site): Place => ({ position, field, logLikelihood: -misfit });

/** −log of the posterior's density, up to a constant. */
export const costOf = ({ position, logLikelihood }: Place): number =>
  dotProduct(position, position) / 2 - logLikelihood;

/** Proposals that were rejected for another reason than chance or a failed forward solve. */
export interface Mishaps {
  /** A derivative threw, or was not finite. */
  failedDerivatives: number;
  /** A Hamiltonian path gained so much energy that its steps must have been unstable. */
  divergences: number;
  /** An implicit stage did not converge, or did not lead back when it was reversed. */
  unsolvedStages: number;
}

export const noMishaps = (): Mishaps => ({ failedDerivatives: 0, divergences: 0, unsolvedStages: 0 });
