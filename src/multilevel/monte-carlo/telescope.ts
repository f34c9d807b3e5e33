// From the levels' moments to sums over the levels, and their errors.
import type { LevelSummary } from "../findings.js";
import { slotValues, type Moments } from "../moments.js";
import { consistencyWarnings, type Sighting } from "../warnings.js";
import { covarianceOf, valueOf } from "./forms.js";
import { formOf, type Figure, type Side, type Statistic } from "./statistic.js";

export interface LevelSample {
  readonly moments: Moments;
  /** Further samples of a single mean's correction, of which only the mean was kept. */
  readonly rest?: Moments;
  readonly cost: number;
}

export interface Reading {
  readonly estimate: Float64Array;
  readonly standardError: Float64Array;
  readonly levels: LevelSummary[];
  /** Each level's part of the figure to first order, which unlike `correction` needs no sound partial sums. */
  readonly linear: LevelSummary[];
}

const average = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0) / values.length;
const plus = (a: Float64Array, b: Float64Array) => a.map((value, j) => value + b[j]);

export function telescopeOf({ shape, quantities }: Statistic, levels: readonly LevelSample[]) {
  const forms = (side: Side) => quantities.map((quantity) => formOf(quantity, side));
  const sides = { fine: forms("fine"), coarse: forms("coarse"), correction: forms("correction") };
  const samples = levels.map(({ moments, rest }) => moments.count + (rest?.count ?? 0));
  /** The samples that a level's estimate loses to its own means. */
  const lost = Math.max(...quantities.map(({ length }) => length)) - 1;

  const corrections = levels.map(({ moments, rest }, l) =>
    sides.correction.map((form) => {
      const own = valueOf(shape, moments, form);
      return rest ? own.map((value, j) => value + ((rest.values[j] - value) * rest.count) / samples[l]) : own;
    }),
  );
  const partialSums = [corrections[0]];
  for (let l = 1; l < levels.length; l++)
    partialSums.push(partialSums[l - 1].map((sum, q) => plus(sum, corrections[l][q])));
  const totals = partialSums[levels.length - 1];

  /** By the delta method. */
  function varianceOf(slopes: ReadonlyMap<number, Float64Array>, side: Side, l: number): Float64Array {
    const sum = new Float64Array(totals[0].length);
    for (const [p, a] of slopes) {
      for (const [q, b] of slopes) {
        const covariance = covarianceOf(shape, levels[l].moments, sides[side][p], sides[side][q]);
        for (let j = 0; j < sum.length; j++) sum[j] += a[j] * b[j] * covariance[j];
      }
    }
    return sum.map((value) => Math.max(value, 0));
  }

  function read(figure: Figure): Reading {
    const { value, slopes } = figure(totals);
    const variances = levels.map((_, l) => varianceOf(slopes, "correction", l));
    const partial = partialSums.map((sums) => figure(sums).value);
    const summaries = levels.map(({ cost }, l) => ({
      samples: samples[l],
      correction: l > 0 ? partial[l].map((sum, j) => sum - partial[l - 1][j]) : partial[0],
      variance: average(variances[l]),
      plainVariance: average(l > 0 ? varianceOf(slopes, "fine", l) : variances[0]),
      cost,
    }));
    const parts = (l: number) => [...slopes].map(([q, slope]) => slope.map((entry, j) => entry * corrections[l][q][j]));
    return {
      estimate: value,
      standardError: variances
        .map((variance, l) => variance.map((entry) => entry / (samples[l] - lost)))
        .reduce(plus)
        .map(Math.sqrt),
      levels: summaries,
      linear: summaries.map((summary, l) => ({ ...summary, correction: parts(l).reduce(plus) })),
    };
  }

  /**
   * For the covariance of Y and Z, with d and s the difference and the sum over a pair and m₄ the fourth central moment,
   * ½√(m₄(dY) m₄(sZ)) + ½√(m₄(dZ) m₄(sY)). Where Y does not depend on the level, the estimator is the one-sided
   * Σ C(Y, dZ), with the bound √(m₄(Y) m₄(dZ)): half of that, as sY = 2Y.
   */
  function varianceBound(quantity: number, l: number): number {
    const { moments } = levels[l];
    const [[dY, sY], [dZ, sZ]] = quantities[quantity].map((channel) =>
      [2 * channel, 2 * channel + 1].map((v) => slotValues(shape, moments, [v, v, v, v])),
    );
    const bounds = dY.map((_, j) => {
      const share = l > 0 && (dY[j] === 0 || dZ[j] === 0) ? 1 / 4 : 1 / 2;
      return (share * (Math.sqrt(dY[j]) * Math.sqrt(sZ[j]) + Math.sqrt(dZ[j]) * Math.sqrt(sY[j]))) / moments.count;
    });
    return average(bounds);
  }

  /** The relative standard error of the variance of a level's differences, √((kurtosis − 1)/n). It is near 1 if one sample makes it. */
  function doubtOf(l: number): number {
    const { moments } = levels[l];
    const [second, fourth] = [
      [0, 0],
      [0, 0, 0, 0],
    ].map((monomial) => slotValues(shape, moments, monomial));
    return Math.sqrt(
      average(fourth.map((sum, j) => Math.max(sum / second[j] / second[j] - 1 / moments.count, 0) || 0)),
    );
  }

  const sighting = (side: Side, q: number, { moments }: LevelSample): Sighting => ({
    value: valueOf(shape, moments, sides[side][q]),
    variance: covarianceOf(shape, moments, sides[side][q], sides[side][q]),
    samples: moments.count - lost,
  });

  /** The first for each level. */
  const inconsistencies = (): string[] =>
    levels
      .slice(1)
      .flatMap((above, l) =>
        quantities
          .flatMap((_, q) => consistencyWarnings(l, sighting("fine", q, levels[l]), sighting("coarse", q, above)))
          .slice(0, 1),
      );

  return { totals, samples, lost, read, varianceBound, doubtOf, inconsistencies };
}

export type Telescope = ReturnType<typeof telescopeOf>;
