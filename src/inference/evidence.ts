import { sumOver } from "../../runtime/collectives.js";
import type { Conditioned, Conditioner, SamplingErrors } from "../domains/conditioner.js";
import { cornerTrace, type StencilValues } from "../domains/stencil.js";
import type { Square, Vector } from "../numerics/small-matrix.js";
import type { SummandAlgebra } from "./fields.js";
import type { Gram } from "./gram.js";
import type { Hyperparameters } from "./hyperparameters.js";
import type { LatentPrior } from "./latent-prior.js";
import type { Structure } from "./structure.js";

/** One rank's part of a latent Gaussian model, without its data. */
export interface Problem extends Structure {
  readonly names: readonly string[];
  readonly prior: LatentPrior;
  readonly algebras: readonly SummandAlgebra[];
  readonly solver: Conditioner;
}

/** Under RBMC: the standard error of the value, and the covariance of the gradient. */
export interface EvidenceErrors extends Omit<SamplingErrors, "logDeterminant" | "traces"> {
  readonly value: number;
  readonly gradient: Square;
}

export interface Evidence {
  /** log p(y | θ), with the field and all effects integrated out. NaN where the method cannot tell it. */
  readonly value: number;
  readonly gradient: Vector;
  /** The average information, if it was asked for. */
  readonly information?: Square;
  readonly errors?: EvidenceErrors;
}

/** The evidence, with this rank's part of the posterior. */
export interface Evaluation {
  readonly evidence: Evidence;
  readonly posterior: Conditioned;
  /** Of the posterior. */
  readonly precision: StencilValues;
  /** Where the likelihood is not Gaussian, the mode differs from the mean. */
  readonly mode?: Float64Array;
}

/** A problem with its data. Every rank makes the same calls at the same time. */
export interface Evaluator {
  readonly rows: number;
  /** Undefined where rounding leaves a precision matrix indefinite, or iterations do not converge. */
  evaluate(theta: Hyperparameters, withInformation: boolean): Evaluation | undefined;
  /** The posterior's precision, for whose data the solver is then set. */
  precisionAt(theta: Hyperparameters): StencilValues | undefined;
  /** Of the Gaussian data that give the latest posterior. */
  gram(): Gram;
}

/** The weight of a Gram matrix in the posterior's precision. */
export const dataWeightAt = (theta: Hyperparameters, gaussian: boolean): number => (gaussian ? theta.noiseSd ** -2 : 1);

export function errorsOf({ logDeterminant, traces, ...others }: SamplingErrors): EvidenceErrors {
  return { ...others, value: logDeterminant / 2, gradient: traces.map((row) => row.map((value) => value / 4)) };
}

/**
 * ε·Σ_i Q_ii·Σ_ii for the joint precision, and for the summands of a shaped prior. It bounds the relative error that rounding leaves in the worst direction, and
 * is about the absolute error of the gradient.
 */
export function roundingError({ stencil, layout, solver, prior }: Problem, gram: Gram, evaluation: Evaluation): number {
  const { terms, basis, blocks, knotClass, dataSlots, keptSlots } = stencil;
  const { own, communicator } = solver.spread;
  const { kept, corner } = evaluation.posterior;
  const { coefficients, table, dataWeight } = evaluation.precision;
  let sum = dataWeight * cornerTrace(stencil.corner, gram.corner, (e, i, j) => (i === j ? corner[e] : 0));
  knotClass.subarray(own.from, own.to).forEach((c, k) => {
    for (let i = 0; i < layout.nodes; i++) {
      let diagonal = dataWeight * gram.records[k * dataSlots + i] + (table?.[c * stencil.from.length + i] ?? 0);
      for (let j = 0; j < terms; j++) diagonal += coefficients[c * blocks * terms + j] * basis[i * terms + j];
      sum += diagonal * Math.abs(kept[k * keptSlots + i]);
    }
  });
  return Number.EPSILON * sumOver(communicator, sum) + prior.rounding;
}
