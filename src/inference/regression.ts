import { decide } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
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
  /** The residual's standard deviation. */
  readonly spread: number;
}

/** The columns of X after the intercept, and the value, at some rows. */
export interface RegressionBlock {
  readonly covariates: readonly Float64Array[];
  readonly residual: Float64Array;
}

export function standardise(values: Float64Array, shift: number, divisor: number): void {
  for (let i = 0; i < values.length; i++) values[i] = (values[i] - shift) / divisor;
}

/** A column's sum, and its least and greatest values. */
function survey(columns: readonly Float64Array[]): [number, number, number] {
  let [sum, least, greatest] = [0, Infinity, -Infinity];
  for (const values of columns) {
    for (let i = 0; i < values.length; i++) {
      sum += values[i];
      if (values[i] < least) least = values[i];
      if (values[i] > greatest) greatest = values[i];
    }
  }
  return [sum, least, greatest];
}

/**
 * Turns every rank's blocks into X̃ and the residual, in place. They have `rows` rows in all. `names` start with the
 * intercept's, which has no column.
 */
export function regress(
  communicator: Communicator,
  names: readonly string[],
  blocks: readonly RegressionBlock[],
  rows: number,
): Regression {
  const count = names.length - 1;
  const columns = names.map((_, j) => blocks.map((block) => (j < count ? block.covariates[j] : block.residual)));
  const product = (i: number, j: number) =>
    columns[i].reduce((sum, values, b) => sum + dotProduct(values, columns[j][b]), 0);
  const { means, varies } = decide(communicator, columns.map(survey), (ranks) => ({
    means: names.map((_, j) => ranks.reduce((sum, own) => sum + own[j][0], 0) / rows),
    varies: names.map(
      (_, j) => Math.min(...ranks.map((own) => own[j][1])) < Math.max(...ranks.map((own) => own[j][2])),
    ),
  }));
  columns.forEach((column, j) => column.forEach((values) => standardise(values, means[j], 1)));

  const products = communicator.reduce(
    Float64Array.from(square(count + 1, (i, j) => (j <= i ? product(i, j) : 0)).flat()),
  );
  const { sds, slopes } = decide(communicator, null, () => {
    const sds = names.slice(1).map((name, j) => {
      const sd = Math.sqrt(products[j * (count + 2)] / rows);
      if (varies[j] && sd > (name.startsWith("season") ? 1e-6 : 0)) return sd;
      throw new InputError(`The covariate ${name} is constant, so the intercept covers it. Leave it out.`);
    });
    const gram = square(count, (i, j) => products[i * (count + 1) + j] / sds[i] / sds[j]);
    const independent = choleskyRows(gram, 1e-10).length;
    if (independent < count) {
      throw new InputError(
        `The covariate ${names[independent + 1]} is a linear combination of ${names.slice(0, independent + 1).join(", ")}, ` +
          `so their effects cannot be told apart. Leave one out.`,
      );
    }
    const moments = sds.map((sd, j) => products[count * (count + 1) + j] / sd);
    return { sds, slopes: solveDefinite(gram, moments) as number[] };
  });

  for (const { covariates, residual } of blocks) {
    covariates.forEach((column, j) => {
      standardise(column, 0, sds[j]);
      for (let i = 0; i < residual.length; i++) residual[i] -= slopes[j] * column[i];
    });
  }
  const [squares] = communicator.reduce(Float64Array.of(product(count, count)));
  return {
    centre: [0, ...means.slice(0, count)],
    scale: [1, ...sds],
    ordinary: [means[count], ...slopes],
    spread: Math.sqrt(squares / rows),
  };
}

/** The matrix R with β = R(δ + ordinary). */
export function toGivenScale({ centre, scale }: Standardisation): number[][] {
  return square(scale.length, (i, j) => (i === j ? 1 / scale[j] : i === 0 ? -centre[j] / scale[j] : 0));
}
