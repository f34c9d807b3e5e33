import { requireMemory } from "../domains/memory.js";
import { doubtsOf } from "../inference/checks.js";
import { modelUnitOf, onModelScale, type Design } from "../inference/design.js";
import type { Family } from "../inference/likelihoods/family.js";
import type { Predictor } from "../inference/predict.js";
import type { Remarks } from "../inference/remarks.js";
import type { PredictionColumns } from "../inference/response.js";
import { drawnPredictors } from "../inference/row-entries.js";
import { sliceRows, type Table } from "../inference/table.js";
import { inBatches } from "../io/files.js";
import { withSpool } from "../io/input-file.js";
import type { SavedFit } from "../io/saved-fit.js";
import type { SheetColumn } from "../io/sheets/sheet.js";
import { inputOf, readTable } from "../io/tables/read-table.js";
import { rangeOf } from "../numerics/arrays.js";
import { counted } from "../words.js";
import { spanOver, withWorkers, type Ask } from "./joint.js";
import { blankCodes, pointReadingOf } from "./points.js";
import type { Prediction } from "./results.js";
import { parseOptions } from "./schema-parts.js";
import { pointsSchema, type PointSettings } from "./schemas.js";
import { machineOf } from "./workers.js";

/** A fit with what predicts from it. A user's own likelihood may lack its family. */
export interface OpenFit extends SavedFit {
  readonly family?: Family;
  predictor(): Predictor;
}

type Wanted = Pick<PointSettings, "exceed" | "draws" | "seed">;

function resultColumns(design: Design, { exceed, draws = 0 }: Wanted): SheetColumn[] {
  const { value, transform, likelihood, valueUnit } = design;
  const [modelled, modelUnit] = [onModelScale(design, value), valueUnit && modelUnitOf(design)];
  const column = (name: string, description: string, unit?: string): SheetColumn => ({
    name,
    description,
    unit,
    kind: "number",
    role: "result",
  });
  const response = [
    column("responseMean", `mean of a new reading of ${value}`, valueUnit),
    column("responseMedian", `median of a new reading of ${value}`, valueUnit),
  ];
  const exceedances = [
    column("exceedance", `probability that the true level of ${value} is above ${exceed}`),
    column("exceedanceObserved", `probability that a new reading of ${value} is above ${exceed}`),
  ];
  return [
    column("mean", `posterior mean of ${modelled}`, modelUnit),
    column("sd", `posterior standard deviation of ${modelled}`, modelUnit),
    column(
      "sdObserved",
      `standard deviation of a new reading of ${likelihood ? value : modelled}`,
      likelihood ? valueUnit : modelUnit,
    ),
    column("lower", `2.5% point of a new reading of ${value}`, valueUnit),
    column("upper", `97.5% point of a new reading of ${value}`, valueUnit),
    ...(transform || likelihood ? response : []),
    ...(exceed === undefined ? [] : exceedances),
    ...Array.from({ length: draws }, (_, d) =>
      column(`draw${d + 1}`, `joint posterior draw of ${modelled}`, modelUnit),
    ),
  ];
}

/** What the user should know about a fit's likelihood and about the columns that some points lack. */
export function termWarnings(
  { posterior: { design, lawParameters }, family }: OpenFit,
  columns: readonly string[],
): string[] {
  const { likelihood, offset, trials, groups } = design;
  const lacks = (name?: string) => name !== undefined && !columns.includes(name);
  return [
    likelihood &&
      !family &&
      `The likelihood ${likelihood.name} is your own, and a fit keeps no code. For values on the data's scale, give its module again with --likelihood.`,
    family &&
      !family.at(lawParameters).cdf &&
      `The likelihood ${family.name} has no cdf, so there are no intervals for readings.`,
    lacks(offset) && `The points have no column ${offset}, so their offset is 0.`,
    lacks(trials) && `The points have no column ${trials}, so each has one trial.`,
    ...groups.map(
      ({ name }) => lacks(name) && `The points have no column ${name}, so its fitted effects are left out.`,
    ),
  ].filter((warning) => typeof warning === "string");
}

export const forecastWarnings = ({ posterior: { system } }: OpenFit): string[] =>
  system.model.axis.ends === "inla"
    ? [
        "With --time-ends inla the variance is too large at the end of a series. A forecast moves that end, so it does " +
          "not go on smoothly from the last fitted time. Fit with the default ends to forecast.",
      ]
    : [];

/**
 * Predicts batch after batch, and keeps count of what the user should be told. `reach` gives the first and the last time
 * of the points, in steps, and without it they lie in the fitted period.
 */
export async function tallying(fit: OpenFit, wanted: Wanted, ask: Ask, reach?: readonly [number, number]) {
  const { summary, posterior } = fit;
  const { exceed, draws: count, seed } = wanted;
  const results = resultColumns(posterior.design, wanted);
  const names = results.map(({ name }) => name);
  const isBeyond = reach !== undefined && reach[1] > summary.time.knots - 1;
  const { future, draws } =
    reach && reach[0] <= reach[1] && (isBeyond || count)
      ? await ask(posterior, { span: spanOver(reach), future: isBeyond, draws: count ? { count, seed } : undefined })
      : { future: undefined, draws: undefined };
  const predictAt = fit.predictor().predicting({ exceed, future });
  const drawnAt = draws && drawnPredictors(posterior, draws);
  let [rows, empty, unresolved, strangers] = [0, 0, 0, 0];
  let suspect: string | undefined;
  let given: string[] | undefined;

  /** The results in their order, which last until the next call. */
  function predict(table: Table): Float64Array[] {
    const batch = predictAt(table);
    const { length } = table.rowNumber;
    rows += length;
    empty += batch.empty;
    unresolved += batch.unresolved;
    strangers += batch.strangers;
    suspect ??= batch.suspect;
    given ??= table.covariates.map(({ name }) => name);
    const [one, drawn] = [
      new Float64Array(count ?? 0),
      Array.from({ length: count ?? 0 }, () => new Float64Array(length)),
    ];
    for (let row = 0; drawnAt && row < length; row++) {
      drawnAt(batch.rows, row, one);
      for (let d = 0; d < one.length; d++) drawn[d][row] = one[d];
    }
    const columns = names.slice(0, names.length - drawn.length).map((name) => batch.columns[name as "mean"]);
    return [...columns, ...drawn];
  }

  function report(remarks?: Remarks): { rows: number; warnings: string[] } {
    const warnings = [...doubtsOf(summary.warnings), ...(remarks?.warnings ?? []), ...(suspect ? [suspect] : [])];
    if (given) warnings.push(...termWarnings(fit, given));
    if (isBeyond) warnings.push(...forecastWarnings(fit));
    if (empty > 0) warnings.push(`${empty} of ${rows} rows have an empty covariate, and got no prediction.`);
    if (strangers > 0)
      warnings.push(
        `In ${counted(strangers, "row")} of ${rows} is a level that the fit never saw. Its effect is 0 in mean, and widens the intervals.`,
      );
    if (unresolved > 0) {
      warnings.push(
        `${unresolved} of ${rows} points lie where the mesh's edges are longer than the spatial range, so their sd ` +
          `may be too small. Keep nearer to the sites, or fit on a --mesh that is fine there.`,
      );
    }
    return { rows, warnings };
  }
  return { names, results, hasDraws: drawnAt !== undefined, predict, report };
}

export type Tally = Awaited<ReturnType<typeof tallying>>;

export async function predictPoints(fit: OpenFit, options: unknown): Promise<Prediction> {
  const { points, ...settings } = parseOptions(pointsSchema, options);
  const reading = pointReadingOf(fit.posterior.design, settings);
  const { table, remarks } = await withSpool(
    async (spool) => readTable(await inputOf(points, "points", spool), reading),
    settings.signal,
  );
  blankCodes(table, reading.missing);
  const rows = table.rowNumber.length;
  if (settings.draws) {
    const remedy = "Ask for fewer, or write them to a file with writePredictions.";
    const { memory } = machineOf({ ...settings, runtime: "threads" });
    requireMemory(
      16 * rows * settings.draws,
      `Keeping ${settings.draws} draws at ${rows} points`,
      remedy,
      memory.bytes,
    );
  }
  const reach = rangeOf(fit.predictor().positionsOf(table));
  const tally = (await withWorkers({ ...settings, runtime: "threads" }, (ask) =>
    tallying(fit, settings, ask, reach),
  )) as Tally;
  const columns = tally.names.map((name) => [name, new Float64Array(rows)] as const);
  const work = (from: number, to: number) =>
    tally.predict(sliceRows(table, from, to)).forEach((part, k) => columns[k][1].set(part, from));
  await inBatches(rows, work, settings.signal);
  const draws = settings.draws ? { draws: columns.splice(-settings.draws).map(([, values]) => values) } : {};
  const { warnings } = tally.report(remarks);
  return { ...(Object.fromEntries(columns) as unknown as PredictionColumns), ...draws, warnings };
}
