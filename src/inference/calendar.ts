/** The unit in which times count. Numeric times keep their own. */
export interface Calendar {
  readonly unit: "own" | "days" | "months" | "years";
  /** For months and years: the data's dates lie this many days after the first of a month. */
  readonly shift: number;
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

/** Monthly if all dates fall on one day of their months or on the last, and yearly if also in one month. */
export function calendarOf(distinctDays: Float64Array): Calendar {
  const first = distinctDays[0];
  for (const shift of distinctDays.length > 1
    ? [first - firstOfMonth(Math.floor(monthsOf(first))), (first % 1) - 1]
    : []) {
    if (!distinctDays.every((day) => Number.isInteger(monthsOf(day - shift)))) continue;
    const yearly = distinctDays.every((day) => (monthsOf(day - shift) - monthsOf(first - shift)) % 12 === 0);
    return { unit: yearly ? "years" : "months", shift };
  }
  return { unit: "days", shift: 0 };
}

/** A column's value in the calendar's unit. */
export function toUnits({ unit, shift }: Calendar, value: number): number {
  return unit === "own" || unit === "days" ? value : monthsOf(value - shift) / (unit === "years" ? 12 : 1);
}

/** The inverse of `toUnits`. */
export function fromUnits({ unit, shift }: Calendar, time: number): number {
  if (unit === "own" || unit === "days") return time;
  const months = time * (unit === "years" ? 12 : 1);
  const whole = Math.floor(months + 1e-9);
  return shift + firstOfMonth(whole) + (months - whole) * (firstOfMonth(whole + 1) - firstOfMonth(whole));
}

/** A time in the calendar's unit as a user would write it: a number, or an ISO date with a time if it has one. */
export function formatTime(calendar: Calendar, time: number): string {
  if (calendar.unit === "own") return String(Number(time.toPrecision(15)));
  return new Date(Math.round(fromUnits(calendar, time) * DAY_MS))
    .toISOString()
    .replace("T00:00:00.000Z", "")
    .replace(".000Z", "Z");
}
