import { InputError } from "../../errors.js";
import { DAY_MS } from "../../inference/calendar.js";
import { remark } from "../../inference/remarks.js";
import { counted, some } from "../../words.js";
import { cellText, quote } from "../cells.js";
import { fromSerial } from "../dates.js";
import type { InputFile } from "../input-file.js";
import { requireWithin } from "../limits.js";
import { cellsOf } from "../tables/column-cells.js";
import { findHeader, HEAD_ROWS, isNote, isUnitsRow } from "../tables/header-row.js";
import { columnsNamed, suggestion } from "../tables/names.js";
import type { Sought, Source } from "../tables/source.js";
import { readWorkbook, visitPart, type Workbook } from "./xlsx-parts.js";

interface Row {
  readonly number: number;
  /** It has holes where the sheet has no cell. */
  readonly cells: unknown[];
}

const textsOf = ({ cells }: Row) => Array.from(cells, cellText);

function valueOf(
  text: string,
  { t: type = "n", s: style }: Record<string, string | undefined>,
  book: Workbook,
): unknown {
  if (type === "s") return book.strings[Number(text)];
  if (type === "b") return text === "1" ? "TRUE" : "FALSE";
  if (type !== "n" || text.trim() === "" || !Number.isFinite(Number(text))) return text;
  const [number, kind] = [Number(text), book.styles[Number(style ?? 0)]];
  if (!kind) return number;
  if (kind === "clock" && number === 1) return "24:00";
  if (kind === "clock" && number >= 0 && number < 1)
    return new Date(Math.round(number * DAY_MS)).toJSON().slice(11, 19);
  return new Date(Math.round(fromSerial(number, book.from1904) * DAY_MS));
}

/** The rows of a sheet that are not blank, some at a time. A formula gives the value that was saved with it. */
async function* rowsOf(file: InputFile, book: Workbook, part: string): AsyncGenerator<Row[]> {
  const rows: Row[] = [];
  let row: Row = { number: 0, cells: [] };
  let [column, content, attributes] = [-1, "", {} as Record<string, string | undefined>];
  const pieces = visitPart(file, part, {
    open(element, given) {
      if (element === "row") {
        [row, column] = [{ number: Number(given.r ?? row.number + 1), cells: [] }, -1];
        requireWithin(file.name, row.number, 2 ** 20, "rows");
      } else if (element === "c") {
        const letters = /^[A-Z]+/.exec(given.r ?? "")?.[0];
        column = letters
          ? [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1
          : column + 1;
        requireWithin(file.name, column + 1, 2 ** 14, "columns");
        [content, attributes] = ["", given];
      }
    },
    close(element, text) {
      if (element === "v" || element === "t") content += text;
      else if (element === "c" && content !== "") row.cells[column] = valueOf(content, attributes, book);
      else if (element === "row" && row.cells.some((cell) => cellText(cell) !== "")) rows.push(row);
    },
  });
  for await (const _ of pieces) if (rows.length > 2000) yield rows.splice(0);
  yield rows;
}

async function tableIn(file: InputFile, book: Workbook, sheet: Workbook["sheets"][number], names: readonly string[]) {
  for await (const some of rowsOf(file, book, sheet.part)) {
    const rows = some.slice(0, HEAD_ROWS);
    const found = findHeader(rows.map(textsOf), names);
    return found && { sheet, rows, ...found };
  }
}

/** The sheet that is named, or else the first whose header has the most columns that were asked for or are usual. */
export async function openXlsx(file: InputFile, { sheet: wanted, names }: Sought): Promise<Source> {
  const book = await readWorkbook(file);
  const titles = book.sheets.map((sheet) => sheet.name);
  const sheets = wanted === undefined ? book.sheets : columnsNamed(titles, wanted).map((k) => book.sheets[k]);
  if (sheets.length === 0) {
    const near = suggestion(wanted as string, titles);
    throw new InputError(`${file.name} has no sheet ${wanted}.${near} Its sheets are: ${some(titles, 30)}.`);
  }
  const tables = [];
  for (const sheet of sheets) tables.push(await tableIn(file, book, sheet, names));
  const [best, ...others] = tables.filter((table) => table !== undefined).sort((a, b) => b.known - a.known);
  if (!best) throw new InputError(`${file.name} has no row that names the columns.`);
  const alike = others.filter(({ known }) => known === best.known).map(({ sheet }) => sheet.name);

  const name = titles.length > 1 ? `${file.name}, sheet ${best.sheet.name}` : file.name;
  const [header, next = [], third] = best.rows.slice(best.index, best.index + 3).map(textsOf);
  const hasUnits = isUnitsRow(next, third);
  const above = best.rows[best.index + Number(hasUnits)].number;
  return {
    name,
    rowLabel: `${name}, row`,
    header,
    units: hasUnits ? new Map(header.map((column, k) => [column, next[k] ?? ""])) : undefined,
    async *pieces(_, { notes, warnings }) {
      if (best.index > 0) remark(notes, `${name}: ${counted(best.index, "row")} above the header passed over.`);
      if (hasUnits) remark(notes, `${name}: the row ${quote(next.join(" "))} is taken for units.`);
      if (alike.length > 0)
        remark(warnings, `Only ${name} is read, and ${some(alike)} may hold such data too. Choose with --sheet.`);
      else if (titles.length > 1 && wanted === undefined) remark(notes, `Read ${name}.`);
      function isData(row: Row): boolean {
        if (row.number <= above) return false;
        if (typeof row.cells[0] !== "string" || row.cells.length > 1) return true;
        const isProse = row.cells[0].startsWith("#") || isNote(textsOf(row));
        if (isProse) remark(notes, `${name}: the line ${quote(row.cells[0])} is taken for a note.`);
        return !isProse;
      }
      for await (const all of rowsOf(file, book, best.sheet.part)) {
        const rows = all.filter(isData);
        yield cellsOf(
          Int32Array.from(rows, (row) => row.number),
          (row, column) => rows[row].cells[column],
        );
      }
    },
  };
}
