import { DAY_MS, formatDate } from "../../inference/calendar.js";
import type { Column } from "../../inference/table.js";
import { cellText, isMissing, isMissingNumber, isNumeral, markOf, parseNumber, parseSpelled, quote } from "../cells.js";
import { DATE_ORDERS, fromSerial, parsePackedDate } from "../dates.js";
import { NumberList } from "../number-list.js";
import { readingsOf, type Spelling } from "./spelling.js";

/**
 * A `time` is numbers or dates, and a `covariate` numbers or a category, whichever the column holds. An `outcome` is
 * numbers, or words for 1 and 0.
 */
export type ColumnForm = "number" | "outcome" | "time" | "covariate" | "category";

export interface ColumnHead extends Omit<Column, "values"> {
  /** Which of the readings holds. */
  readonly reading: number;
}

export interface ColumnBuilder {
  /** A cell is text from a file, or any value from a caller. Returns its value as a number, or NaN. */
  push(cell: unknown, spelling: Spelling): number;
  /** Whether it holds dates, so that no decimal mark need be sought. */
  holdsDates?(): boolean;
  /** Whether a number may now stand for the text that spells it. Then `pushAll` takes many finite ones at once. */
  takesNumbers(spelling: Spelling): boolean;
  pushAll(numbers: Float64Array): void;
  /** The rows since the last call, in each reading that is still possible. */
  drain(): Float64Array[];
  /** What the whole column turned out to be. */
  finish(): ColumnHead;
}

export interface ColumnContext {
  readonly name: string;
  /** The error that blames the cell that is being pushed. */
  blame(problem: string): Error;
  /** Words that stand for no value. */
  readonly missing: ReadonlySet<string>;
}

export const MOST_LEVELS = 200;

function numberOf(cell: unknown, { mark }: Spelling): number {
  if (typeof cell === "number") return Number.isFinite(cell) ? cell : NaN;
  const text = cellText(cell);
  if (mark === "unclear" && markOf(text)) return NaN;
  const plain = mark === "comma" ? NaN : parseNumber(text);
  return Number.isNaN(plain) ? parseSpelled(text, mark === "comma" ? mark : "point") : plain;
}

function notANumber(text: string, { mark, markShownBy }: Spelling): string {
  if (!isNumeral(text)) {
    const isWord = /^\P{Nd}{1,20}$/u.test(text) && !/^-?inf/i.test(text);
    return `${quote(text)} is not a number.${isWord ? ` If it stands for no value, give --missing ${quote(text)}.` : ""}`;
  }
  if (mark === "unclear") {
    const [point, comma] = (["point", "comma"] as const).map((one) => parseSpelled(text, one));
    return `${quote(text)} could be ${point} or ${comma}, and no cell of the column tells. Give --decimal point or --decimal comma.`;
  }
  const other = mark === "comma" ? "point" : "comma";
  return `${quote(text)} needs a decimal ${other}, but ${quote(markShownBy ?? "")} has a decimal ${mark}. Use one of them throughout.`;
}

const OUTCOMES = new Map(Object.entries({ true: 1, yes: 1, false: 0, no: 0 }));

function numberBuilder({ name, blame, missing }: ColumnContext, words?: ReadonlyMap<string, number>): ColumnBuilder {
  const values = new NumberList();
  return {
    push(cell, spelling) {
      let value = numberOf(cell, spelling);
      if (Number.isNaN(value) && !missing.has(cellText(cell))) value = words?.get(cellText(cell).toLowerCase()) ?? NaN;
      if (Number.isNaN(value) && !isMissingNumber(cellText(cell)) && !missing.has(cellText(cell)))
        throw blame(notANumber(cellText(cell), spelling));
      values.push(value);
      return value;
    },
    takesNumbers: () => true,
    pushAll: (numbers) => values.append(numbers),
    drain: () => [values.drain()],
    finish: () => ({ name, kind: "number", reading: 0, levels: [] }),
  };
}

const ORDER_WORDS = { dmy: "the day", mdy: "the month", ymd: "the year" };

/** A date in days. It narrows the orders that the column may have. */
function dateOf(text: string, spelling: Spelling, blame: ColumnContext["blame"]): number {
  const isYearFirst = /^\d{4}\D/.test(text);
  const { orders, days } = readingsOf(text, isYearFirst ? ["ymd"] : spelling.orders);
  if (days.length > 1) {
    const dates = days.map(formatDate).join(" or ");
    const options = orders.map((order) => `--date-format ${order}`).join(" or ");
    throw blame(`${quote(text)} could be ${dates}, and no date of the column tells. Give ${options}.`);
  }
  if (days.length === 0) {
    const [other] = readingsOf(text, DATE_ORDERS).orders;
    throw blame(
      other
        ? `${quote(text)} has ${ORDER_WORDS[other]} first, but the column's dates have ${ORDER_WORDS[spelling.orders[0]]} first. Write all in one way, or check --date-format.`
        : `${quote(text)} is neither a number nor a date that exists, such as 2021-03-04, 4 Mar 2021 or 2021-03-04 12:00+01:00.`,
    );
  }
  if (!isYearFirst) spelling.orders = orders;
  return days[0];
}

const FROM_NUMBER = {
  packed: (number: number) => parsePackedDate(String(number)),
  excel: (number: number) => fromSerial(number),
  unix: (number: number) => number / 86_400,
};

/** The days that a Date can hold, with room to spare. */
const MOST_DAYS = 9e7;

function timeBuilder({ name, blame, missing }: ColumnContext): ColumnBuilder {
  const values = new NumberList();
  const known = new Map<unknown, number>();
  let kind: "number" | "date" | undefined;
  let [last, lastValue, lastSpelling] = [Symbol() as unknown, NaN, undefined as Spelling | undefined];

  function parse(cell: unknown, spelling: Spelling): number {
    if (cell instanceof Date && kind === "date" && Math.abs(cell.getTime()) < MOST_DAYS * DAY_MS)
      return cell.getTime() / DAY_MS;
    const text = cellText(cell);
    if (isMissingNumber(text) || missing.has(text)) return NaN;
    const { numbersAre = "number" } = spelling;
    const number = numberOf(cell, spelling);
    if (Number.isNaN(number) && isNumeral(text)) throw blame(notANumber(text, spelling));
    const found = Number.isNaN(number) || numbersAre !== "number" ? "date" : "number";
    const value = Number.isNaN(number)
      ? dateOf(text, spelling, blame)
      : numbersAre === "number"
        ? number
        : FROM_NUMBER[numbersAre](number);
    if (found === "date" && !(Math.abs(value) < MOST_DAYS)) throw blame(`${quote(text)} is no date that exists.`);
    if (found !== (kind ??= found)) throw blame(`${quote(text)} is a ${found}, but the rows above hold ${kind}s.`);
    return value;
  }

  return {
    push(cell, spelling) {
      if (spelling !== lastSpelling) [last, lastSpelling] = [known.clear(), spelling];
      if (cell !== last || cell === undefined) {
        lastValue = known.get(cell) ?? parse(cell, spelling);
        last = cell;
        if (typeof cell !== "object" && known.size < 100_000) known.set(cell, lastValue);
      }
      values.push(lastValue);
      return lastValue;
    },
    holdsDates: () => kind === "date",
    takesNumbers: ({ numbersAre }) => kind === "number" && numbersAre === "number",
    pushAll: (numbers) => values.append(numbers),
    drain: () => [values.drain()],
    finish: () => ({ name, kind: kind ?? "number", reading: 0, levels: [] }),
  };
}

/** Keeps both readings until the end. Where most cells are numbers, any other text is a mistake and not a level. */
function covariateBuilder({ name, blame, missing }: ColumnContext, isCategory: boolean): ColumnBuilder {
  const numbers = new NumberList();
  const levels = new Map<string, number>();
  let codes: NumberList | undefined = new NumberList();
  let [numeric, textual] = [0, 0];
  let [firstText, overflow]: (Error | undefined)[] = [];
  function count(cell: unknown, value: number, spelling: Spelling): void {
    const text = codes || Number.isNaN(value) ? cellText(cell) : "0";
    if (isMissing(text) || (missing.has(text) && Number.isNaN(value))) return codes?.push(NaN);
    if (!Number.isNaN(value)) numeric++;
    else if (!isMissingNumber(text)) {
      firstText ??= blame(notANumber(text, spelling));
      if (isNumeral(text)) numeric++;
      else textual++;
    }
    if (!codes) return;
    const level = /[^ -~]/.test(text) ? text.normalize() : text;
    if (!levels.has(level)) levels.set(level, levels.size);
    codes.push(levels.get(level) as number);
    if (levels.size > MOST_LEVELS && !isCategory)
      [codes, overflow] = [
        undefined,
        blame(`the column holds text, and has over ${MOST_LEVELS} categories by this row.`),
      ];
  }
  return {
    push(cell, spelling) {
      const value = numberOf(cell, spelling);
      numbers.push(value);
      count(cell, value, spelling);
      return value;
    },
    takesNumbers: () => !codes,
    pushAll(values) {
      numbers.append(values);
      numeric += values.length;
    },
    drain: () => (codes ? [numbers.drain(), codes.drain()] : [numbers.drain()]),
    finish() {
      const isNumeric = !isCategory && textual <= numeric;
      const fault = isNumeric ? firstText : overflow;
      if (fault) throw fault;
      return isNumeric
        ? { name, kind: "number", reading: 0, levels: [] }
        : { name, kind: "category", reading: 1, levels: [...levels.keys()] };
    },
  };
}

export function columnBuilder(form: ColumnForm, context: ColumnContext): ColumnBuilder {
  if (form === "number") return numberBuilder(context);
  if (form === "outcome") return numberBuilder(context, OUTCOMES);
  return form === "time" ? timeBuilder(context) : covariateBuilder(context, form === "category");
}
