// The rows of a file of points, with predictions beside them.
import { DAY_MS } from "../inference/calendar.js";
import type { Design } from "../inference/design.js";
import { noRemarks, type Remarks } from "../inference/remarks.js";
import { sliceRows, type Column, type Table } from "../inference/table.js";
import { cellText, isMissing, isMissingNumber, markOf, parseSpelled, type DecimalMark } from "../io/cells.js";
import type { Append } from "../io/files.js";
import { CsvRows } from "../io/formats/csv-rows.js";
import { CsvWriter } from "../io/sheets/csv-writer.js";
import type { Batch, Sheet, SheetColumn } from "../io/sheets/sheet.js";
import { usualColumns } from "../io/tables/column-roles.js";
import { columnIndex } from "../io/tables/names.js";
import { batchRows } from "./grid-sheet.js";
import type { PointFile } from "./points.js";
import type { Tally } from "./predictions.js";

const fittedColumns = ({ coordinates, time, covariates }: Table): Column[] => [
  ...coordinates,
  ...(time ? [time] : []),
  ...covariates,
];
const textOf = (cell: unknown) => (typeof cell === "string" ? cell : cellText(cell));

/** The pieces of a file in batches, each with its predictions. Its cells start at the row `from` of the piece's. */
async function* predictedBatches(points: PointFile, tally: Tally, remarks: Remarks) {
  const step = tally.hasDraws ? batchRows(tally.names.length) : Infinity;
  for await (const { cells, feed, table: whole } of points.pieces(remarks)) {
    for (let from = 0; from < cells.count; from += step) {
      const count = Math.min(step, cells.count - from);
      const table = sliceRows(whole, from, from + count);
      yield { cells, feed, from, count, table, results: tally.predict(table) };
    }
  }
}

/** Cells keep their text, except for the fit's numbers where those have decimal commas. */
export async function copyToCsv(append: Append, points: PointFile, tally: Tally, remarks: Remarks): Promise<void> {
  const writer = new CsvWriter(append);
  const { header } = points;
  writer.header([...header, ...tally.names]);
  for await (const { cells, feed, from, count, table, results } of predictedBatches(points, tally, remarks)) {
    const respelled = new Array<Float64Array | undefined>();
    fittedColumns(table).forEach(({ kind, values }, c) => {
      if (kind === "number" && feed.spelled[c].spelling.mark === "comma") respelled[feed.spelled[c].index] = values;
    });
    const plain = cells instanceof CsvRows && respelled.length === 0 ? cells : undefined;
    writer.batch(0, count, (row) => {
      if (!plain || !writer.copy(plain, from + row)) {
        for (let k = 0; k < header.length; k++) {
          if (respelled[k]) writer.number(respelled[k] as Float64Array, row);
          else writer.text(textOf(cells.cell(from + row, k)));
        }
      }
      for (let k = 0; k < results.length; k++) writer.number(results[k], row);
    });
  }
}

/** What a column that the fit does not use holds. Digits that would not come back the same, as in 007, are text. */
class Survey {
  width = 0;
  mark?: DecimalMark;
  private readonly kinds = new Set<SheetColumn["kind"]>();
  private doubtful = false;

  meet(cell: unknown): void {
    const text = textOf(cell);
    this.width = Math.max(this.width, Buffer.byteLength(text));
    if (this.kinds.has("text") || isMissing(text.trim())) return;
    if (typeof cell === "number" || cell instanceof Date)
      return void this.kinds.add(cell instanceof Date ? "date" : "number");
    const mark = markOf(text.trim());
    if (mark === "either") this.doubtful ||= text.includes(",");
    const isNumber = /^ *-?(0|[1-9]\d{0,14})([.,]\d+(e[-+]?\d+)?|e[-+]\d+)? *$/i.test(text);
    const own = mark === "either" ? undefined : mark;
    this.kinds.add(isNumber && (!own || own === (this.mark ??= own)) ? "number" : "text");
  }

  get kind(): SheetColumn["kind"] {
    return this.kinds.size === 1 && !(this.doubtful && !this.mark) ? [...this.kinds][0] : "text";
  }

  valueOf(cell: unknown): number {
    if (typeof cell === "number" || cell instanceof Date) return cell instanceof Date ? cell.getTime() / DAY_MS : cell;
    return isMissingNumber(cellText(cell)) ? NaN : parseSpelled(cellText(cell), this.mark ?? "point");
  }
}

/** For formats whose columns have types. It reads the file twice: first for those, and for the number of rows. */
export async function pointSheet(design: Design, points: PointFile, tally: Tally, remarks: Remarks): Promise<Sheet> {
  const { source, request } = points;
  const names = [
    ...request.coordinates,
    ...(request.time === undefined ? [] : [request.time]),
    ...request.covariates.map(({ name }) => name),
  ];
  const indices = names.map((name) => columnIndex(source, name));
  /** For each column of the file, which of the fit's it is if that holds numbers or dates. */
  const fitted = source.header.map((_, k) =>
    request.covariates[indices.indexOf(k) - names.length + request.covariates.length]?.form === "category"
      ? -1
      : indices.indexOf(k),
  );
  const surveys = source.header.map(() => new Survey());
  let places = 0;
  for await (const { cells } of points.pieces(noRemarks())) {
    places += cells.count;
    surveys.forEach((survey, k) => {
      for (let row = 0; fitted[k] < 0 && row < cells.count; row++) survey.meet(cells.cell(row, k));
    });
  }
  const axes = design.coordinates.length;
  const given = source.header.map((name, k): SheetColumn => {
    if (fitted[k] < 0)
      return {
        name,
        kind: usualColumns({ name, header: [name] }, "id").length > 0 ? "text" : surveys[k].kind,
        width: surveys[k].width,
      };
    if (fitted[k] < axes) return { name, kind: "number", role: fitted[k] as 0 | 1 | 2 };
    if (fitted[k] > axes || !design.timeline) return { name, kind: "number" };
    return {
      name: k < points.header.length ? name : "datetime",
      kind: design.timeline.unit === "own" ? "number" : "date",
      role: "time",
    };
  });

  async function* batches(): AsyncGenerator<Batch> {
    let first = 0;
    for await (const { cells, from, count, table, results } of predictedBatches(points, tally, remarks)) {
      const own = given.map(({ kind }, k) => {
        if (fitted[k] >= 0) return fittedColumns(table)[fitted[k]].values;
        const all = Array.from({ length: count }, (_, row) => cells.cell(from + row, k));
        return kind === "text" ? all.map(textOf) : Float64Array.from(all, (cell) => surveys[k].valueOf(cell));
      });
      yield { count, columns: [...own, ...results], slice: 0, first };
      first += count;
    }
  }
  const { radius, crs, value } = design;
  return {
    title: `Predictions of ${value}`,
    radius,
    crs,
    columns: [...given, ...tally.results],
    places,
    batches: batches(),
  };
}
