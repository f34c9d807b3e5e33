// How a text table is laid out, judged by its first rows. Text here has one character for each byte.
import { InputError } from "../../errors.js";
import { isNumeral, markOf, quote, type DecimalMark } from "../cells.js";
import { LIMITS, requireWithin } from "../limits.js";
import { filledCells, findHeader, HEAD_ROWS, isUnitsRow } from "../tables/header-row.js";
import { decodeText } from "../text.js";
import { GAPS, wordsOf, type Gap } from "./aligned-text.js";

export interface Dialect {
  readonly header: readonly string[];
  /** One character, or how columns that are aligned with spaces lie apart. */
  readonly delimiter: string | Gap;
  readonly comments: boolean;
  /** Whether rows end in delimiters that the header lacks. */
  readonly trailing: boolean;
  /** The first byte of the data, and the rows before it. */
  readonly start: number;
  readonly rowsBefore: number;
  /** The rows above the header that are not blank, and the row of units below it. */
  readonly titles: number;
  readonly units?: readonly string[];
  readonly marks: readonly DecimalMark[];
  /** The first lines of the data. */
  readonly sample: readonly string[];
}

interface Row {
  readonly line: string;
  readonly cells: string[];
  readonly end: number;
  readonly isComment: boolean;
}

/** The likelier first. */
const DELIMITERS = ["\t", ";", ",", "|", ...GAPS];
const decoded = (text: string) => (/[\x80-\xff]/.test(text) ? decodeText(Buffer.from(text, "latin1")) : text).trim();

/** The cells from `start` and where the row ends; nothing if a quotation mark is wrong. */
function delimited(text: string, start: number, delimiter: string): [cells: string[], end: number] | undefined {
  const cells: string[] = [];
  const plain = new RegExp(`[^${delimiter}\\r\\n]*`, "y");
  for (let p = start; cells.length <= LIMITS.columns; p++) {
    let first = p;
    while (text[first] === " ") first++;
    let closing = first;
    if (text[first] === '"') {
      do closing = text.indexOf('"', closing + 1) + 1;
      while (closing > 0 && text[closing] === '"');
      if (closing === 0) return undefined;
    }
    plain.lastIndex = closing;
    const rest = (plain.exec(text) as RegExpExecArray)[0];
    if (closing > first && rest.trim() !== "") return undefined;
    cells.push(closing > first ? text.slice(first + 1, closing - 1).replaceAll('""', '"') : rest);
    if (text[(p = closing + rest.length)] !== delimiter) return [cells, p];
  }
  return [cells, text.length];
}

function firstRows(text: string, start: number, delimiter: string): Row[] {
  const rows: Row[] = [];
  const restOfLine = /[^\r\n]*/y;
  for (let p = start, filled = 0; p < text.length && filled < HEAD_ROWS && rows.length < 100 * HEAD_ROWS;) {
    restOfLine.lastIndex = p;
    const line = (restOfLine.exec(text) as RegExpExecArray)[0];
    const isComment = /^#(?!N\/A)/.test(line);
    const own = isComment ? line.replace(/^#+ */, "") : line;
    const found = delimiter.length > 1 ? undefined : delimited(isComment ? own : text, isComment ? 0 : p, delimiter);
    const cells =
      found?.[0] ??
      (delimiter.length > 1
        ? wordsOf(own, delimiter as Gap).map(({ text }) => text)
        : own.split(delimiter, LIMITS.columns));
    const last = found && !isComment ? found[1] : p + line.length;
    p = Math.min(text.length, last + (text.startsWith("\r\n", last) ? 2 : 1));
    rows.push({ line, cells: cells.map(decoded), end: p, isComment });
    if (!isComment && line.trim() !== "") filled++;
  }
  return rows;
}

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best), [0, 0])[0];
}

/** How a text splits at one delimiter. `rank` orders the trials: its first entries count most. */
function trial(text: string, start: number, delimiter: string, names: readonly string[]) {
  const rows = firstRows(text, start, delimiter);
  const filled = rows.filter((row) => filledCells(row.cells) > 0);
  // Where nearly all lines start with #, they are data: stations may well be called #1, #2 and so on.
  const comments = filled.filter((row) => !row.isComment).length > 1 || filled.length < 3;
  const data = filled.filter((row) => !comments || !row.isComment);
  const width = commonest(data.slice(data.length >> 1).map(({ cells }) => cells.length));
  const among = (keep: (row: Row) => boolean) =>
    findHeader(
      rows.map((row) => (keep(row) ? row.cells : undefined)),
      names,
    );
  const fits = ({ cells }: Row) => width > 1 && Math.abs(cells.length - width) <= 1;
  const inOrder = [among((row) => fits(row) && !row.isComment), among(fits), among((row) => !row.isComment)].filter(
    (found) => found !== undefined,
  );
  const header = inOrder.find(({ known }) => known > 0) ?? inOrder.at(0);
  if (!header) return undefined;
  const named = rows[header.index];
  const below = rows.slice(header.index + 1).filter((row) => data.includes(row));
  const exact = below.filter(({ cells }) => cells.length === named.cells.length).length;
  const rank = [Number(header.known > 0 && width > 1), header.known, Number(fits(named)), exact / (below.length || 1)];
  return { delimiter, rows, index: header.index, known: header.known, below, comments, rank };
}

/** The header with as many names as the rows have cells, where the difference is one of habit. */
function fitted(names: string[], below: readonly Row[], isAligned: boolean): string[] {
  const all = (test: (row: Row, k: number) => boolean) => below.length > 0 && below.every(test);
  // R writes the rows' names without a name of their own.
  const isRowName = ({ cells, line }: Row, k: number) =>
    cells.length === names.length + 1 &&
    (isAligned || line.startsWith('"')) &&
    /^\d+$/.test(cells[0]) &&
    cells[0] !== below[k - 1]?.cells[0];
  if (all(isRowName) && !all(({ cells }) => cells.at(-1) === "")) return ["", ...names];
  const length = names.findLastIndex((name) => name !== "") + 1;
  return all(({ cells }) => cells.slice(length).join("") === "") ? names.slice(0, length) : names;
}

/** `names` are columns that the header is likely to have. */
export function dialectOf(name: string, text: string, names: readonly string[]): Dialect {
  const [preamble, declared] = /^(?:\xef\xbb\xbf)*(?:"?sep=([\t;,|])"?[,;]*(?:\r\n?|\n))?/i.exec(
    text,
  ) as RegExpExecArray;
  const delimiters = declared ? [declared] : DELIMITERS.filter((mark) => mark.length > 1 || text.includes(mark));
  let best: ReturnType<typeof trial>;
  for (const delimiter of delimiters) {
    if (delimiter.length > 1 && best && best.known > 1 && best.rank[3] > 0.9) break;
    const next = trial(text, preamble.length, delimiter, names);
    const ahead = next?.rank.map((value, k) => value - (best?.rank[k] ?? -1)).find((lead) => lead !== 0) ?? 0;
    if (ahead > 0) best = next;
  }
  const firstLine = decoded(/[^\r\n]+/.exec(text.slice(preamble.length, 1000))?.[0] ?? "");
  if (!best && text.slice(preamble.length).trim() === "") throw new InputError(`${name} is empty.`);
  if (!best || (best.known === 0 && best.rows[best.index].cells.filter(isNumeral).length > 1)) {
    throw new InputError(
      `${name} has no row that names the columns, separated by commas, semicolons, tabs or spaces. ` +
        `It starts with ${quote(firstLine)}.`,
    );
  }

  const { rows, index, delimiter, comments } = best;
  requireWithin(name, rows[index].cells.length, LIMITS.columns, "columns");
  const hasUnits = best.below.length > 1 && isUnitsRow(best.below[0].cells, best.below[1].cells);
  const below = best.below.slice(Number(hasUnits));
  const last = hasUnits ? rows.indexOf(best.below[0]) : index;
  const marks = new Set(below.flatMap(({ cells }) => cells.slice(0, 100).map(markOf)));
  const header = fitted(rows[index].cells, below, delimiter.length > 1);
  return {
    header,
    trailing:
      rows[index].cells.length > header.length ||
      2 * below.filter(({ cells }) => cells.length > header.length).length >= below.length,
    delimiter,
    comments,
    start: rows[last].end,
    rowsBefore: last + 1 + Number(declared !== undefined),
    titles: rows.slice(0, index).filter(({ cells }) => filledCells(cells) > 0).length,
    units: hasUnits ? best.below[0].cells : undefined,
    marks: (["point", "comma"] as const).filter((mark) => marks.has(mark)),
    sample: below.map(({ line }) => line),
  };
}
