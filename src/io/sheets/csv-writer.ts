import { formatDate } from "../../inference/calendar.js";
import { isNumeral } from "../cells.js";
import { LONGEST_DECIMAL, writeDecimal } from "../decimal.js";
import { inBatches, type Append } from "../files.js";
import { COMMA, LINE_FEED, type CsvRows } from "../formats/csv-rows.js";
import type { SheetWriter } from "./sheet.js";

/** A spreadsheet would run such a cell. An apostrophe before it makes it text. */
const isFormula = (text: string) =>
  /^\s*[-=+@＝＋－＠]/.test(text) && !isNumeral(text.trim()) && !/^\s*-*\s*$/.test(text);

function csvText(given: string): string {
  const text = isFormula(given) ? `'${given}` : given;
  // Where the semicolon is a spreadsheet's delimiter, it would start a cell too.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const [MINUS, POINT, ZERO, NINE, SEMICOLON] = [45, 46, 48, 57, 59];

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

  text(text: string): void {
    this.cells(csvText(text));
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

  /** The bytes of a row that was read, if they are plain words and numbers. Tells whether they were. */
  copy({ columns, starts, bytes: source, quoted, delimiter }: CsvRows, row: number): boolean {
    if (quoted || delimiter !== COMMA) return false;
    const first = row * (columns + 1);
    this.reserve(starts[first + columns] - starts[first]);
    const { bytes } = this;
    let used = this.used;
    for (let at = first; at < first + columns; at++) {
      const [from, to] = [starts[at], starts[at + 1] - 1];
      const lead = to > from ? source[from] : ZERO;
      if (lead < MINUS || (lead > NINE && lead < 65)) return false;
      const most = lead === MINUS ? NINE : 127;
      const least = lead === MINUS ? POINT : 32;
      bytes[used++] = source[from];
      for (let p = from + 1; p < to; p++) {
        const byte = (bytes[used++] = source[p]);
        if (byte < least || byte > most || byte === SEMICOLON || (lead === MINUS && byte === 47)) return false;
      }
      if (lead > 127) return false;
      if (to > from) bytes[used++] = COMMA;
      else bytes[used - 1] = COMMA;
    }
    this.used = used;
    return true;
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

export const writeCsv: SheetWriter = async (append, { columns, batches }) => {
  const writer = new CsvWriter(append);
  writer.header(columns.map(({ name }) => name));
  let [day, label] = [NaN, ""];
  for await (const batch of batches) {
    writer.batch(0, batch.count, (row) => {
      for (let k = 0; k < columns.length; k++) {
        const values = batch.columns[k];
        if (!(values instanceof Float64Array)) writer.text(values[row]);
        else if (columns[k].kind !== "date") writer.number(values, row);
        else writer.cells(values[row] === day ? label : (label = formatDate((day = values[row]))));
      }
    });
  }
};
