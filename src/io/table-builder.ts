import { sequence } from "../../partitions/graph.js";
import { InputError } from "../errors.js";
import type { Column, Table } from "../inference/table.js";
import { parseNumber } from "./cells.js";
import { cellText, columnBuilder, NumberList, type ColumnForm, type ColumnHead } from "./column-builder.js";

/** Some rows of a source. */
export interface Cells {
  readonly count: number;
  /** By default a row's number is its index. */
  readonly rowNumber?: Int32Array;
  /** Text from a file, or any value from a caller. */
  cell(row: number, column: number): unknown;
  /** The quick way to a column from the row `first` on. Where it gives no finite number, `cell` has to be asked. */
  numbers(column: number, first: number, out: Float64Array): void;
}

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

function allFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

export interface TableBuilder {
  /** Takes the rows `from` to `to − 1`. */
  push(cells: Cells, from: number, to: number): void;
  /** The number of rows since the last `drain`. */
  waiting(): number;
  drain(): RawBlock;
  finish(): TableHead;
}

export const namesInFile = (path: string) => ({ source: path, rowLabel: `${path}, row` });

/** Gathers the requested columns. */
export function tableBuilder(
  header: readonly string[],
  request: ColumnRequest,
  { source, rowLabel }: Pick<Table, "source" | "rowLabel">,
): TableBuilder {
  const reader = (name: string, form: ColumnForm) => ({
    index: columnIndex(header, name, source),
    room: new Float64Array(0),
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
    return (cells: Cells, row: number) => {
      const text = cellText(cells.cell(row, index));
      return wanted.includes(text) || numbers.includes(numberIn(text));
    };
  });
  const rowNumbers = new NumberList();
  const finish = (list: typeof readers) => list.map(({ builder }) => builder.finish());
  return {
    push(cells, from, to) {
      const numbering = cells.rowNumber?.subarray(from, to) ?? sequence(to - from, from);
      // Columns of plain numbers go in whole. The others go row by row, so that the first fault is the one reported.
      const others = readers.flatMap((column) => {
        const { index, builder } = column;
        if (!builder.takesNumbers()) return { index, builder, numbers: undefined as Float64Array | undefined };
        if (column.room.length < to - from) column.room = new Float64Array(2 * (to - from));
        const numbers = column.room.subarray(0, to - from);
        cells.numbers(index, from, numbers);
        if (filters.length > 0 || !allFinite(numbers)) return { index, builder, numbers };
        builder.pushAll(numbers);
        return [];
      });
      if (others.length === 0 && filters.length === 0) return rowNumbers.append(numbering);
      for (let row = from, i = 0; row < to; row++, i++) {
        if (filters.length > 0 && !filters.every((matches) => matches(cells, row))) continue;
        for (const { index, builder, numbers } of others)
          builder.push(numbers && Number.isFinite(numbers[i]) ? numbers[i] : cells.cell(row, index), numbering[i]);
        rowNumbers.push(numbering[i]);
      }
    },
    waiting: () => rowNumbers.length,
    drain: () => ({
      rowNumber: rowNumbers.drain(new Int32Array(rowNumbers.length)),
      readings: readers.map(({ builder }) => builder.drain()),
    }),
    finish: () => ({ source, rowLabel, roles: [finish(coordinates), finish(time), finish(value), finish(covariates)] }),
  };
}
