import { InputError } from "../errors.js";
import { DAY_MS } from "../inference/calendar.js";
import { parseNumber, quote } from "../io/cells.js";
import { DATE_ORDERS, dayOf, type DateOrder } from "../io/dates.js";
import { readingsOf } from "../io/tables/spelling.js";

/** A time that the user gave for an option, in the form of the time column. A bare year is its first day. */
export function parseTime(text: string, dated: boolean, flag: string, dateFormat?: string): number {
  const orders = DATE_ORDERS.includes(dateFormat as DateOrder) ? [dateFormat as DateOrder] : DATE_ORDERS;
  const values = dated
    ? readingsOf(
        text.replace(/^(\d{4})(\d\d)?$/, (_, year, month = "01") => `${year}-${month}`),
        orders,
      ).days
    : [parseNumber(text)];
  if (values.length === 1 && !Number.isNaN(values[0])) return values[0];
  throw new InputError(
    `${flag} must be ${dated ? "a date such as 2021-03-04" : "a number"}, like the data's times. It is ${quote(text)}.`,
  );
}

/** The last instant that `--to` names: a bare date includes its whole day, and a bare month or year all its days. */
export function periodEnd(text: string, dated: boolean, dateFormat?: string): number {
  const start = parseTime(text, dated, "--to", dateFormat);
  if (!dated || /:|\dt\d|[ap]m$|^\d{9}/i.test(text)) return start;
  const words = text.match(/\d+|\p{L}+/gu) ?? [];
  const months = /^\d{4}$/.test(text)
    ? 12
    : /q\d/i.test(text)
      ? 3
      : /^\d{6}$/.test(text) || (words.length === 2 && !/^\d{4}-\d{3}$/.test(text))
        ? 1
        : 0;
  if (months === 0) return start + 1 - 1e-9;
  const date = new Date(start * DAY_MS);
  const next = date.getUTCMonth() + months;
  return dayOf(date.getUTCFullYear() + Math.floor(next / 12), (next % 12) + 1, 1) - 1e-9;
}
