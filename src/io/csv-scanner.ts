import { open } from "node:fs/promises";
import { InputError } from "../errors.js";
import { COMMA, CsvRows, LINE_FEED, QUOTE, RETURN } from "./csv-rows.js";
import { fileError, requirePlainText } from "./files.js";

export type CsvVisitor = (rows: CsvRows) => void;

const LONGEST_ROW = 1 << 24;
/** In place of a row's end: the bytes stop before it, or a quotation mark is wrong. */
const [CUT_SHORT, MISQUOTED] = [-1, -2];

function checkHeader(path: string, header: readonly string[]): void {
  requirePlainText(path, header.join());
  if (header.length === 1) {
    const other = /[;\t|]/.exec(header[0])?.[0];
    const found = other ? `its cells are separated by ${other === "\t" ? "tabs" : `"${other}"`}` : "it holds one cell";
    throw new InputError(`${path}: the first row must name the columns, separated by commas, but ${found}.`);
  }
}

/** The delimiter or line end after the quoted cell that opens at `p`. Spaces may come before it. */
function afterQuotes(bytes: Uint8Array, p: number, end: number): number {
  do {
    for (p++; p < end && bytes[p] !== QUOTE;) p++;
  } while (++p < end && bytes[p] === QUOTE);
  while (p < end && (bytes[p] === 32 || bytes[p] === 9)) p++;
  if (p >= end) return CUT_SHORT;
  return bytes[p] === COMMA || bytes[p] === LINE_FEED || bytes[p] === RETURN ? p : MISQUOTED;
}

/** Finds the cells of one piece of a file after another. */
class Scanner {
  readonly rows = new CsvRows();

  /** Blank rows count too. */
  seen = 0;
  /** Of the row that was split last. */
  private cells = 0;

  constructor(
    private readonly path: string,
    public header?: readonly string[],
  ) {
    this.rows.columns = header?.length ?? 0;
  }

  /**
   * Takes the whole rows from `p` to `end`, and returns where the first other one starts. It stops after the header.
   * The byte at `end` is a line feed, and three more can be read.
   */
  scan(p: number, end: number, isLast: boolean): number {
    const { rows } = this;
    const words = new DataView(rows.bytes.buffer, rows.bytes.byteOffset, rows.bytes.length);
    // A row takes at least a byte for each of its cells.
    if (rows.rowNumber.length < rows.bytes.length / 2) {
      rows.rowNumber = new Int32Array(Math.ceil(rows.bytes.length / 2));
      rows.starts = new Int32Array(2 * rows.bytes.length);
    }
    [rows.count, rows.quoted] = [0, false];
    const { bytes, starts, columns } = rows;
    while (p < end) {
      const at = rows.count * (columns + 1);
      const last = this.split(words, p, isLast ? end + 1 : end, at);
      if (last === MISQUOTED || (last === CUT_SHORT && (isLast || end - p > LONGEST_ROW))) this.refuseQuote(p, end);
      // A line feed may be yet to come after a return.
      if (last === CUT_SHORT || (last === end - 1 && bytes[last] === RETURN && !isLast)) break;
      const mayBeBlank = bytes[p] <= COMMA || this.cells !== columns;
      p = last + (bytes[last] === RETURN && bytes[last + 1] === LINE_FEED ? 2 : 1);
      this.seen++;
      if (mayBeBlank && this.isBlank(at)) continue;
      if (!this.header) {
        this.header = Array.from({ length: this.cells }, (_, k) => rows.text(starts[k], starts[k + 1] - 1).trim());
        checkHeader(this.path, this.header);
        rows.columns = this.cells;
        break;
      }
      if (this.cells !== columns) this.refuseLength(this.header);
      rows.rowNumber[rows.count++] = this.seen;
    }
    return Math.min(p, end);
  }

  /** Lists the starts of one row's cells from the place `at`, and returns the byte that ends the row. */
  private split(words: DataView, p: number, end: number, at: number): number {
    const { bytes, starts } = this.rows;
    let next = at;
    for (starts[next] = p; ; p++) {
      // All that has a meaning here lies below "-". This finds the first such byte, four at a time.
      let low: number;
      for (; ; p += 4) {
        const word = words.getInt32(p, true);
        if ((low = (word - 0x2d2d2d2d) & ~word & 0x80808080) !== 0) break;
      }
      p += (31 - Math.clz32(low & -low)) >> 3;
      if (bytes[p] === QUOTE && p === starts[next]) {
        this.rows.quoted = true;
        if ((p = afterQuotes(bytes, p, end)) < 0) return p;
      }
      const byte = bytes[p];
      if (byte !== COMMA && byte !== LINE_FEED && byte !== RETURN) continue;
      if (p >= end) return CUT_SHORT;
      starts[++next] = p + 1;
      if (byte === COMMA) continue;
      this.cells = next - at;
      return p;
    }
  }

  private isBlank(at: number): boolean {
    const { bytes, starts } = this.rows;
    for (let k = at; k < at + this.cells; k++) {
      const first = bytes[starts[k] + Number(bytes[starts[k]] === QUOTE)];
      if (first > COMMA && first < 128) return false;
      if (starts[k + 1] - 1 > starts[k] && this.rows.text(starts[k], starts[k + 1] - 1).trim() !== "") return false;
    }
    return true;
  }

  private refuseQuote(from: number, to: number): never {
    const start = this.rows.bytes.toString("utf8", from, Math.min(to, from + 4096));
    if (!this.header) requirePlainText(this.path, start);
    const problem = this.rows.quoted ? "a quotation mark is misplaced or never closed" : "the row does not end";
    throw new InputError(`${this.path}, row ${this.seen + 1}: ${problem}.`);
  }

  private refuseLength(header: readonly string[]): never {
    const column = this.cells < header.length ? `, column ${header[this.cells]}` : "";
    throw new InputError(
      `${this.path}, row ${this.seen}${column}: the row has ${this.cells} cells, and the header ${header.length}.`,
    );
  }
}

/** The bytes `from` to `to − 1` of a file. A part that does not start the file needs the header. */
export interface CsvPart {
  readonly from: number;
  readonly to: number;
  readonly header?: readonly string[];
}

export interface Scanning {
  readonly signal?: AbortSignal;
  /** Its rows are numbered from 1. */
  readonly part?: CsvPart;
  /** About so much is read at a time. */
  readonly pieceBytes?: number;
}

/**
 * Streams a comma-separated file, and returns its number of rows. `start` gets the header and returns what gets the
 * rows. Blank rows are skipped.
 */
export async function scanCsv(
  path: string,
  start: (header: readonly string[]) => CsvVisitor,
  { signal, part, pieceBytes = 1 << 19 }: Scanning = {},
): Promise<number> {
  const blame = (error: unknown) => Promise.reject(fileError("read", path, error));
  const file = await open(path).catch(blame);
  const scanner = new Scanner(path, part?.header);
  const { rows } = scanner;
  let visit: CsvVisitor | undefined;
  let position = part?.from ?? 0;
  try {
    visit = part?.header && start(part.header);
    for (let [p, end, isFirst, isLast] = [0, 0, position === 0, false]; !isLast; isFirst = false) {
      signal?.throwIfAborted();
      // The piece doubles while one row fills it.
      const room = Math.max(pieceBytes, 2 * (end - p));
      const rest = rows.bytes.subarray(p, end);
      if (rows.bytes.length < room + 4) rows.bytes = Buffer.allocUnsafeSlow(room + 4);
      const { bytes } = rows;
      for (end = rest.copy(bytes); end < room && !isLast;) {
        const wanted = Math.min(room - end, (part?.to ?? Infinity) - position);
        const { bytesRead } = await file.read(bytes, end, wanted, part ? position : null).catch(blame);
        position += bytesRead;
        end += bytesRead;
        isLast = bytesRead === 0;
      }
      bytes[end] = LINE_FEED;
      p = scanner.scan(isFirst && bytes.toString("utf8", 0, 3) === "\uFEFF" ? 3 : 0, end, isLast);
      if (!visit && scanner.header) {
        visit = start(scanner.header);
        p = scanner.scan(p, end, isLast);
      }
      visit?.(rows);
    }
  } finally {
    await file.close();
  }
  if (!visit) throw new InputError(`${path} is empty.`);
  return scanner.seen;
}

/** The names of a file's columns. */
export async function headerOf(path: string): Promise<readonly string[]> {
  let names: readonly string[] | undefined;
  const stop = (header: readonly string[]) => {
    throw (names = header);
  };
  await scanCsv(path, stop, { pieceBytes: 1 << 14 }).catch((error: unknown) => {
    if (!names) throw error;
  });
  return names as readonly string[];
}
