import { InputError } from "../errors.js";
import { choleskyRows, dotProduct, square } from "../numerics/small-matrix.js";
import { inverseDistance } from "./baseline.js";
import type { Coordinator } from "./coordinator.js";
import { effectNames, untransform } from "./design.js";
import type { Estimate } from "./estimate.js";
import { isLeftOut } from "./folds.js";
import { judge, leaveOneOut, type LeaveOneOutScores, type Scores } from "./leave-one-out.js";
import type { Crew, LeftOut } from "./level.js";
import type { Family } from "./likelihoods/family.js";
import { gaussianPredictive } from "./likelihoods/gaussian.js";
import type { Observations } from "./observations.js";
import { pickRows, PosteriorReader, type DataRows } from "./posterior-reader.js";
import { readingLawOf } from "./reading-law.js";

export interface FoldScores extends Scores {
  baseline: Scores;
  converged: boolean;
}

/** For each row that was scored. A normal score is the reading as a standard normal number, if the model holds. */
export type ResidualColumn =
  "fold" | "observed" | "predicted" | "normalScore" | "baseline" | "predictedLoo" | "normalScoreLoo";

export interface Validated {
  readonly scores: Scores;
  readonly baseline: Scores;
  readonly byFold: FoldScores[];
  readonly leaveOneOut: LeaveOneOutScores;
  readonly rows: Pick<DataRows, "site" | "positions">;
  readonly columns: Record<ResidualColumn, Float64Array>;
}

/** The rows that rank 0 takes, and those that it scores: a reading that is not Gaussian takes many integrals. */
const MOST_ROWS = { taken: 5e6, gaussian: 1e6, others: 2e4 };

function pooled(parts: readonly Scores[]): Scores {
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const mean = (of: (part: Scores) => number | undefined) =>
    of(parts[0]) === undefined
      ? undefined
      : parts.reduce((sum, part) => sum + part.rows * (of(part) as number), 0) / rows;
  return {
    rows,
    rmse: Math.sqrt(mean(({ rmse }) => rmse ** 2) as number),
    mae: mean(({ mae }) => mae) as number,
    crps: mean(({ crps }) => crps),
    coverage: mean(({ coverage }) => coverage),
    logScore: mean(({ logScore }) => logScore),
  };
}

/** The baseline has no error bars, so it is lent normal ones as wide as its own errors turn out to be. */
function baselineScores(value: Float64Array, mean: Float64Array): Scores {
  const rmse = Math.sqrt(value.reduce((sum, y, row) => sum + (y - mean[row]) ** 2, 0) / value.length);
  const { scores } = judge({ value, mean, sd: mean.map(() => 0) }, gaussianPredictive(rmse || Number.MIN_VALUE), true);
  return { ...scores, logScore: undefined };
}

/** How many fixed effects, from the first on, some rows determine. */
function determinedEffects({ posterior }: Estimate, { covariates }: DataRows, rows: readonly number[]): number {
  const { centre } = posterior.standardisation;
  const columns = centre.map((_, j) =>
    Float64Array.from(rows, (row) => (j === 0 ? 1 : covariates[j - 1][row] - centre[j])),
  );
  return choleskyRows(
    square(columns.length, (i, j) => dotProduct(columns[i], columns[j])),
    1e-9,
  ).length;
}

export interface Validating {
  readonly crew: Crew;
  readonly coordinator: Coordinator;
  readonly observations: Observations;
  readonly family?: Family;
  readonly integrate: boolean;
}

/** Estimates the model again without each fold, and scores what it predicts there. `whole` is the latest estimate. */
export function crossValidate(context: Validating, whole: Estimate, folds: readonly LeftOut[]): Validated {
  const { crew, coordinator, observations, family } = context;
  const { design } = whole.posterior;
  const all = new PosteriorReader(crew, whole).rows({ share: MOST_ROWS.taken / observations.rows });
  const exposure = family?.link === "log" ? all.offset?.map(Math.exp) : all.trials;
  // The baseline weights Gaussian readings without their offsets, and then adds the offset of the row that it predicts.
  const shiftOf = (row: number) => (family ? 0 : (all.offset?.[row] ?? 0));
  const isScaled = design.transform === undefined || all.offset === undefined;
  const [before, after] = isScaled ? [untransform(design.transform), Number] : [Number, untransform(design.transform)];
  const plain = { ...all, value: all.value.map((value, row) => before(value - shiftOf(row))), exposure };
  const indices = Array.from(all.value.keys());
  const share = MOST_ROWS[family ? "others" : "gaussian"] / indices.length;
  const scored = Int32Array.from(indices.filter((row) => (row * 0.6180339887498949) % 1 < share));
  const rows = pickRows(all, scored);
  const alone = leaveOneOut(new PosteriorReader(crew, whole), rows, family, true);
  const [fold, predicted, score, baseline] = [0, 1, 2, 3].map(() => new Float64Array(scored.length));

  const byFold = folds.flatMap((leftOut, k): FoldScores | [] => {
    const isOut = (row: number) => isLeftOut(leftOut, all.site[row], all.positions[row]);
    const places = Int32Array.from(scored.keys()).filter((place) => isOut(scored[place]));
    if (places.length === 0) return [];
    const training = indices.filter((row) => !isOut(row));
    let estimate: Estimate;
    try {
      estimate = coordinator.refit(whole, leftOut, [k / folds.length, (k + 1) / folds.length]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const lost = effectNames(design)[determinedEffects(whole, all, training)];
      throw new InputError(
        lost === undefined
          ? `Without fold ${k + 1}: ${error.message}`
          : `Without fold ${k + 1} the rows cannot determine the effect ${lost}, as when a category occurs in that fold alone. ` +
              `Merge it with another, take its column as --random, or give --beta-precision.`,
      );
    }
    if (context.integrate) estimate = coordinator.integrate(estimate);
    const own = pickRows(rows, places);
    const { mean, variance } = new PosteriorReader(crew, estimate).moments(own);
    const value = Float64Array.from(places, (place) => alone.value[place]);
    const forecasts = { value, trials: own.trials, mean, sd: variance.map(Math.sqrt) };
    const judged = judge(forecasts, readingLawOf(estimate.posterior, family), true);
    const wanted = places.map((place) => scored[place]);
    const simple = inverseDistance(observations, design.radius !== undefined, plain, training, wanted).map((rate, i) =>
      after(rate + shiftOf(wanted[i])),
    );
    places.forEach((place, i) => {
      [fold[place], predicted[place], score[place], baseline[place]] = [
        k + 1,
        judged.expected[i],
        judged.score[i],
        simple[i],
      ];
    });
    return { ...judged.scores, baseline: baselineScores(value, simple), converged: estimate.mode.stop === "converged" };
  });
  return {
    scores: pooled(byFold),
    baseline: pooled(byFold.map((own) => own.baseline)),
    byFold,
    leaveOneOut: alone.scores,
    rows,
    columns: {
      fold,
      observed: alone.value,
      predicted,
      normalScore: score,
      baseline,
      predictedLoo: alone.expected,
      normalScoreLoo: alone.score,
    },
  };
}
