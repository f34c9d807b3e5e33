import { setImmediate } from "node:timers/promises";
import { doubtsOf } from "../inference/checks.js";
import type { Combination } from "../inference/joint-answers.js";
import { layoutOf } from "../inference/posterior.js";
import type { PointRows } from "../inference/predict.js";
import { readingLawOf } from "../inference/reading-law.js";
import { Z_95 } from "../inference/response.js";
import { drawnPredictors, rowEntries, type Draws } from "../inference/row-entries.js";
import { cellError } from "../inference/table.js";
import { rangeOf } from "../numerics/arrays.js";
import { atKnot, averagedPoints, type Averaged } from "./averaged-points.js";
import { spanOver, type Ask } from "./joint.js";
import { termWarnings, type OpenFit } from "./predictions.js";
import type { AverageSettings } from "./schemas.js";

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

/** Visits every point of an average at every time, with its share of the whole. */
async function eachPoint(
  fit: OpenFit,
  { table, shares, knots }: Averaged,
  { polygon, signal }: AverageSettings,
  visit: (rows: PointRows, row: number, share: number) => void,
): Promise<void> {
  const total = shares.reduce((a, b) => a + b) * (knots?.length ?? 1);
  for (const knot of knots ?? [undefined]) {
    signal?.throwIfAborted();
    const timed = knot === undefined ? table : atKnot(fit.posterior.design, table, knot);
    const rows = fit.predictor().rowsOf(timed, polygon === undefined);
    shares.forEach((share, row) => visit(rows, row, share / total));
    if (shares.length > 100) await setImmediate();
  }
}

/** The mean, the deviation and the 95% interval of an average's expected readings, over the draws. */
async function onDataScale(fit: OpenFit, averaged: Averaged, settings: AverageSettings, draws: Draws) {
  const { posterior, family } = fit;
  const [law, drawnAt] = [readingLawOf(posterior, family), drawnPredictors(posterior, draws)];
  const [eta, sums] = [new Float64Array(draws.count), new Float64Array(draws.count)];
  await eachPoint(fit, averaged, settings, (rows, row, share) => {
    drawnAt(rows, row, eta);
    const [sd, trials] = [Math.sqrt(rows.unknownVariance[row]), rows.trials?.[row] ?? 1];
    for (let d = 0; d < eta.length; d++) sums[d] += share * law.mean(eta[d], sd, trials);
  });
  const responseMean = sums.reduce((a, b) => a + b) / sums.length;
  const squares = sums.reduce((sum, value) => sum + (value - responseMean) ** 2, 0);
  const [lower, upper] = [0.025, 0.975].map((p) => sums.sort()[Math.floor(p * sums.length)]);
  return { responseMean, responseSd: Math.sqrt(squares / (sums.length - 1)), lower, upper };
}

export async function averageOver(fit: OpenFit, settings: AverageSettings, ask: Ask): Promise<Averages> {
  const { posterior, summary, family } = fit;
  const { design } = posterior;
  const all = await averagedPoints(fit, settings);
  const span = spanOver(
    rangeOf(
      all.flatMap(({ knots, table }) =>
        knots ? [knots[0], knots[knots.length - 1]] : rangeOf(fit.predictor().positionsOf(table)),
      ),
    ),
  );
  const { nodes, sites, effects } = layoutOf(posterior);
  const entries = rowEntries(posterior, span);
  const sums = new Float64Array((span.to - span.from) * nodes + sites + effects);
  const [combinations, constants] = [new Array<Combination>(), new Float64Array(all.length)];
  for (const [k, averaged] of all.entries()) {
    const met = new Set<number>();
    await eachPoint(fit, averaged, settings, (rows, row, share) => {
      const constant = entries(rows, row, (unknown, weight) => {
        if (sums[unknown] === 0) met.add(unknown);
        sums[unknown] += share * weight;
      });
      if (Number.isNaN(constant + (rows.trials?.[row] ?? 1))) {
        const empty = averaged.table.covariates.find(({ values }) => Number.isNaN(values[row]))?.name ?? "";
        throw cellError(averaged.table, row, empty, "the cell is empty, and an average needs every point.");
      }
      constants[k] += share * constant;
    });
    combinations.push({ unknowns: Int32Array.from(met), weights: Float64Array.from(met, (unknown) => sums[unknown]) });
    for (const unknown of met) sums[unknown] = 0;
  }

  const isLinear = !design.transform && !design.likelihood;
  const wanted = design.transform || family ? { count: settings.draws, seed: settings.seed } : undefined;
  const { combinations: moments, draws } = await ask(posterior, { span, combinations, draws: wanted });
  const averages: Average[] = [];
  for (const [k, averaged] of all.entries()) {
    const [mean, sd] = [constants[k] + (moments?.mean[k] as number), Math.sqrt(moments?.variance[k] as number)];
    const reach = isLinear ? Z_95 * sd : NaN;
    const response = draws
      ? await onDataScale(fit, averaged, settings, draws)
      : { lower: mean - reach, upper: mean + reach };
    averages.push({ ...averaged.label, mean, sd, ...response });
  }
  const given = all[0].table.covariates.map(({ name }) => name);
  return { averages, warnings: [...doubtsOf(summary.warnings), ...(all[0].warnings ?? []), ...termWarnings(fit, given)] };
}
