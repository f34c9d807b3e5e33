// What the samplers' kernels have in common.
import { DerivativeError, InputError } from "../../errors.js";
import type { Located } from "../../numerics/chains/kernels.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { stepped } from "../newton-cg.js";
import type { Site } from "../target.js";

/** A chain's state, as plain data. A sampler adds what it would otherwise have to solve for again. */
export interface Place extends Located {
  readonly field: Float64Array;
}

export const placeOf = ({ position, field, misfit }: Site): Place => ({ position, field, logLikelihood: -misfit });

export interface SlopedPlace extends Place {
  /** Of the cost, with the prior's part. */
  readonly gradient: Float64Array;
}

export const slopedPlaceOf = async (site: Site): Promise<SlopedPlace> => ({
  ...placeOf(site),
  gradient: stepped(await site.gradient(), 1, site.position),
});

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

/** What a kernel notes while it runs. */
export interface Log {
  readonly mishaps: Mishaps;
  /** Why the latest derivative that failed did so. */
  failure?: string;
}

/** Undefined if a derivative fails. Any other `InputError` is a mistake in the model, such as a vector's length. */
export const unlessDerivativeFails = <Found>(attempt: Promise<Found>, log: Log): Promise<Found | undefined> =>
  attempt.catch((thrown: unknown) => {
    if (thrown instanceof InputError && !(thrown instanceof DerivativeError)) throw thrown;
    log.mishaps.failedDerivatives++;
    log.failure = thrown instanceof Error ? thrown.message : String(thrown);
    return undefined;
  });
