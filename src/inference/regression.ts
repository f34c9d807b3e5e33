import { InputError } from "../errors.js";
import { choleskyRows, dotProduct, solveDefinite, square } from "../numerics/small-matrix.js";

/**
 * The solver works with centred and scaled covariates X̃, and with what ordinary least squares leaves of the value, so
 * that sums of squares lose no digits. Its fixed effects are δ, where X̃(δ + ordinary) = Xβ. Entry 0 is the intercept.
 */
export interface Standardisation {
  readonly centre: readonly number[];
  readonly scale: readonly number[];
  readonly ordinary: readonly number[];
}

export interface Regression extends Standardisation {
  /** X̃, without the intercept. */
  readonly covariates: readonly Float64Array[];
  readonly residual: Float64Array;
  /** The residual's standard deviation. */
  readonly spread: number;
}

const meanOf = (values: Float64Array) => values.reduce((sum, value) => sum + value, 0) / values.length;
const rootMeanSquare = (values: Float64Array) => Math.sqrt(dotProduct(values, values) / values.length);

/** `names` start with the intercept's, which has no column. */
export function regress(names: readonly string[], columns: readonly Float64Array[], value: Float64Array): Regression {
  const [centre, scale] = [[0], [1]];
  const covariates = columns.map((column, j) => {
    const mean = meanOf(column);
    const centred = column.map((x) => x - mean);
    const sd = rootMeanSquare(centred);
    const least = names[j + 1].startsWith("season") ? 1e-6 : 0;
    if (sd <= least || column.every((x) => x === column[0])) {
      throw new InputError(`The covariate ${names[j + 1]} is constant, so the intercept covers it. Leave it out.`);
    }
    centre.push(mean);
    scale.push(sd);
    for (let i = 0; i < centred.length; i++) centred[i] /= sd;
    return centred;
  });

  const gram = square(columns.length, (i, j) => (j <= i ? dotProduct(covariates[i], covariates[j]) : 0));
  const independent = choleskyRows(gram, 1e-10).length;
  if (independent < columns.length) {
    throw new InputError(
      `The covariate ${names[independent + 1]} is a linear combination of ${names.slice(0, independent + 1).join(", ")}, ` +
        `so their effects cannot be told apart. Leave one out.`,
    );
  }
  const mean = meanOf(value);
  const residual = value.map((y) => y - mean);
  const moments = covariates.map((column) => dotProduct(column, residual));
  const slopes = solveDefinite(gram, moments) as number[];
  covariates.forEach((column, j) => {
    for (let i = 0; i < residual.length; i++) residual[i] -= slopes[j] * column[i];
  });
  return { centre, scale, ordinary: [mean, ...slopes], covariates, residual, spread: rootMeanSquare(residual) };
}

/** The matrix R with β = R(δ + ordinary). */
export function toGivenScale({ centre, scale }: Standardisation): number[][] {
  return square(scale.length, (i, j) => (i === j ? 1 / scale[j] : i === 0 ? -centre[j] / scale[j] : 0));
}
