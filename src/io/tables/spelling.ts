// How a column spells its numbers and dates. It is settled before the first cell that depends on it is taken: by the
// cells at hand, or where those allow two readings, by reading ahead.
import { noRemarks, remark, type Remarks } from "../../inference/remarks.js";

import { cellText, isMissingNumber, isNumeral, markOf, quote, type DecimalMark } from "../cells.js";
import { DATE_ORDERS, parseDate, parsePackedDate, type DateOrder } from "../dates.js";
import type { Cells, Source } from "./source.js";

export const DATE_FORMATS = ["dmy", "mdy", "ymd", "excel", "unix", "number"] as const;

/** What the user says of doubtful cells. */
export interface SpellingOptions {
  readonly decimal?: DecimalMark;
  readonly dateFormat?: (typeof DATE_FORMATS)[number];
  /** Cells that stand for no value. */
  readonly missing?: readonly string[];
}

export interface Spelling {
  /** Absent until a cell shows it, and "unclear" if none does. `markShownBy` is that cell. */
  mark?: DecimalMark | "unclear";
  markShownBy?: string;
  /** What a number in a column of times is. Absent until the first time is met. */
  numbersAre?: "number" | "packed" | "excel" | "unix";
  /** The orders that all the dates so far allow. */
  orders: readonly DateOrder[];
}

/** A column of one source. */
export interface ColumnAt {
  readonly source: Source;
  readonly index: number;
}

/** The column of the time in all of several files, and once they were looked at the orders that they allow. */
export interface Elsewhere {
  columns(): AsyncIterable<ColumnAt>;
  orders?: readonly DateOrder[];
}

export interface SpelledColumn extends ColumnAt {
  readonly name: string;
  readonly spelling: Spelling;
  readonly isTime: boolean;
  /** No angle reaches a thousand, so 91.404 and 91,404 are the same. */
  readonly isAngle: boolean;
  readonly elsewhere?: Elsewhere;
}

export function startingSpelling({ dateFormat }: SpellingOptions): Spelling {
  const order = DATE_ORDERS.find((one) => one === dateFormat);
  return {
    orders: order ? [order] : DATE_ORDERS,
    numbersAre: order ? undefined : (dateFormat as Spelling["numbersAre"]),
  };
}

async function* wholeColumn({ source, index }: ColumnAt, signal?: AbortSignal): AsyncGenerator<[Cells, number]> {
  for await (const cells of source.pieces([index], noRemarks())) {
    signal?.throwIfAborted();
    yield [cells, index];
  }
}

/** The first cell that shows the decimal mark, or else the first that would need it. */
function markAmong(
  cells: Cells,
  column: number,
  whole: Float64Array = new Float64Array(cells.count),
): [mark: DecimalMark | "either", text: string] | undefined {
  // The first rows mostly tell. Trying a whole piece in vain would also teach the compiler the wrong paths.
  const few = Math.min(16, cells.count);
  cells.numbers(column, 0, whole.subarray(0, few));
  let doubtful: string | undefined;
  for (let row = 0, before: unknown; row < whole.length; row++) {
    if (row === few) cells.numbers(column, few, whole.subarray(few));
    if (!Number.isNaN(whole[row])) continue;
    const cell = cells.cell(row, column);
    if (cell === before || typeof cell !== "string") continue;
    const mark = markOf(((before = cell), cell.trim()));
    if (mark === "either") doubtful ??= cell.trim();
    else if (mark) return [mark, cell.trim()];
  }
  return doubtful === undefined ? undefined : ["either", doubtful];
}

/** What the rest of the file suggests for a column that has nothing but cells like `text`. */
function likelyMark({ text: file }: Source, text: string): DecimalMark | "unclear" {
  const [point, comma] = (["point", "comma"] as const).map((mark) => file?.marks.includes(mark) ?? false);
  if (comma) return point ? "unclear" : "comma";
  if (text.includes(".")) return file?.delimiter === ";" && !point ? "unclear" : "point";
  return point && file?.delimiter !== ";" ? "point" : "unclear";
}

export interface Settling extends SpellingOptions {
  readonly remarks: Remarks;
  readonly signal?: AbortSignal;
}

async function settleMark(
  column: SpelledColumn,
  cells: Cells,
  whole: Float64Array,
  { decimal, remarks, signal }: Settling,
): Promise<void> {
  const { spelling, source, name } = column;
  const [shown, text] = markAmong(cells, column.index, whole) ?? [];
  if (text === undefined) return;
  const settle = (mark: Spelling["mark"], markShownBy?: string) => void Object.assign(spelling, { mark, markShownBy });
  if (shown !== "either") return settle(shown, text);
  const written = text.includes(".") ? "point" : "comma";
  const likely = decimal ?? likelyMark(source, text);
  if (column.isAngle || (source.text?.delimiter === "," && likely === "point" && written === "point"))
    return settle(written, text);
  for await (const piece of wholeColumn(column, signal)) {
    const [mark, by] = markAmong(...piece) ?? [];
    if (mark === "point" || mark === "comma") return settle(mark, by);
  }
  if (!decimal && likely !== "unclear" && likely !== written) {
    const reading = `${quote(text)} in column ${name} is read as ${text.replace(/\D/g, "")}, going by the other columns`;
    remark(remarks.warnings, `${source.name}: ${reading}. If its mark is a decimal one, give --decimal ${written}.`);
  }
  settle(likely);
}

/** The different texts of a column that are not missing. Of very many, some come twice. */
async function* distinctTexts(column: ColumnAt, signal?: AbortSignal): AsyncGenerator<string[]> {
  const seen = new Set<unknown>();
  for await (const [cells, index] of wholeColumn(column, signal)) {
    const texts: string[] = [];
    for (let row = 0, before: unknown; row < cells.count; row++) {
      const cell = cells.cell(row, index);
      if (cell !== before && !seen.has((before = cell))) texts.push((seen.add(cell), cellText(cell)));
    }
    if (seen.size > 1e5) seen.clear();
    yield texts.filter((text) => !isMissingNumber(text));
  }
}

/** The orders under which a text is a date, and whether they make it different ones. */
export function readingsOf(text: string, orders: readonly DateOrder[]): { orders: DateOrder[]; days: number[] } {
  const days = orders.map((order) => parseDate(text, order));
  return {
    orders: orders.filter((_, k) => !Number.isNaN(days[k])),
    days: [...new Set(days)].filter((day) => !Number.isNaN(day)),
  };
}

/** Dates such as 03/04/2021 and 03-Apr-21, whose parts could be in several orders. */
const needsOrder = (text: string) => /^\D*\d\d?([-/. ]+\d\d?[-/. ]+\d\d|\W*\p{L}{3,}\W*\d\d(?!\d))/u.test(text);

/** Those of the `orders` that a column's dates allow. It reads on until they leave no doubt. */
async function ordersIn(
  column: ColumnAt,
  orders: readonly DateOrder[],
  signal?: AbortSignal,
): Promise<readonly DateOrder[]> {
  for await (const texts of distinctTexts(column, signal)) {
    for (const text of texts.filter(needsOrder)) {
      const allowed = readingsOf(text, orders).orders;
      if (allowed.length > 0) orders = allowed;
      // With the month in words, the two orders that end on the year are one.
      if (orders.length === 1 || (orders.join() === "dmy,mdy" && /^\d+\W*\p{L}{3}/u.test(text)))
        return orders.slice(0, 1);
    }
  }
  return orders;
}

async function settleOrder(column: SpelledColumn, signal?: AbortSignal): Promise<void> {
  const { spelling, elsewhere } = column;
  spelling.orders = await ordersIn(column, spelling.orders, signal);
  if (spelling.orders.length === 1 || !elsewhere) return;
  if (!elsewhere.orders) {
    let orders = spelling.orders;
    for await (const other of elsewhere.columns())
      if ((orders = await ordersIn(other, orders, signal)).length === 1) break;
    elsewhere.orders = orders;
  }
  const shared = spelling.orders.filter((order) => elsewhere.orders?.includes(order));
  if (shared.length > 0) spelling.orders = shared;
}

/** Whether nearly all of a column's first thousand different numbers are dates such as 20210304. */
async function holdsPackedDates(column: ColumnAt, signal?: AbortSignal): Promise<boolean> {
  let [all, dates] = [0, 0];
  for await (const texts of distinctTexts(column, signal)) {
    all += texts.length;
    dates += texts.filter((text) => !Number.isNaN(parsePackedDate(text))).length;
    if (all >= 1000) break;
  }
  return dates >= 0.8 * all;
}

async function settleTime(column: SpelledColumn, cells: Cells, { remarks, signal, missing }: Settling): Promise<void> {
  const { spelling, source, name } = column;
  let text = "";
  const isAbsent = () => isMissingNumber(text) || missing?.includes(text);
  for (let row = 0; row < cells.count && isAbsent(); row++) text = cellText(cells.cell(row, column.index));
  if (isAbsent()) return;
  if (isNumeral(text)) {
    const isPacked = !Number.isNaN(parsePackedDate(text)) && (await holdsPackedDates(column, signal));
    spelling.numbersAre = isPacked ? "packed" : "number";
    if (isPacked)
      remark(remarks.notes, `Column ${name} is read as dates. If it holds plain numbers, give --date-format number.`);
    return;
  }
  spelling.numbersAre = "number";
  if (/^\d{4}\D/.test(text)) return;
  if (needsOrder(text) && spelling.orders.length > 1) await settleOrder(column, signal);
  if (!/\d{4}/.test(text.split(/\d:/)[0]))
    remark(remarks.notes, `${source.name}: years of two digits are taken to lie from 1950 to 2049.`);
}

/** Settles as much of a column's spelling as these cells need. If no mark is needed yet, `whole` gets their numbers. */
export async function settle(
  column: SpelledColumn,
  cells: Cells,
  whole: Float64Array,
  settling: Settling,
): Promise<void> {
  const { spelling, isTime } = column;
  if (isTime && !spelling.numbersAre) await settleTime(column, cells, settling);
  if (!spelling.mark) await settleMark(column, cells, whole, settling);
}

/** Whether two parts of a column were read in one way. */
export const spelledAlike = (a: Spelling, b: Spelling): boolean =>
  (["mark", "numbersAre"] as const).every((key) => !a[key] || !b[key] || a[key] === b[key]) &&
  a.orders.some((order) => b.orders.includes(order));
