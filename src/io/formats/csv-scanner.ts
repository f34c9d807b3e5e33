import { InputError } from "../../errors.js";
import { countDropped, remark, type Remarks } from "../../inference/remarks.js";
import { isNumeral, quote } from "../cells.js";
import { LIMITS, requireWithin } from "../limits.js";
import { isNote } from "../tables/header-row.js";
import { normalName } from "../tables/names.js";
import { USUAL_CODE_PAGE } from "../text.js";
import { CsvRows, HASH, LINE_FEED, QUOTE, RETURN, SPACE } from "./csv-rows.js";

/** What the scanner needs to know of a file. */
export interface CsvLayout {
  readonly name: string;
  readonly header: readonly string[];
  readonly delimiter: string;
  /** Whether a line that starts with # is a comment. */
  readonly comments: boolean;
  /** Whether rows end in delimiters that the header lacks. */
  readonly trailing?: boolean;
  /** The rows above the first that is scanned. */
  readonly rowsBefore: number;
}

/** In place of a row's end: the bytes stop before it, or a quotation mark is wrong. */
const [CUT_SHORT, MISQUOTED] = [-1, -2];

/** The delimiter or line end after the quoted cell that opens at `p`. Spaces may come before it. */
function afterQuotes(bytes: Uint8Array, p: number, end: number, delimiter: number): number {
  do {
    for (p++; p < end && bytes[p] !== QUOTE;) p++;
  } while (++p < end && bytes[p] === QUOTE);
  while (p < end && bytes[p] !== delimiter && (bytes[p] === SPACE || bytes[p] === 9)) p++;
  if (p >= end) return CUT_SHORT;
  return bytes[p] === delimiter || bytes[p] === LINE_FEED || bytes[p] === RETURN ? p : MISQUOTED;
}

/**
 * Two lone quotation marks in different rows, each for "the same", would pass for one cell that holds what is between.
 */
function isDitto(bytes: Buffer, opening: number, end: number, delimiter: number): boolean {
  const inner = bytes.subarray(opening + 1, end - 1);
  return [delimiter, LINE_FEED, RETURN].includes(inner[0]) && (inner.includes(LINE_FEED) || inner.includes(RETURN));
}

function onlySpaces(bytes: Uint8Array, from: number, to: number): boolean {
  while (to > from && bytes[to - 1] === SPACE) to--;
  return to === from;
}

/** Finds the cells of one piece of a file after another. */
class Scanner {
  readonly rows: CsvRows;
  /** Rows that are passed over count too. */
  seen: number;
  /** Of the row that was split last. */
  private cells = 0;
  /** A row is data, without a closer look, unless it starts with a byte that is marked here. */
  private readonly suspect = new Uint8Array(256);

  constructor(
    private readonly layout: CsvLayout,
    private readonly remarks: Remarks,
  ) {
    this.rows = new CsvRows(layout.header.length, layout.delimiter.charCodeAt(0));
    this.seen = layout.rowsBefore;
    const initial = layout.header[0].slice(0, 1);
    const firsts = Buffer.from(initial.toLowerCase() + initial.toUpperCase() + layout.delimiter);
    for (const byte of firsts) this.suspect[byte] = 1;
    this.suspect.fill(1, 0, SPACE + 1).fill(1, 128)[QUOTE] = 1;
  }

  /**
   * Takes the whole rows before `end`, and returns where the first other one starts. The byte at `end` is a line feed,
   * and three more can be read.
   */
  scan(end: number, isLast: boolean): number {
    const { rows, suspect } = this;
    const words = new DataView(rows.bytes.buffer, rows.bytes.byteOffset, rows.bytes.length);
    // A row takes at least a byte for each of its cells.
    if (rows.rowNumber.length < rows.bytes.length / 2) {
      rows.rowNumber = new Int32Array(Math.ceil(rows.bytes.length / 2));
      rows.starts = new Int32Array(2 * rows.bytes.length);
    }
    [rows.count, rows.quoted] = [0, false];
    const { bytes, columns, starts } = rows;
    const limit = isLast ? end + 1 : end;
    let p = 0;
    while (p < end) {
      const at = rows.count * (columns + 1);
      const isComment = bytes[p] === HASH && this.startsComment(p);
      const last = isComment ? this.lineEnd(p, limit) : this.split(words, p, limit, at);
      if (last === MISQUOTED || (last === CUT_SHORT && (isLast || end - p > LIMITS.lineBytes))) this.refuseQuote();
      // A line feed may be yet to come after a return.
      if (last === CUT_SHORT || (last === end - 1 && bytes[last] === RETURN && !isLast)) break;
      const first = p;
      p = last + (bytes[last] === RETURN && bytes[last + 1] === LINE_FEED ? 2 : 1);
      this.seen++;
      if (isComment) {
        this.passComment(bytes.toString("latin1", first, last));
        continue;
      }
      const isOdd = this.cells !== columns || last - starts[at + 1] < columns;
      if ((isOdd || suspect[bytes[first]]) && this.isNoData(at, isOdd)) continue;
      rows.rowNumber[rows.count++] = this.seen;
    }
    requireWithin(this.layout.name, this.seen, LIMITS.rows, "rows");
    return Math.min(p, end);
  }

  private startsComment(p: number): boolean {
    return this.layout.comments && this.rows.bytes.toString("latin1", p, p + 4) !== "#N/A";
  }

  private passComment(line: string): void {
    const { name, delimiter, header } = this.layout;
    const cells = line.split(delimiter, header.length + 1);
    const isRow = cells.length === header.length && cells.slice(1).some((cell) => isNumeral(cell.trim()));
    if (isRow) countDropped(this.remarks, "commentedOut");
    const remedy = isRow ? " Some look like data. If they are, put their first cells in quotation marks." : "";
    remark(
      this.remarks[isRow ? "warnings" : "notes"],
      `${name}: lines that start with # are taken for comments.${remedy}`,
    );
  }

  private lineEnd(p: number, end: number): number {
    const { bytes } = this.rows;
    while (bytes[p] !== LINE_FEED && bytes[p] !== RETURN) p++;
    return p < end ? p : CUT_SHORT;
  }

  /** Lists the starts of one row's cells from the place `at`, and returns the byte that ends the row. */
  private split(words: DataView, p: number, end: number, at: number): number {
    const { bytes, starts, delimiter } = this.rows;
    const delimiters = Math.imul(delimiter, 0x01010101);
    let next = at;
    for (starts[next] = p; ; p++) {
      // All that has a meaning here is the delimiter or lies below "#". This finds the first such byte, four at a time.
      let found: number;
      for (; ; p += 4) {
        const word = words.getInt32(p, true);
        const apart = word ^ delimiters;
        if ((found = ((word - 0x23232323) | (apart - 0x01010101)) & ~word & 0x80808080) !== 0) break;
      }
      p += (31 - Math.clz32(found & -found)) >> 3;
      if (bytes[p] === QUOTE && onlySpaces(bytes, starts[next], p)) {
        this.rows.quoted = true;
        const opening = p;
        if ((p = afterQuotes(bytes, p, end, delimiter)) < 0) return p;
        if (bytes[p - 2] === delimiter && isDitto(bytes, opening, p, delimiter)) return MISQUOTED;
      }
      const byte = bytes[p];
      if (byte !== delimiter && byte !== LINE_FEED && byte !== RETURN) continue;
      if (p >= end) return CUT_SHORT;
      starts[++next] = p + 1;
      if (byte === delimiter) continue;
      this.cells = next - at;
      return p;
    }
  }

  /**
   * Whether the latest row is blank, a line of prose, or the header again. It throws if the row has the wrong length.
   */
  private isNoData(at: number, isOdd: boolean): boolean {
    const { rows, cells } = this;
    const { name, header } = this.layout;
    const { bytes, starts } = rows;
    const second = bytes[starts[at + 1] + Number(bytes[starts[at + 1]] === QUOTE)];
    const isNumber = second === 45 || (second >= 48 && second <= 57);
    if (!isOdd && isNumber && !/^[-\d]/.test(header[1])) return false;
    const textOf = (k: number) => rows.text(starts[at + k], starts[at + k + 1] - 1).trim();
    if (!isOdd && textOf(1) !== "" && normalName(textOf(0)) !== normalName(header[0])) return false;

    requireWithin(`${name}, row ${this.seen},`, cells, LIMITS.columns, "cells");
    const texts = Array.from({ length: cells }, (_, k) => textOf(k));
    // Old programs end a file with control-Z, and a pasted table may end in a fence or a rule.
    if (texts.every((text) => text === "" || text === "\x1a" || /^(`{3}|={3,}|-{5,})$/.test(text))) return true;
    if (header.every((column, k) => normalName(texts[k] ?? "") === normalName(column))) return true;
    if (
      isNote(texts) ||
      (cells < header.length && isNote([texts.join(", ")]) && !texts.some((text) => /^[-\d]/.test(text)))
    ) {
      remark(this.remarks.notes, `${name}: the line ${quote(texts[0])} is taken for a note.`);
      return true;
    }
    if (
      cells === header.length ||
      (this.layout.trailing && cells > header.length && texts.slice(header.length).join("") === "")
    )
      return false;
    const column = cells < header.length ? `, column ${header[cells]}` : "";
    const hint = cells > header.length ? " A cell that holds the delimiter needs quotation marks." : "";
    throw new InputError(
      `${name}, row ${this.seen}${column}: the row has ${cells} cells, and the header ${header.length}.${hint}`,
    );
  }

  private refuseQuote(): never {
    const problem = this.rows.quoted ? "a quotation mark is misplaced or never closed" : "the row does not end";
    throw new InputError(`${this.layout.name}, row ${this.seen + 1}: ${problem}.`);
  }
}

/** The rows in the text below a header. `ended` gets the number of the last. */
export async function* scanCsv(
  text: AsyncIterable<Buffer>,
  layout: CsvLayout,
  remarks: Remarks,
  ended?: (rows: number) => void,
): AsyncGenerator<CsvRows> {
  const scanner = new Scanner(layout, remarks);
  const { rows } = scanner;
  let [from, end, unfinished] = [0, 0, 0];
  function append(piece: Buffer): void {
    const rest = rows.bytes.subarray(from, end);
    const length = rest.length + piece.length;
    if (rows.bytes.length < length + 4) rows.bytes = Buffer.allocUnsafeSlow(Math.ceil(1.25 * length) + 4);
    piece.copy(rows.bytes, rest.copy(rows.bytes));
    [from, end] = [0, length];
    rows.bytes[end] = LINE_FEED;
  }
  for await (const piece of text) {
    append(piece);
    // A row that spans many pieces is looked at again only when it has doubled.
    if (end < 2 * unfinished && end <= LIMITS.lineBytes) continue;
    from = scanner.scan(end, false);
    unfinished = end - from;
    yield rows;
  }
  append(Buffer.alloc(0));
  scanner.scan(end, true);
  yield rows;
  if (rows.foreignText !== undefined) remark(remarks.notes, codePageNote(layout.name, rows.foreignText));
  ended?.(scanner.seen);
}

export const codePageNote = (name: string, sample: string, page = USUAL_CODE_PAGE): string =>
  `${name} is not UTF-8, and is read as ${page}. If ${quote(sample)} looks wrong, give --encoding.`;
