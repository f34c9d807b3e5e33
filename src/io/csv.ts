import { createReadStream } from "node:fs";
import { extname } from "node:path";
import Papa from "papaparse";
import { InputError } from "../errors.js";
import { fileError, requirePlainText } from "./files.js";

/** Some rows of a table. The header is row 1, as in a spreadsheet. */
export type CsvVisitor = (rows: readonly string[][], rowNumbers: readonly number[]) => void;

const isBlank = (row: readonly string[]) => row.every((cell) => cell.trim() === "");
const LONGEST_ROW = 1 << 24;

function checkHeader(path: string, header: readonly string[]): void {
  requirePlainText(path, header.join());
  if (header.length === 1) {
    const other = /[;\t|]/.exec(header[0])?.[0];
    const found = other ? `its cells are separated by ${other === "\t" ? "tabs" : `"${other}"`}` : "it holds one cell";
    throw new InputError(`${path}: the first row must name the columns, separated by commas, but ${found}.`);
  }
}

/** Streams a comma-separated file. `start` gets the header and returns what gets the rows. Blank rows are skipped. */
export async function scanCsv(
  path: string,
  start: (header: string[]) => CsvVisitor,
  signal?: AbortSignal,
): Promise<void> {
  const stream = createReadStream(path, { encoding: "utf8", highWaterMark: 1 << 18 });
  let header: string[] | undefined;
  let visit: CsvVisitor | undefined;
  let seen = 0;

  function take({ data, errors, meta }: Papa.ParseResult<string[]>): void {
    signal?.throwIfAborted();
    // An error beyond the rows belongs to a row that the chunk cut short, and that row comes again with the next.
    const broken = errors.find(({ row }) => row !== undefined && row < data.length)?.row;
    if (broken !== undefined || stream.bytesRead - 4 * meta.cursor > LONGEST_ROW) {
      requirePlainText(path, data[0]?.join() ?? "");
      throw new InputError(
        `${path}, row ${seen + (broken ?? data.length) + 1}: a quotation mark is misplaced or never closed.`,
      );
    }
    const rows: string[][] = [];
    const rowNumbers: number[] = [];
    for (const row of data) {
      seen++;
      if ((row[0].length === 0 || row.length !== header?.length) && isBlank(row)) continue;
      if (!header) {
        checkHeader(path, (header = row.map((name) => name.trim())));
        visit = start(header);
      } else if (row.length === header.length) {
        rows.push(row);
        rowNumbers.push(seen);
      } else {
        const column = row.length < header.length ? `, column ${header[row.length]}` : "";
        throw new InputError(
          `${path}, row ${seen}${column}: the row has ${row.length} cells, and the header ${header.length}.`,
        );
      }
    }
    visit?.(rows, rowNumbers);
  }

  try {
    await new Promise<void>((resolve, reject) => {
      Papa.parse<string[]>(stream, {
        delimiter: ",",
        beforeFirstChunk: (chunk) => chunk.replace(/^\uFEFF/, ""),
        chunk(results, parser) {
          try {
            take(results);
          } catch (error) {
            reject(error);
            parser.abort();
          }
        },
        complete: () => resolve(),
        error: reject,
      });
    });
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    stream.on("error", () => undefined).destroy();
  }
  if (!header) throw new InputError(`${path} is empty.`);
}

export const csvText = (text: string): string => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

/** All the digits; an empty cell for NaN. */
export const csvNumber = (value: number): string => (Number.isNaN(value) ? "" : String(value));

/** Refuses a name that promises another format. */
export function requireCsvName(path: string): void {
  if (!/^(\.csv|\.txt|)$/i.test(extname(path))) {
    throw new InputError(`Cannot write ${path}: the output is a CSV file, so its name should end in .csv.`);
  }
}
