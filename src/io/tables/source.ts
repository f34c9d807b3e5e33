import type { Remarks } from "../../inference/remarks.js";
import type { DecimalMark } from "../cells.js";
import type { ByteRange } from "../input-file.js";

/** Some rows of a source. They last until the next ones are read. */
export interface Cells {
  readonly count: number;
  readonly rowNumber: Int32Array;
  /** Text from a text file, or any value from another source. */
  cell(row: number, column: number): unknown;
  /**
   * The quick way to a column from the row `first` on. Where it gives no finite number, `cell` has to be asked. Without
   * a mark it takes no fractions from text.
   */
  numbers(column: number, first: number, out: Float64Array, mark?: DecimalMark): void;
  /** Where a cell stands in its file, if its row's number and its column's name do not say. */
  placeOf?(row: number, column: number): string | undefined;
}

export type Role = "lon" | "lat" | "x" | "y" | "time" | "id";

/** A table in any format. It can be read more than once. */
export interface Source {
  readonly name: string;
  /** How messages name a row: this text, and then the row's number. */
  readonly rowLabel: string;
  readonly header: readonly string[];
  /** The columns whose meaning the file itself states. */
  readonly roles?: Partial<Record<Role, string>>;
  readonly units?: ReadonlyMap<string, string>;
  /** Of a text file: its delimiter, and the decimal marks that its first rows show. */
  readonly text?: { readonly delimiter: string; readonly marks: readonly DecimalMark[] };
  /** The rows, some at a time. Only these columns may be asked for. */
  pieces(columns: readonly number[], remarks: Remarks): AsyncIterable<Cells>;
  /** If workers can share the reading: the bytes that hold the rows, and the rows in some of them, counted from 1. */
  readonly divisible?: {
    readonly range: ByteRange;
    readonly rowsBefore: number;
    pieces(range: ByteRange, remarks: Remarks, ended: (rows: number) => void): AsyncIterable<Cells>;
  };
}

/** What helps to find the table in a file. */
export interface Sought {
  /** The column to be fitted, if there is one. */
  readonly value?: string;
  /** All the columns that the user named. */
  readonly names: readonly string[];
  /** The conditions of --where. */
  readonly where?: readonly (readonly [column: string, values: readonly string[]])[];
  readonly encoding?: string;
  readonly sheet?: string;
}
