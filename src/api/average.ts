import { setImmediate } from "node:timers/promises";
import { doubtsOf } from "../inference/checks.js";
import type { Combination } from "../inference/joint-answers.js";
import { layoutOf } from "../inference/posterior.js";
import type { Predictive } from "../inference/likelihoods/predictive.js";
import { strangersIn, suspectCell, type PointRows } from "../inference/predict.js";
import { readingLawOf } from "../inference/reading-law.js";
import { Z_95 } from "../inference/response.js";
import { drawnPredictors, rowEntries, type Draws } from "../inference/row-entries.js";
import { cellError, sliceRows, type Table } from "../inference/table.js";
import { rangeOf } from "../numerics/arrays.js";
import { averagedPoints, type Averaged } from "./averaged-points.js";
import { knotTime } from "./grid-sheet.js";
import { spanOver, type Ask } from "./joint.js";
import { timeSetter } from "./made-points.js";
import { forecastWarnings, termWarnings, type OpenFit } from "./predictions.js";
import type { Average, Averages } from "./results.js";
import type { AverageSettings } from "./schemas.js";

/** The work on so many points and draws, between which the caller's event loop turns. */
const WORK_AT_ONCE = 1e6;

/** Visits every point of an average at every time, with its share of the whole. A visit counts as `cost` draws. */
async function eachPoint(
  fit: OpenFit,
  { table, shares, knots }: Averaged,
  { polygon, signal }: AverageSettings,
  cost: number,
  visit: (rows: PointRows, row: number, share: number, table: Table) => void,
): Promise<void> {
  const { design } = fit.posterior;
  const atTime = timeSetter(design);
  const total = shares.reduce((a, b) => a + b) * (knots?.length ?? 1);
  const step = Math.ceil(WORK_AT_ONCE / cost);
  for (const knot of knots ?? [undefined]) {
    for (let from = 0; from < shares.length; from += step) {
      signal?.throwIfAborted();
      const some = sliceRows(table, from, Math.min(shares.length, from + step));
      const timed = knot === undefined || !design.timeline ? some : atTime(some, knotTime(design.timeline, knot));
      const rows = fit.predictor().rowsOf(timed, polygon === undefined);
      for (let row = 0; row < rows.positions.length; row++) visit(rows, row, shares[from + row] / total, timed);
      if (shares.length * cost > WORK_AT_ONCE / 100) await setImmediate();
    }
  }
}

/**
 * The mean of a reading, as a function of its predictor. Where that is an integral over an unknown effect it is smooth on
 * the scale of that effect's deviation, and is interpolated between points a sixty-fourth of it apart.
 */
function meanCurves(law: Predictive, isIntegral: boolean): (sd: number, trials: number) => (eta: number) => number {
  const tables = new Map<string, Map<number, number>>();
  return (sd, trials) => {
    if (!isIntegral || sd === 0) return (eta) => law.mean(eta, sd, trials);
    const [key, step] = [`${sd} ${trials}`, Math.max(sd, 0.01) / 64];
    const known = tables.get(key) ?? new Map<number, number>();
    tables.set(key, known);
    const at = (k: number) => known.get(k) ?? (known.set(k, law.mean(k * step, sd, trials)).get(k) as number);
    return (eta) => {
      const k = Math.floor(eta / step);
      return (k + 1 - eta / step) * at(k) + (eta / step - k) * at(k + 1);
    };
  };
}

/** The mean, the deviation and the 95% interval of an average's expected readings, over the draws. */
function onDataScale(fit: OpenFit, settings: AverageSettings, draws: Draws) {
  const { posterior, family } = fit;
  const curveOf = meanCurves(readingLawOf(posterior, family), family !== undefined && family.link !== "log");
  const drawnAt = drawnPredictors(posterior, draws);
  return async (averaged: Averaged) => {
    const [eta, sums] = [new Float64Array(draws.count), new Float64Array(draws.count)];
    await eachPoint(fit, averaged, settings, draws.count, (rows, row, share) => {
      drawnAt(rows, row, eta);
      const meanAt = curveOf(Math.sqrt(rows.unknownVariance[row]), rows.trials?.[row] ?? 1);
      for (let d = 0; d < eta.length; d++) sums[d] += share * meanAt(eta[d]);
    });
    const responseMean = sums.reduce((a, b) => a + b) / sums.length;
    const squares = sums.reduce((sum, value) => sum + (value - responseMean) ** 2, 0);
    const [lower, upper] = [0.025, 0.975].map((p) => sums.sort()[Math.floor(p * sums.length)]);
    return { responseMean, responseSd: Math.sqrt(squares / (sums.length - 1)), lower, upper };
  };
}

function pointWarnings(fit: OpenFit, table: Table, rows: PointRows): string[] {
  const { posterior } = fit;
  const strange = "Some points have a level that the fit never saw. Its effect is left out, and so is its uncertainty.";
  return [
    ...termWarnings(
      fit,
      table.covariates.map(({ name }) => name),
    ),
    ...(strangersIn(posterior.design, table, rows) > 0 ? [strange] : []),
    ...[suspectCell(posterior, table) ?? []].flat(),
  ];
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
  const warnings = new Set([...doubtsOf(summary.warnings), ...(all[0].warnings ?? [])]);
  for (const [k, averaged] of all.entries()) {
    const met = new Set<number>();
    await eachPoint(fit, averaged, settings, 30, (rows, row, share, table) => {
      if (row === 0) for (const warning of pointWarnings(fit, table, rows)) warnings.add(warning);
      const constant = entries(rows, row, (unknown, weight) => {
        if (sums[unknown] === 0) met.add(unknown);
        sums[unknown] += share * weight;
      });
      if (Number.isNaN(constant + (rows.trials?.[row] ?? 1))) {
        const empty = table.covariates.find(({ values }) => Number.isNaN(values[row]))?.name ?? "";
        throw cellError(table, row, empty, "the cell is empty, and an average needs every point.");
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
  const responseOf = draws && onDataScale(fit, settings, draws);
  for (const [k, averaged] of all.entries()) {
    const [mean, sd] = [constants[k] + (moments?.mean[k] as number), Math.sqrt(moments?.variance[k] as number)];
    const reach = isLinear ? Z_95 * sd : NaN;
    const response = responseOf ? await responseOf(averaged) : { lower: mean - reach, upper: mean + reach };
    averages.push({ ...averaged.label, mean, sd, ...response });
  }
  return { averages, warnings: [...warnings, ...(span.to > summary.time.knots ? forecastWarnings(fit) : [])] };
}
