import { DAY_MS } from "../inference/calendar.js";
import type { Column } from "../inference/table.js";
import { isMissing, parseDate, parseNumber, quote } from "./cells.js";

/** A `time` is numbers or dates, and a `covariate` numbers or a category, whichever the column holds. */
export type ColumnForm = "number" | "time" | "covariate" | "category";

/** Numbers that are appended one by one. Blocks spare the copying, and the double room, of a growing array. */
export class NumberList {
  length = 0;
  private readonly blocks: Float64Array[] = [];
  private block = new Float64Array(0);
  private used = 0;

  push(value: number): void {
    if (this.used === this.block.length) this.grow();
    this.block[this.used++] = value;
    this.length++;
  }

  append(values: Float64Array | Int32Array): void {
    for (let done = 0; done < values.length;) {
      if (this.used === this.block.length) this.grow();
      const piece = values.subarray(done, done + this.block.length - this.used);
      this.block.set(piece, this.used);
      this.used += piece.length;
      this.length += piece.length;
      done += piece.length;
    }
  }

  private grow(): void {
    this.blocks.push((this.block = new Float64Array(Math.min(1 << 20, Math.max(1024, 2 * this.length)))));
    this.used = 0;
  }

  into<T extends Float64Array | Int32Array>(array: T): T {
    let offset = 0;
    for (const block of this.blocks) {
      array.set(block.subarray(0, this.length - offset), offset);
      offset += block.length;
    }
    return array;
  }

  toArray(): Float64Array {
    return this.into(new Float64Array(this.length));
  }

  /** Moves the numbers into `array`, and starts afresh. */
  drain<T extends Float64Array | Int32Array = Float64Array>(array = new Float64Array(this.length) as T): T {
    this.into(array);
    this.blocks.splice(0, this.blocks.length - 1);
    this.length = this.used = 0;
    return array;
  }
}

export interface ColumnHead extends Omit<Column, "values"> {
  /** Which of the readings holds. */
  readonly reading: number;
}

export interface ColumnBuilder {
  /** A cell is text from a file, or any value from a caller. */
  push(cell: unknown, rowNumber: number): void;
  /** Whether a number may now stand for the text that spells it. Then `pushAll` takes many finite ones at once. */
  takesNumbers(): boolean;
  pushAll(numbers: Float64Array): void;
  /** The rows since the last call, in each reading that is still possible. */
  drain(): Float64Array[];
  /** What the whole column turned out to be. */
  finish(): ColumnHead;
}

/** Throws the error for a row of the column at hand. */
export type Refuse = (rowNumber: number, problem: string) => never;

export const MOST_LEVELS = 200;

export const cellText = (cell: unknown): string =>
  cell === null || cell === undefined
    ? ""
    : cell instanceof Date
      ? (cell.toJSON() ?? "Invalid Date")
      : String(cell).trim();

function numberOf(cell: unknown): number {
  if (typeof cell === "number") return Number.isFinite(cell) ? cell : NaN;
  return parseNumber(typeof cell === "string" ? cell : cellText(cell));
}

const notANumber = (text: string) =>
  `${quote(text)} is not a number.${/^-?\d+,\d+$/.test(text) ? " Write decimals with a point." : ""}`;

function numberBuilder(name: string, refuse: Refuse): ColumnBuilder {
  const values = new NumberList();
  return {
    push(cell, row) {
      const value = numberOf(cell);
      if (Number.isNaN(value) && !isMissing(cellText(cell))) refuse(row, notANumber(cellText(cell)));
      values.push(value);
    },
    takesNumbers: () => true,
    pushAll: (numbers) => values.append(numbers),
    drain: () => [values.drain()],
    finish: () => ({ name, kind: "number", reading: 0, levels: [] }),
  };
}

function timeBuilder(name: string, refuse: Refuse): ColumnBuilder {
  const values = new NumberList();
  const known = new Map<unknown, number>();
  let kind: "number" | "date" | undefined;
  let last: unknown = Symbol();
  let lastValue = NaN;

  function parse(cell: unknown, row: number): number {
    const text = cellText(cell);
    if (isMissing(text)) return NaN;
    const number = numberOf(cell);
    const value = cell instanceof Date ? cell.getTime() / DAY_MS : Number.isNaN(number) ? parseDate(text) : number;
    if (Number.isNaN(value)) refuse(row, `${quote(text)} is neither a number nor an ISO date such as 2021-03-04.`);
    const found = Number.isNaN(number) ? "date" : "number";
    if (found !== (kind ??= found)) refuse(row, `${quote(text)} is a ${found}, but the rows above hold ${kind}s.`);
    return value;
  }

  return {
    push(cell, row) {
      if (cell !== last) {
        lastValue = known.get(cell) ?? parse(cell, row);
        last = cell;
        if (typeof cell === "string" && known.size < 100_000) known.set(cell, lastValue);
      }
      values.push(lastValue);
    },
    takesNumbers: () => kind === "number",
    pushAll: (numbers) => values.append(numbers),
    drain: () => [values.drain()],
    finish: () => ({ name, kind: kind ?? "number", reading: 0, levels: [] }),
  };
}

/** Keeps both readings until the end. Where most cells are numbers, any other text is a mistake and not a level. */
function covariateBuilder(name: string, refuse: Refuse, isCategory: boolean): ColumnBuilder {
  const numbers = new NumberList();
  const levels = new Map<string, number>();
  let codes: NumberList | undefined = new NumberList();
  let [numeric, textual, overflowRow] = [0, 0, 0];
  let firstText: [row: number, text: string] | undefined;
  return {
    push(cell, row) {
      const value = numberOf(cell);
      numbers.push(value);
      const text = codes || Number.isNaN(value) ? cellText(cell) : "0";
      if (isMissing(text)) return codes?.push(NaN);
      // Decimal commas are numbers gone wrong, however many there are.
      if (!Number.isNaN(value) || /^-?\d+,\d+$/.test(text)) numeric++;
      else textual++;
      if (Number.isNaN(value)) firstText ??= [row, text];
      if (!codes) return;
      if (!levels.has(text)) levels.set(text, levels.size);
      codes.push(levels.get(text) as number);
      if (levels.size > MOST_LEVELS && !isCategory) [codes, overflowRow] = [undefined, row];
    },
    takesNumbers: () => !codes,
    pushAll(values) {
      numbers.append(values);
      numeric += values.length;
    },
    drain: () => (codes ? [numbers.drain(), codes.drain()] : [numbers.drain()]),
    finish() {
      if (!isCategory && textual <= numeric) {
        if (firstText) refuse(firstText[0], notANumber(firstText[1]));
        return { name, kind: "number", reading: 0, levels: [] };
      }
      if (!codes)
        return refuse(overflowRow, `the column holds text, and has over ${MOST_LEVELS} categories by this row.`);
      return { name, kind: "category", reading: 1, levels: [...levels.keys()] };
    },
  };
}

export function columnBuilder(name: string, form: ColumnForm, refuse: Refuse): ColumnBuilder {
  if (form === "number") return numberBuilder(name, refuse);
  return form === "time" ? timeBuilder(name, refuse) : covariateBuilder(name, refuse, form === "category");
}
