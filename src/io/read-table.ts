import { InputError } from "../errors.js";
import type { Column, Table } from "../inference/table.js";
import { parseNumber } from "./cells.js";
import { cellText, columnBuilder, NumberList, type ColumnForm } from "./column-builder.js";
import { scanCsv } from "./csv.js";
import { inBatches } from "./files.js";

/** What is used of an Apache Arrow table. */
export interface ArrowTable {
  readonly numRows: number;
  readonly schema: { readonly fields: readonly { readonly name: string; readonly type?: unknown }[] };
  getChild(name: string): { get(index: number): unknown } | null;
}

/** The path of a CSV file, an array of rows, an object of columns, or an Arrow table. */
export type TableSource = string | readonly object[] | Readonly<Record<string, ArrayLike<unknown>>> | ArrowTable;

/** The columns to read, by name. */
export interface ColumnRequest {
  readonly coordinates: readonly string[];
  readonly time?: string;
  readonly value?: string;
  readonly covariates: readonly { readonly name: string; readonly form: ColumnForm }[];
  /** Only the rows that have one of the listed values in each of these columns. */
  readonly where?: readonly [column: string, values: readonly string[]][];
}

/** Picks the columns once the header is known. */
export type ChooseColumns = (header: readonly string[], source: string) => ColumnRequest;

export function columnIndex(header: readonly string[], name: string, source: string): number {
  const index = header.indexOf(name);
  if (index < 0) {
    const shown = header.slice(0, 30).join(", ").slice(0, 400) + (header.length > 30 ? ", ..." : "");
    throw new InputError(`${source} has no column ${name}. Its columns are: ${shown}.`);
  }
  if (header.lastIndexOf(name) !== index) throw new InputError(`${source} has two columns named ${name}.`);
  return index;
}

/** Gathers the requested columns from rows whose cells `cell` finds. */
export function tableBuilder<Row>(
  header: readonly string[],
  request: ColumnRequest,
  { source, rowLabel }: Pick<Table, "source" | "rowLabel">,
  cell: (row: Row, column: number) => unknown,
): { push(row: Row, rowNumber: number): void; finish(): Table } {
  const reader = (name: string, form: ColumnForm) => ({
    index: columnIndex(header, name, source),
    builder: columnBuilder(name, form, (row, problem) => {
      throw new InputError(`${rowLabel} ${row}, column ${name}: ${problem}`);
    }),
  });
  const coordinates = request.coordinates.map((name) => reader(name, "number"));
  const time = request.time === undefined ? [] : [reader(request.time, "time")];
  const value = request.value === undefined ? [] : [reader(request.value, "number")];
  const covariates = request.covariates.map(({ name, form }) => reader(name, form));
  const readers = [...coordinates, ...time, ...value, ...covariates];
  const filters = (request.where ?? []).map(([name, wanted]) => {
    const index = columnIndex(header, name, source);
    // 2 matches 2.0, but identifiers such as 007 and 7 stay apart.
    const numberIn = (text: string) => (/^0\d/.test(text) ? NaN : parseNumber(text));
    const numbers = wanted.map(numberIn).filter(Number.isFinite);
    return (row: Row) => {
      const text = cellText(cell(row, index));
      return wanted.includes(text) || numbers.includes(numberIn(text));
    };
  });
  const rowNumbers = new NumberList();
  const finish = (list: typeof readers): Column[] => list.map(({ builder }) => builder.finish());
  return {
    push(row, rowNumber) {
      for (const matches of filters) if (!matches(row)) return;
      for (const { index, builder } of readers) builder.push(cell(row, index), rowNumber);
      rowNumbers.push(rowNumber);
    },
    finish: () => ({
      source,
      rowLabel,
      rowNumber: rowNumbers.into(new Int32Array(rowNumbers.length)),
      coordinates: finish(coordinates),
      time: finish(time).at(0),
      value: finish(value).at(0),
      covariates: finish(covariates),
    }),
  };
}

export const csvTableBuilder = (path: string, header: readonly string[], request: ColumnRequest) =>
  tableBuilder<readonly string[]>(header, request, { source: path, rowLabel: `${path}, row` }, (row, k) => row[k]);

interface Cells {
  readonly header: readonly string[];
  readonly rows: number;
  readonly cell: (row: number, column: number) => unknown;
}

const isArrow = (source: object): source is ArrowTable => typeof (source as ArrowTable).getChild === "function";

function cellsOf(source: Exclude<TableSource, string>, name: string): Cells {
  if (Array.isArray(source)) {
    const rows = source as readonly (Record<string, unknown> | undefined)[];
    if (rows.length === 0) throw new InputError(`${name} has no rows.`);
    const names = new Set<string>();
    for (const row of rows) for (const key in row) names.add(key);
    const header = [...names];
    return { header, rows: rows.length, cell: (row, k) => rows[row]?.[header[k]] };
  }
  if (isArrow(source)) {
    const { fields } = source.schema;
    const vectors = fields.map((field) => source.getChild(field.name));
    // Arrow hands out dates and timestamps as milliseconds.
    const dated = fields.map(({ type }) => /^(Date|Timestamp)/.test(String(type)));
    const cell = (row: number, k: number) => {
      const value = vectors[k]?.get(row);
      return dated[k] && typeof value === "number" ? new Date(value) : value;
    };
    return { header: fields.map((field) => field.name), rows: source.numRows, cell };
  }
  const entries = Object.entries(source as Record<string, ArrayLike<unknown> | undefined>);
  const rows = entries[0]?.[1]?.length ?? 0;
  for (const [key, column] of entries) {
    if (typeof column !== "object" || column?.length === undefined)
      throw new InputError(`${name}: column ${key} is not an array.`);
    if (column.length !== rows) {
      throw new InputError(
        `${name}: column ${key} has ${column.length} values, and column ${entries[0][0]} has ${rows}.`,
      );
    }
  }
  const columns = entries.map(([, column]) => column as ArrayLike<unknown>);
  return { header: entries.map(([key]) => key), rows, cell: (row, k) => columns[k][row] };
}

/** Reads typed columns, a batch at a time. Messages call a source that is not a file `name`. */
export async function readTable(
  source: TableSource,
  name: string,
  choose: ChooseColumns,
  signal?: AbortSignal,
): Promise<Table> {
  if (typeof source === "string") {
    let finish: (() => Table) | undefined;
    const start = (header: string[]) => {
      const builder = csvTableBuilder(source, header, choose(header, source));
      finish = builder.finish;
      return (rows: readonly string[][], numbers: readonly number[]) =>
        rows.forEach((row, i) => builder.push(row, numbers[i]));
    };
    await scanCsv(source, start, signal);
    return (finish as () => Table)();
  }
  const { header, rows, cell } = cellsOf(source, name);
  const builder = tableBuilder(header, choose(header, name), { source: name, rowLabel: `${name}, index` }, cell);
  const work = (from: number, to: number) => {
    for (let row = from; row < to; row++) builder.push(row, row);
  };
  await inBatches(rows, work, signal);
  return builder.finish();
}
