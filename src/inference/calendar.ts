/** The unit in which times count. Numeric times keep their own. */
export interface Calendar {
  readonly unit: "own" | "days" | "months" | "years";
  /** For months and years: the data's dates lie this many days after the first of a month. */
  readonly shift: number;
  /** Whether any date near the middle of a month stands for that month, as in the output of climate models. */
  readonly midMonth?: boolean;
}

export const DAY_MS = 86_400_000;

function firstOfMonth(month: number): number {
  return new Date(0).setUTCFullYear(1970, month, 1) / DAY_MS;
}

/** Months since January 1970, with the days of a month as its fraction. */
function monthsOf(days: number): number {
  const date = new Date(Math.floor(days) * DAY_MS);
  const month = 12 * (date.getUTCFullYear() - 1970) + date.getUTCMonth();
  return month + (days - firstOfMonth(month)) / (firstOfMonth(month + 1) - firstOfMonth(month));
}

/** The month of a date from its 14th to its 17th, or NaN. */
function monthAround(day: number): number {
  const month = Math.floor(monthsOf(day));
  return day - firstOfMonth(month) >= 13 && day - firstOfMonth(month) < 17 ? month : NaN;
}

/**
 * Monthly if all dates fall on one day of their months, on the last, or one to a month near the middle. Yearly if they
 * fall on one day of one month.
 */
export function calendarOf(distinctDays: Float64Array): Calendar {
  const first = distinctDays[0];
  for (const shift of distinctDays.length > 1
    ? [first - firstOfMonth(Math.floor(monthsOf(first))), (first % 1) - 1]
    : []) {
    if (!distinctDays.every((day) => Number.isInteger(monthsOf(day - shift)))) continue;
    const yearly = distinctDays.every((day) => (monthsOf(day - shift) - monthsOf(first - shift)) % 12 === 0);
    return { unit: yearly ? "years" : "months", shift };
  }
  const months = distinctDays.length > 2 ? distinctDays.map(monthAround) : [NaN];
  if (months.every((month, k) => month > (months[k - 1] ?? -Infinity)))
    return { unit: "months", shift: 14, midMonth: true };
  return { unit: "days", shift: 0 };
}

/** A column's value in the calendar's unit. */
export function toUnits({ unit, shift, midMonth }: Calendar, value: number): number {
  if (midMonth && !Number.isNaN(monthAround(value))) return monthAround(value);
  return unit === "own" || unit === "days" ? value : monthsOf(value - shift) / (unit === "years" ? 12 : 1);
}

/** The inverse of `toUnits`. */
export function fromUnits({ unit, shift }: Calendar, time: number): number {
  if (unit === "own" || unit === "days") return time;
  const months = time * (unit === "years" ? 12 : 1);
  const whole = Math.floor(months + 1e-9);
  return shift + firstOfMonth(whole) + (months - whole) * (firstOfMonth(whole + 1) - firstOfMonth(whole));
}

/** An ISO date, with a time if it has one. */
export const formatDate = (days: number): string =>
  new Date(Math.round(days * DAY_MS)).toISOString().replace("T00:00:00.000Z", "").replace(".000Z", "Z");

/** A time in the calendar's unit as a user would write it. */
export function formatTime(calendar: Calendar, time: number): string {
  return calendar.unit === "own" ? String(Number(time.toPrecision(15))) : formatDate(fromUnits(calendar, time));
}
