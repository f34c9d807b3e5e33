import { extname } from "node:path";
import { InputError } from "../errors.js";
import { COMMA, LINE_FEED, type CsvRows } from "./csv-rows.js";
import { LONGEST_DECIMAL, writeDecimal } from "./decimal.js";
import { inBatches, type Append } from "./files.js";

const csvText = (text: string): string => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

/** Writes rows cell by cell, as bytes. */
export class CsvWriter {
  private bytes = Buffer.allocUnsafeSlow(1 << 16);
  private view = new DataView(this.bytes.buffer);
  /** Every cell is followed by a comma, which the end of its row replaces. */
  private used = 0;

  constructor(private readonly append: Append) {}

  header(names: readonly string[]): void {
    this.batch(0, 1, () => this.cells(names.map(csvText).join()));
  }

  /** All the digits of `values[at]`; an empty cell for NaN. */
  number(values: Float64Array, at: number): void {
    this.reserve(LONGEST_DECIMAL);
    const end = writeDecimal(values, at, this.view, this.used);
    if (end < 0) return this.cells(Number.isNaN(values[at]) ? "" : String(values[at]));
    this.endCell(end);
  }

  /** One or more cells that need no quotation marks, or have them. */
  cells(text: string): void {
    this.reserve(3 * text.length + 1);
    const { bytes, used } = this;
    for (let i = 0; i < text.length; i++) {
      bytes[used + i] = text.charCodeAt(i);
      if (text.charCodeAt(i) > 127) return this.endCell(used + bytes.write(text, used));
    }
    this.endCell(used + text.length);
  }

  /** The cells of a row that was read. */
  copy(rows: CsvRows, row: number): void {
    const { columns, starts, bytes: source } = rows;
    if (rows.quoted) {
      for (let column = 0; column < columns; column++) this.cells(csvText(rows.cell(row, column)));
      return;
    }
    const from = starts[row * (columns + 1)];
    const length = starts[row * (columns + 1) + columns] - 1 - from;
    this.reserve(length + 1);
    const { bytes, used } = this;
    for (let i = 0; i < length; i++) bytes[used + i] = source[from + i];
    this.endCell(used + length);
  }

  /** Writes `count` rows, whose cells `fill` gives, and lets the caller's event loop turn meanwhile. */
  async rows(count: number, fill: (row: number) => void, signal?: AbortSignal): Promise<void> {
    await inBatches(count, (from, to) => this.batch(from, to, fill), signal);
  }

  batch(from: number, to: number, fill: (row: number) => void): void {
    for (let row = from; row < to; row++) {
      fill(row);
      this.bytes[this.used - 1] = LINE_FEED;
    }
    this.append(this.bytes.subarray(0, this.used));
    this.used = 0;
  }

  private endCell(end: number): void {
    this.bytes[end] = COMMA;
    this.used = end + 1;
  }

  private reserve(length: number): void {
    if (this.used + length <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * (this.used + length));
    this.bytes.copy(larger, 0, 0, this.used);
    [this.bytes, this.view] = [larger, new DataView(larger.buffer)];
  }
}

/** Refuses a name that promises another format. */
export function requireCsvName(path: string): void {
  if (!/^(\.csv|\.txt|)$/i.test(extname(path))) {
    throw new InputError(`Cannot write ${path}: the output is a CSV file, so its name should end in .csv.`);
  }
}
