import { isUtf8 } from "node:buffer";
import type { DecimalMark } from "../cells.js";
import { readDecimal } from "../decimal.js";
import type { Cells } from "../tables/source.js";
import { fromCodePage } from "../text.js";

export const [LINE_FEED, RETURN, SPACE, QUOTE, HASH, COMMA] = [10, 13, 32, 34, 35, 44];

const REMEMBERED = 1 << 16;

/** Some rows of a CSV file, as its bytes and the places of their cells. */
export class CsvRows implements Cells {
  count = 0;
  /** The file's first line is row 1, as in a spreadsheet. */
  rowNumber = new Int32Array(0);
  /** For each row, where each of its cells starts, and where one more would. A cell ends one byte before the next. */
  starts = new Int32Array(0);
  /** Whether any cell is in quotation marks. */
  quoted = false;
  bytes = Buffer.alloc(0);
  /** The first cell that was asked for and is not UTF-8. */
  foreignText?: string;
  /** Dates and categories recur, and decoding one costs several times a look-up by its hash. */
  private readonly remembered = new Array<string>(REMEMBERED).fill("");

  constructor(
    readonly columns: number,
    readonly delimiter: number,
  ) {}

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
    let text = this.bytes.toString("utf8", from, to);
    if (text.includes("\ufffd") && !isUtf8(this.bytes.subarray(from, to))) {
      text = fromCodePage(this.bytes.subarray(from, to));
      this.foreignText ??= text;
    }
    return /^ *"/.test(text) ? text.slice(text.indexOf('"') + 1, text.lastIndexOf('"')).replaceAll('""', '"') : text;
  }

  numbers(column: number, first: number, out: Float64Array, mark?: DecimalMark): void {
    const { starts, bytes } = this;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const step = this.columns + 1;
    const byte = mark === "point" ? 46 : mark === "comma" ? COMMA : -1;
    for (let i = 0, at = first * step + column; i < out.length; i++, at += step) {
      const inQuotes = Number(bytes[starts[at]] === QUOTE);
      readDecimal(view, starts[at] + inQuotes, starts[at + 1] - 1 - inQuotes, out, i, byte);
    }
  }
}
