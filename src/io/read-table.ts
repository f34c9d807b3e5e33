import { InputError } from "../errors.js";
import type { Column, Table } from "../inference/table.js";
import { parseNumber } from "./cells.js";
import { cellText, columnBuilder, NumberList, type ColumnForm, type ColumnHead } from "./column-builder.js";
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

/** Some rows of the requested columns, before it is known what those are. */
export interface RawBlock {
  readonly rowNumber: Int32Array;
  readonly readings: readonly (readonly Float64Array[])[];
}

/** What is known of the columns at the end. A block lists them in the order of their roles here. */
export interface TableHead extends Pick<Table, "source" | "rowLabel"> {
  readonly roles: readonly [
    coordinates: ColumnHead[],
    time: ColumnHead[],
    value: ColumnHead[],
    covariates: ColumnHead[],
  ];
}

export function tableOf({ roles, ...names }: TableHead, { rowNumber, readings }: RawBlock): Table {
  let next = 0;
  const [coordinates, time, value, covariates] = roles.map((heads) =>
    heads.map(({ reading, ...head }): Column => ({ ...head, values: readings[next++][reading] })),
  );
  return { ...names, rowNumber, coordinates, time: time.at(0), value: value.at(0), covariates };
}

interface TableBuilder<Row> {
  push(row: Row, rowNumber: number): void;
  /** The number of rows since the last `drain`. */
  waiting(): number;
  drain(): RawBlock;
  finish(): TableHead;
}

/** Gathers the requested columns from rows whose cells `cell` finds. */
function tableBuilder<Row>(
  header: readonly string[],
  request: ColumnRequest,
  { source, rowLabel }: Pick<Table, "source" | "rowLabel">,
  cell: (row: Row, column: number) => unknown,
): TableBuilder<Row> {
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
  const finish = (list: typeof readers) => list.map(({ builder }) => builder.finish());
  return {
    push(row, rowNumber) {
      for (const matches of filters) if (!matches(row)) return;
      for (const { index, builder } of readers) builder.push(cell(row, index), rowNumber);
      rowNumbers.push(rowNumber);
    },
    waiting: () => rowNumbers.length,
    drain: () => ({
      rowNumber: rowNumbers.drain(new Int32Array(rowNumbers.length)),
      readings: readers.map(({ builder }) => builder.drain()),
    }),
    finish: () => ({ source, rowLabel, roles: [finish(coordinates), finish(time), finish(value), finish(covariates)] }),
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

/** Blocks grow with the table, so that a small one has several too and a large one not too many. */
const blockLength = (rowsBefore: number) => Math.max(128, Math.min(1 << 17, rowsBefore >> 4));

export interface BlockReading {
  readonly choose: ChooseColumns;
  readonly signal?: AbortSignal;
  readonly onBlock: (block: RawBlock) => void;
  /** Whether all the rows are to be one block. */
  readonly whole?: boolean;
}

/** Reads typed columns, and keeps none of the rows. Messages call a source that is not a file `name`. */
export async function readBlocks(
  source: TableSource,
  name: string,
  { choose, signal, onBlock, whole }: BlockReading,
): Promise<TableHead> {
  let [rowsBefore, finish] = [0, (): TableHead | undefined => undefined];
  function feed<Row>(builder: TableBuilder<Row>): TableBuilder<Row>["push"] {
    finish = () => (onBlock(builder.drain()), builder.finish());
    return (row, rowNumber) => {
      builder.push(row, rowNumber);
      if (whole || builder.waiting() < blockLength(rowsBefore)) return;
      rowsBefore += builder.waiting();
      onBlock(builder.drain());
    };
  }
  if (typeof source === "string") {
    const start = (header: string[]) => {
      const push = feed(csvTableBuilder(source, header, choose(header, source)));
      return (rows: readonly string[][], numbers: readonly number[]) => rows.forEach((row, i) => push(row, numbers[i]));
    };
    await scanCsv(source, start, signal);
  } else {
    const { header, rows, cell } = cellsOf(source, name);
    const push = feed(tableBuilder(header, choose(header, name), { source: name, rowLabel: `${name}, index` }, cell));
    const work = (from: number, to: number) => {
      for (let row = from; row < to; row++) push(row, row);
    };
    await inBatches(rows, work, signal);
  }
  return finish() as TableHead;
}

export async function readTable(
  source: TableSource,
  name: string,
  choose: ChooseColumns,
  signal?: AbortSignal,
): Promise<Table> {
  const blocks: RawBlock[] = [];
  const head = await readBlocks(source, name, { choose, signal, onBlock: (block) => blocks.push(block), whole: true });
  return tableOf(head, blocks[0]);
}
