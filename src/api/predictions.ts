import { doubtsOf } from "../inference/checks.js";
import { modelUnitOf, type Design } from "../inference/design.js";
import type { PredictionColumns, Predictor } from "../inference/predict.js";
import type { Remarks } from "../inference/remarks.js";
import { sliceRows, type Table } from "../inference/table.js";
import { inBatches } from "../io/files.js";
import { withSpool } from "../io/input-file.js";
import type { SavedFit } from "../io/saved-fit.js";
import type { SheetColumn } from "../io/sheets/sheet.js";
import { inputOf, readTable } from "../io/tables/read-table.js";
import { blankCodes, readingOf } from "./points.js";
import { parseOptions, pointsSchema } from "./schemas.js";

export interface Prediction extends PredictionColumns {
  readonly warnings: readonly string[];
}

export type ResultColumn = SheetColumn & { readonly name: keyof PredictionColumns };

export function resultColumns(design: Design): ResultColumn[] {
  const { value, transform, valueUnit } = design;
  const [modelled, modelUnit] = [transform ? `${transform}(${value})` : value, valueUnit && modelUnitOf(design)];
  const column = (name: ResultColumn["name"], description: string, unit?: string): ResultColumn => ({
    name,
    description,
    unit,
    kind: "number",
    role: "result",
  });
  const all = [
    column("mean", `posterior mean of ${modelled}`, modelUnit),
    column("sd", `posterior standard deviation of ${modelled}`, modelUnit),
    column("sdObserved", `standard deviation of a new reading of ${modelled}`, modelUnit),
    column("lower", `2.5% point of a new reading of ${value}`, valueUnit),
    column("upper", `97.5% point of a new reading of ${value}`, valueUnit),
    column("responseMean", `mean of a new reading of ${value}`, valueUnit),
    column("responseMedian", `median of a new reading of ${value}`, valueUnit),
  ];
  return transform ? all : all.slice(0, 5);
}

/** Predicts batch after batch, and keeps count of what the user should be told. */
export function tallying({ summary, posterior }: SavedFit, predictor: Predictor) {
  const names = resultColumns(posterior.design).map(({ name }) => name);
  let [rows, empty, unresolved] = [0, 0, 0];
  let suspect: string | undefined;
  /** The results in their order, which last until the next call. */
  function predict(table: Table): Float64Array[] {
    const batch = predictor.predict(table);
    rows += table.rowNumber.length;
    empty += batch.empty;
    unresolved += batch.unresolved;
    suspect ??= batch.suspect;
    return names.map((name) => batch.columns[name] as Float64Array);
  }
  function report(remarks?: Remarks): { rows: number; warnings: string[] } {
    const warnings = [...doubtsOf(summary.warnings), ...(remarks?.warnings ?? []), ...(suspect ? [suspect] : [])];
    if (empty > 0) warnings.push(`${empty} of ${rows} rows have an empty covariate, and got no prediction.`);
    if (unresolved > 0) {
      warnings.push(
        `${unresolved} of ${rows} points lie where the mesh's edges are longer than the spatial range, so their sd ` +
          `may be too small. Keep nearer to the sites, or fit on a --mesh that is fine there.`,
      );
    }
    return { rows, warnings };
  }
  return { names, predict, report };
}

export type Tally = ReturnType<typeof tallying>;

export async function predictPoints(saved: SavedFit, predictor: Predictor, options: unknown): Promise<Prediction> {
  const { points, ...settings } = parseOptions(pointsSchema, options);
  const reading = readingOf(saved.posterior.design, settings);
  const { table, remarks } = await withSpool(
    async (spool) => readTable(await inputOf(points, "points", spool), reading),
    settings.signal,
  );
  blankCodes(table, reading.missing);
  const rows = table.rowNumber.length;
  const tally = tallying(saved, predictor);
  const columns = tally.names.map((name) => [name, new Float64Array(rows)] as const);
  const work = (from: number, to: number) =>
    tally.predict(sliceRows(table, from, to)).forEach((part, k) => columns[k][1].set(part, from));
  await inBatches(rows, work, settings.signal);
  return { ...(Object.fromEntries(columns) as unknown as PredictionColumns), warnings: tally.report(remarks).warnings };
}
