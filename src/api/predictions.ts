import { sequence } from "../../partitions/graph.js";
import { InputError } from "../errors.js";
import { formatTime, fromUnits, toUnits } from "../inference/calendar.js";
import type { Design } from "../inference/design.js";
import { gridOver } from "../inference/grid.js";
import type { Posterior } from "../inference/posterior.js";
import type { PredictionColumns, Predictor } from "../inference/predict.js";
import { sliceRows, type Column, type Table } from "../inference/table.js";
import { knotLabel, knotPositions } from "../inference/timeline.js";
import type { CsvRows } from "../io/csv-rows.js";
import { scanCsv } from "../io/csv-scanner.js";
import { CsvWriter, requireCsvName } from "../io/csv-writer.js";
import { checkDistinct, inBatches, writeAtomically, type Append } from "../io/files.js";
import { readTable } from "../io/read-table.js";
import { namesInFile, tableBuilder, tableOf, type ColumnRequest } from "../io/table-builder.js";
import { parseOptions, predictionFileSchema, tableSchema } from "./schemas.js";
import { parseTime } from "./select-rows.js";

export interface Prediction extends PredictionColumns {
  readonly warnings: readonly string[];
}

/** Predicts batch after batch, and keeps count of what the user should be told. */
function tallying(predictor: Predictor) {
  let [rows, empty, unresolved] = [0, 0, 0];
  function predict(table: Table): PredictionColumns {
    const batch = predictor.predict(table);
    rows += table.rowNumber.length;
    empty += batch.empty;
    unresolved += batch.unresolved;
    return batch.columns;
  }
  function report(): { rows: number; warnings: string[] } {
    const warnings: string[] = [];
    if (empty > 0) warnings.push(`${empty} of ${rows} rows have an empty covariate, and got no prediction.`);
    if (unresolved > 0) {
      warnings.push(
        `${unresolved} of ${rows} points lie where the mesh's edges are longer than the spatial range, so their sd ` +
          `may be too small. Keep nearer to the sites, or fit on a --mesh that is fine there.`,
      );
    }
    return { rows, warnings };
  }
  return { predict, report };
}

function requestOf({ coordinates, timeline, covariates }: Design): ColumnRequest {
  return {
    coordinates,
    time: timeline?.column,
    covariates: covariates.map(({ name, levels }) => ({
      name,
      form: levels ? "category" : name === timeline?.column ? "time" : "number",
    })),
  };
}

function outputNames({ transform }: Design): (keyof PredictionColumns)[] {
  const names = ["mean", "sd", "sdObserved", "lower", "upper"] as const;
  return transform ? [...names, "responseMean", "responseMedian"] : [...names];
}

export async function predictPoints(
  { design }: Posterior,
  predictor: Predictor,
  options: unknown,
): Promise<Prediction> {
  const { points, signal } = parseOptions(tableSchema, options);
  const table = await readTable(points, "points", () => requestOf(design), signal);
  const rows = table.rowNumber.length;
  const tally = tallying(predictor);
  const columns = outputNames(design).map((name) => [name, new Float64Array(rows)] as const);
  const work = (from: number, to: number) => {
    const part = tally.predict(sliceRows(table, from, to));
    for (const [name, values] of columns) values.set(part[name] as Float64Array, from);
  };
  await inBatches(rows, work, signal);
  return { ...(Object.fromEntries(columns) as unknown as PredictionColumns), warnings: tally.report().warnings };
}

/** Where rows of predictions go. `given` writes a row's own cells. */
interface Sheet {
  readonly writer: CsvWriter;
  start(header: readonly string[]): void;
  add(table: Table, given: (row: number) => void): void;
}

function copyPoints(design: Design, path: string, sheet: Sheet, signal?: AbortSignal) {
  const start = (header: readonly string[]) => {
    const clash = outputNames(design).find((name) => header.includes(name));
    if (clash) throw new InputError(`${path} has a column named ${clash}, which the prediction adds. Rename it.`);
    sheet.start(header);
    const builder = tableBuilder(header, requestOf(design), namesInFile(path));
    return (rows: CsvRows) => {
      builder.push(rows, 0, rows.count);
      sheet.add(tableOf(builder.finish(), builder.drain()), (row) => sheet.writer.copy(rows, row));
    };
  };
  return scanCsv(path, start, { signal });
}

/** The times of a map, as values of the time column. Without time there is one map. */
function mapTimes({ timeline }: Design, times?: readonly string[]): number[] {
  if (!timeline && times) throw new InputError("The fit has no time, so --times does not apply.");
  if (!timeline) return [0];
  const { start, step, knots, unit } = timeline;
  if (!times) return Array.from({ length: knots }, (_, knot) => fromUnits(timeline, start + knot * step));
  const values = times.map((time) => parseTime(time, unit !== "own", "--times"));
  const outside = knotPositions(timeline, Float64Array.from(values)).findIndex((at) => at < 0 || at > knots - 1);
  if (outside < 0) return values;
  const period = `${knotLabel(timeline, 0)} to ${knotLabel(timeline, knots - 1)}`;
  throw new InputError(`--times ${times[outside]} is outside the fitted period, ${period}.`);
}

async function drawMaps(design: Design, cells: Float64Array[], times: number[], sheet: Sheet, signal?: AbortSignal) {
  const { timeline } = design;
  const count = cells[0].length;
  const coordinates = cells.map((values, k): Column => ({
    name: design.coordinates[k],
    kind: "number",
    values,
    levels: [],
  }));
  sheet.start([...design.coordinates, ...(timeline ? [timeline.column] : [])]);
  for (const value of times) {
    const kind = timeline?.unit === "own" ? "number" : "date";
    const time =
      timeline && ({ name: timeline.column, kind, values: new Float64Array(count).fill(value), levels: [] } as const);
    const label = timeline && formatTime(timeline, toUnits(timeline, value));
    const covariates = design.covariates.map(
      ({ name }) => coordinates.find((axis) => axis.name === name) ?? (time as Column),
    );
    const table = {
      source: "The grid",
      rowLabel: "The grid, cell",
      rowNumber: sequence(count),
      coordinates,
      time,
      covariates,
    };
    const work = (from: number, to: number) =>
      sheet.add(sliceRows(table, from, to), (row) => {
        for (const axis of cells) sheet.writer.number(axis, from + row);
        if (label) sheet.writer.cells(label);
      });
    await inBatches(count, work, signal);
  }
}

export async function writePredictions(posterior: Posterior, predictor: Predictor, file: string, options: unknown) {
  const { at, grid, times, signal } = parseOptions(predictionFileSchema, options);
  const { design } = posterior;
  if ((at === undefined) === (grid === undefined)) throw new InputError("Give either --at POINTS or --grid SPACING.");
  if (times && !grid) throw new InputError("--times goes with --grid. With --at, each row has its own time.");
  const unknown = design.covariates.find(
    ({ name }) => ![...design.coordinates, design.timeline?.column].includes(name),
  );
  if (grid && unknown) {
    throw new InputError(
      `A grid has no values of the covariate ${unknown.name}. Give points that have them with --at.`,
    );
  }
  requireCsvName(file);
  checkDistinct(file, at);

  const names = outputNames(design);
  const tally = tallying(predictor);
  function sheetOn(append: Append): Sheet {
    const writer = new CsvWriter(append);
    return {
      writer,
      start: (header) => writer.header([...header, ...names]),
      add(table, given) {
        const prediction = tally.predict(table);
        const columns = names.map((name) => prediction[name] as Float64Array);
        writer.batch(0, prediction.mean.length, (row) => {
          given(row);
          for (let k = 0; k < columns.length; k++) writer.number(columns[k], row);
        });
      },
    };
  }
  await writeAtomically([
    file,
    async (append) => {
      if (!grid) return void (await copyPoints(design, at as string, sheetOn(append), signal));
      const cells = gridOver(posterior, predictor, grid.spacing, grid.inKm);
      return drawMaps(design, cells, mapTimes(design, times), sheetOn(append), signal);
    },
  ]);
  return tally.report();
}
