import { decide } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";

/** NaN stands for an empty cell. A date is days since 1970-01-01 UTC, and a category an index into `levels`. */
export interface Column {
  readonly name: string;
  readonly kind: "number" | "date" | "category";
  readonly values: Float64Array;
  readonly levels: readonly string[];
}

/** How messages name the rows of one file: this text, and then the row's number less `after`. */
export interface RowLabel {
  readonly label: string;
  readonly after: number;
}

/** The columns that a model reads, wherever they came from. Rows are numbered on from one file to the next. */
export interface Table {
  readonly rowLabels: readonly RowLabel[];
  readonly source: string;
  readonly rowNumber: Int32Array;
  readonly coordinates: readonly Column[];
  readonly time?: Column;
  readonly value?: Column;
  readonly covariates: readonly Column[];
}

class CellError extends InputError {
  constructor(
    message: string,
    readonly row: number,
  ) {
    super(message);
  }
}

export function nameRow({ rowLabels }: Pick<Table, "rowLabels">, number: number): string {
  const { label, after } = rowLabels.findLast((file) => file.after <= number) ?? rowLabels[0];
  return `${label} ${number - after}`;
}

export function cellError(
  table: Pick<Table, "rowLabels" | "rowNumber">,
  row: number,
  column: string,
  problem: string,
): InputError {
  return new CellError(`${nameRow(table, table.rowNumber[row])}, column ${column}: ${problem}`, table.rowNumber[row]);
}

/** Every rank works on its own rows. If any meets bad input, rank 0 throws the error of the earliest row. */
export function checkedRows(communicator: Communicator, work: () => void): void {
  let failure: { message: string; row: number } | null = null;
  try {
    work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    failure = { message: error.message, row: error instanceof CellError ? error.row : 0 };
  }
  decide(communicator, failure, (failures) => {
    const first = failures
      .filter((found) => found !== null)
      .sort((a, b) => a.row - b.row)
      .at(0);
    if (first) throw new InputError(first.message);
  });
}

/** The first of the values that does not lie from `least` to `most`, as NaN does not; or −1. */
export function firstOutside(values: Float64Array, least: number, most: number): number {
  for (let i = 0; i < values.length; i++) if (!(values[i] >= least && values[i] <= most)) return i;
  return -1;
}

export function requireFilled(table: Table, column: Column): void {
  const row = firstOutside(column.values, -Infinity, Infinity);
  if (row >= 0) throw cellError(table, row, column.name, "the cell is empty, and every row needs its place and time.");
}

/** The table of the rows for which `keep` holds. It shares the columns where that is all of them. */
export function filterRows(table: Table, keep: (row: number) => boolean): Table {
  const rows = table.rowNumber.length;
  const kept = new Int32Array(rows);
  let count = 0;
  for (let row = 0; row < rows; row++) if (keep(row)) kept[count++] = row;
  if (count === rows) return table;
  const pick = (column: Column): Column => {
    const values = new Float64Array(count);
    for (let i = 0; i < count; i++) values[i] = column.values[kept[i]];
    return { ...column, values };
  };
  return withColumns(
    table,
    kept.subarray(0, count).map((row) => table.rowNumber[row]),
    pick,
  );
}

/** A view of the rows `from` to `to − 1`. */
export function sliceRows(table: Table, from: number, to: number): Table {
  const pick = (column: Column): Column => ({ ...column, values: column.values.subarray(from, to) });
  return withColumns(table, table.rowNumber.subarray(from, to), pick);
}

function withColumns(table: Table, rowNumber: Int32Array, pick: (column: Column) => Column): Table {
  return {
    ...table,
    rowNumber,
    coordinates: table.coordinates.map(pick),
    time: table.time && pick(table.time),
    value: table.value && pick(table.value),
    covariates: table.covariates.map(pick),
  };
}
