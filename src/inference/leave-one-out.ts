import { PURPOSE, uniforms } from "../numerics/random.js";
import { untransform } from "./design.js";
import type { Family } from "./likelihoods/family.js";
import type { Predictive } from "./likelihoods/predictive.js";
import type { DataRows, PosteriorReader } from "./posterior-reader.js";
import { Z_95 } from "./response.js";
import { readingLawOf } from "./reading-law.js";

/** How well readings were predicted, on the data's scale. Lower is better, but for the coverage. */
export interface Scores {
  rows: number;
  rmse: number;
  mae: number;
  /** The continuous ranked probability score. */
  crps?: number;
  /** The share in their 95% intervals. A whole number on the edge of one counts in part, so that 0.95 is always right. */
  coverage?: number;
  /** Minus the mean log density of the readings. */
  logScore?: number;
}

export interface LeaveOneOutScores extends Scores {
  /** Watanabe's criterion over these rows, on the scale of a deviance, and its count of parameters. */
  waic: number;
  effectiveParameters: number;
}

/** Readings on the data's scale, each with the mean and the deviation of its predictor. */
export interface Forecasts {
  readonly value: Float64Array;
  readonly trials?: Float64Array;
  readonly mean: Float64Array;
  readonly sd: Float64Array;
}

/** Row by row: what was expected, and the reading as a standard normal number if the model holds. */
export interface Judged {
  readonly expected: Float64Array;
  readonly score: Float64Array;
  readonly scores: Scores;
}

export function judge({ value, trials, mean, sd }: Forecasts, law: Predictive, withCrps: boolean): Judged {
  const rows = value.length;
  const [expected, score] = [new Float64Array(rows), uniforms({ seed: 0, purpose: PURPOSE.residuals, draw: 0 }, rows)];
  let [squares, absolute, crps, covered, logScore] = [0, 0, 0, 0, 0];
  for (let row = 0; row < rows; row++) {
    const [y, n] = [value[row], trials?.[row] ?? 1];
    const error = y - (expected[row] = law.mean(mean[row], sd[row], n));
    score[row] = law.hasCdf
      ? law.normalScore(y, score[row], mean[row], sd[row], n)
      : error / law.sd(mean[row], sd[row], n);
    squares += error * error;
    absolute += Math.abs(error);
    covered += Number(Math.abs(score[row]) <= Z_95);
    logScore -= law.logDensity(y, mean[row], sd[row], n);
    if (withCrps && law.hasCdf) crps += law.crps(y, mean[row], sd[row], n);
  }
  const scores = {
    rows,
    rmse: Math.sqrt(squares / rows),
    mae: absolute / rows,
    crps: withCrps && law.hasCdf ? crps / rows : undefined,
    coverage: law.hasCdf ? covered / rows : undefined,
    logScore: logScore / rows,
  };
  return { expected, score, scores };
}

/**
 * Each row against what all the others predict for it, at the fitted hyperparameters. Let its predictor have the mode η,
 * the mean m and the variance v, and its log density there the derivatives g, −w and t. Without the row, the variance is
 * v′ = v/(1 − wv), and the mean η − v′g + (m − η − ½v²t)v′/v, where the last term is the skewness that the other rows
 * bring. For Gaussian readings this is exact.
 */
export function leaveOneOut(
  reader: PosteriorReader,
  rows: DataRows,
  family: Family | undefined,
  withCrps: boolean,
): Judged & Forecasts & { scores: LeaveOneOutScores } {
  const { posterior, sampled } = reader.estimate;
  const { mean: fitted, variance, mode = fitted } = reader.moments(rows, family !== undefined);
  const [law, own] = [readingLawOf(posterior, family), family?.at(posterior.lawParameters)];
  const { trials } = rows;
  const value = posterior.design.transform ? rows.value.map(untransform(posterior.design.transform)) : rows.value;
  const [mean, sd] = [0, 1].map(() => new Float64Array(value.length));
  const terms = Float64Array.of(0, 0, -(posterior.noiseSd ** -2), 0);
  let [fit, effectiveParameters] = [0, 0];
  for (let row = 0; row < value.length; row++) {
    const [v, n] = [variance[row], trials?.[row] ?? 1];
    if (own) own.terms(value[row], mode[row], n, terms);
    else terms[1] = (mode[row] - rows.value[row]) * terms[2];
    // An estimated v may pass 1/w.
    const growth = 1 / Math.max(1 + terms[2] * v, sampled ? 0.05 : 1e-9);
    mean[row] = mode[row] + growth * (fitted[row] - mode[row] - v * terms[1] - (v * v * terms[3]) / 2);
    sd[row] = Math.sqrt(growth * v);
    fit += law.logDensity(value[row], fitted[row], Math.sqrt(v), n);
    effectiveParameters += law.logDensityVariance(value[row], fitted[row], Math.sqrt(v), n);
  }
  const judged = judge({ value, trials, mean, sd }, law, withCrps);
  const scores = { ...judged.scores, waic: 2 * (effectiveParameters - fit), effectiveParameters };
  return { ...judged, value, trials, mean, sd, scores };
}
