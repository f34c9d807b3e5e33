import type { Span } from "../../partitions/time-slabs.js";
import type { Matrix } from "../dense/matrix.js";
import type { Substructuring } from "../domains/exact/substructuring.js";
import type { StencilRbmc } from "../domains/rbmc/stencil-rbmc.js";
import type { StencilValues } from "../domains/stencil.js";
import type { PriorTerms } from "../fields/prior-algebra.js";
import type { Hyperparameters } from "./hyperparameters.js";
import type { PriorCosts } from "./prior-choice.js";

/** The hyperparameters that the first field may have, and what the second calls those that it has. */
export const FIRST = [
  "rangeSpace",
  "rangeTime",
  "sigma",
  "stretchEast",
  "stretchNortheast",
  "rangeRatio",
  "smoothness",
  "flowEast",
  "flowNorth",
];
export const SECOND = ["spatialFieldRange", "", "spatialFieldSigma", "stretchEast", "stretchNortheast", "rangeRatio"];

/** The hyperparameters with the second field's in the places of the first's. */
export const asFirst = (theta: Hyperparameters): Hyperparameters => ({
  ...theta,
  rangeSpace: theta.spatialFieldRange,
  sigma: theta.spatialFieldSigma,
});

/** One of the independent Markov fields whose sum the data meet. All but the first are layers. */
export interface Summand {
  readonly names: readonly string[];
  /** Row r is x times the derivative of its precision by names[r], at the knots of a span. */
  pulls(theta: Hyperparameters, names: readonly string[], xAt: (knot: number) => Float64Array, span: Span): Matrix;
}

/** What gives a summand's determinant, with its slopes by these names. Only rank 0's result counts. */
export type SummandAlgebra = (theta: Hyperparameters, names: readonly string[], vectors: Matrix) => PriorTerms;

/** One rank's view of the prior of the fields. */
export interface Fields {
  readonly summands: readonly Summand[];
  /** Of the precision, or of its derivative by a name. `corner` is that of the effects. */
  values(theta: Hyperparameters, name: string | undefined, corner: Float64Array): Omit<StencilValues, "dataWeight">;
  /** For each summand in which this rank has a part. They may use the solver's storage. */
  algebras(solver: Substructuring | StencilRbmc, costs: PriorCosts): SummandAlgebra[];
}
