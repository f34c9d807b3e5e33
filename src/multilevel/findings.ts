// What the estimators return.

/** One term of the telescoping sum. For several outputs, sizes are root mean squares and variances are means. */
export interface LevelSummary {
  readonly samples: number;
  /** The term, for each output. That of level 0 is this level's whole estimate. */
  readonly correction: Float64Array;
  /** The term's variance, times `samples`. */
  readonly variance: number;
  /** The same for this level's own outputs, with nothing subtracted. */
  readonly plainVariance: number;
  /** Of one sample, with all its evaluations. */
  readonly cost: number;
}

/** Corrections fall like 2^(−alpha·x), their variances like 2^(−beta·x), and costs grow like 2^(gamma·x). */
export type Rates = Readonly<Record<"alpha" | "beta" | "gamma", number>>;

/** Each array has a number for each output. What cannot be told from the run is NaN, with a warning. */
export interface Estimated {
  readonly estimate: Float64Array;
  readonly standardError: Float64Array;
  /** The size of the error that the finest level leaves, extrapolated from the last corrections. */
  readonly bias: Float64Array;
}

/**
 * Why a run ended: by the aim that it met, or not. With "finest-level" the sampling error is met, but the bias needs more levels than there are. With
 * "hopeless" the aim is out of reach, and a warning says why.
 */
export type Stop = "tolerance" | "standardError" | "budget" | "samples" | "finest-level" | "hopeless";

export interface Findings extends Estimated {
  readonly levels: readonly LevelSummary[];
  /** With the level as x. Two corrections are needed for them. */
  readonly rates: Rates;
  /** With log₂ of the model's `size` as x. */
  readonly ratesBySize?: Rates;
  readonly stop: Stop;
  readonly warnings: readonly string[];
}
