import { readDecimal } from "./decimal.js";

export const [LINE_FEED, RETURN, QUOTE, COMMA] = [10, 13, 34, 44];

const REMEMBERED = 1 << 16;

/** Some rows of a CSV file, as its bytes and the places of their cells. They last until the next ones are read. */
export class CsvRows {
  count = 0;
  /** The header is row 1, as in a spreadsheet. */
  rowNumber = new Int32Array(0);
  /** For each row, where each of its cells starts, and where one more would. A cell ends one byte before the next. */
  starts = new Int32Array(0);
  columns = 0;
  /** Whether any cell is in quotation marks. */
  quoted = false;
  bytes = Buffer.alloc(0);
  /** Dates and categories recur, and decoding one costs several times a look-up by its hash. */
  private readonly remembered = new Array<string>(REMEMBERED).fill("");

  /** A cell's text. */
  cell(row: number, column: number): string {
    const { bytes, starts, remembered } = this;
    const at = row * (this.columns + 1) + column;
    const from = starts[at];
    const to = starts[at + 1] - 1;
    const inQuotes = Number(to - from > 1 && bytes[from] === QUOTE);
    const first = from + inQuotes;
    const length = to - inQuotes - first;
    let hash = 0;
    let plain = length < 64;
    for (let i = 0; plain && i < length; i++) {
      hash = Math.imul(hash ^ bytes[first + i], 0x9e3779b1);
      plain = bytes[first + i] < 128 && bytes[first + i] !== QUOTE;
    }
    if (!plain) return this.text(from, to);
    const known = remembered[hash >>> 16];
    let same = known.length === length;
    for (let i = 0; same && i < length; i++) same = known.charCodeAt(i) === bytes[first + i];
    return same ? known : (remembered[hash >>> 16] = bytes.toString("latin1", first, first + length));
  }

  /** The text of the cell that lies between these places. */
  text(from: number, to: number): string {
    const text = this.bytes.toString("utf8", from, to);
    return text.startsWith('"') ? text.slice(1, text.lastIndexOf('"')).replaceAll('""', '"') : text;
  }

  /** A column from the row `first` on, with NaN wherever a cell is not a plain decimal. */
  numbers(column: number, first: number, out: Float64Array): void {
    const { starts, bytes } = this;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const step = this.columns + 1;
    for (let i = 0, at = first * step + column; i < out.length; i++, at += step)
      readDecimal(view, starts[at], starts[at + 1] - 1, out, i);
  }
}
