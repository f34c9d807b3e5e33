/** The law of a reading y given its linear predictor η, at given values of a family's parameters. */
export interface Law {
  /** Fills `into` with the log density less its `constant`, and its first three derivatives by η. */
  terms(y: number, eta: number, trials: number, into: Float64Array): void;
  /** The part of the log density that does not depend on η. */
  constant(y: number, trials: number): number;
  /**
   * For parameter k, fills the entries from 3k on with the derivatives, by that parameter, of the whole log density and
   * of its first two derivatives by η.
   */
  slopes(y: number, eta: number, trials: number, into: Float64Array): void;
  mean(eta: number, trials: number): number;
  variance?(eta: number, trials: number): number;
  /** P(Y ≤ y) */
  cdf?(y: number, eta: number, trials: number): number;
}

export interface FamilyParameter {
  readonly name: string;
  /** It lies strictly between these. The upper one may be infinite. */
  readonly lower: number;
  readonly upper: number;
  /** Where the search starts, for readings with this mean. */
  start(meanValue: number): number;
  /**
   * Without an upper end: the parameter to this power has an exponential prior, by which it lies beyond `bound` with a
   * probability of 5%. That is above it for a positive power, and below it for a negative one.
   */
  readonly tail?: { readonly power: number; bound(meanValue: number): number };
}

/** A likelihood other than the Gaussian. `trials` is 1 where the data have none. */
export interface Family {
  readonly name: string;
  readonly link: "log" | "logit" | "own";
  /** Whether readings are whole numbers. */
  readonly discrete: boolean;
  readonly parameters: readonly FamilyParameter[];
  /** Why this cannot be a reading, with the remedy, as sentences that follow the row's name; or undefined. */
  refuse(y: number, trials: number): string | undefined;
  /** A finite guess at η from one reading. */
  guess(y: number, trials: number): number;
  at(values: readonly number[]): Law;
}
