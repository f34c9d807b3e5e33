// What the library's calls return. Users' compilers read this, so it must lead to no type of Node's.
import type { FoldKind } from "../inference/folds.js";
import type { LeaveOneOutScores, Scores } from "../inference/leave-one-out.js";
import type { PredictionColumns } from "../inference/response.js";
import type { Summary } from "../inference/summary.js";
import type { FoldScores, ResidualColumn } from "../inference/validation.js";

export interface Prediction extends PredictionColumns {
  /** With `draws`: each is one joint draw of what `mean` is the mean of, at all the points. */
  readonly draws?: readonly Float64Array[];
  readonly warnings: readonly string[];
}

/** What was written into a file. */
export interface Written {
  readonly rows: number;
  readonly warnings: readonly string[];
}

export interface Average {
  /** With `each: "row"`, counted from 1. */
  row?: number;
  /** The first knot of the period, and the last. */
  from?: string;
  to?: string;
  /** Of the average of what `predict` calls `mean`. Both are exact. */
  mean: number;
  sd: number;
  /** With a transform or a link, from draws: of the average of the expected readings, on the data's scale. */
  responseMean?: number;
  responseSd?: number;
  /** The 95% interval of the average, on the data's scale. */
  lower: number;
  upper: number;
}

export interface Averages {
  readonly averages: readonly Average[];
  readonly warnings: readonly string[];
}

/** The model's scores on the rows that were left out, over all the folds. */
export interface Validation extends Scores {
  by: FoldKind;
  folds: number;
  /** Inverse-distance weighting on the same folds. */
  baseline: Scores;
  byFold: FoldScores[];
  /** From the fit of all the rows, in closed form. */
  leaveOneOut: LeaveOneOutScores;
  /** That fit. */
  fit: Summary;
  warnings: string[];
}

/** The rows that were scored, by column: their coordinates and time under the data's names, and then these. */
export type ResidualTable = Record<ResidualColumn, Float64Array> & Record<string, Float64Array>;

export interface ValidationResult extends Validation {
  /** Dates are in days since 1970. */
  residuals: ResidualTable;
}
