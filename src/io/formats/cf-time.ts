// Times of the CF conventions, as days since 1970 in the calendar that the world uses.
import { DAY_MS, fromUnits, toUnits } from "../../inference/calendar.js";
import { dayOf, parseDate } from "../dates.js";

const DAYS_IN: readonly [RegExp, number][] = [
  [/^(d|days?)$/, 1],
  [/^(h|hrs?|hours?)$/, 1 / 24],
  [/^(mins?|minutes?)$/, 1 / 1440],
  [/^(s|secs?|seconds?)$/, 1 / 86_400],
  [/^(ms|msecs?|milliseconds?)$/, 1 / DAY_MS],
  [/^(us|microseconds?)$/, 1e-3 / DAY_MS],
  [/^(ns|nanoseconds?)$/, 1e-6 / DAY_MS],
  [/^weeks?$/, 7],
];

const COMMON_YEAR = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** The calendars of climate models, in which every year has these months. */
const MODEL_YEARS = new Map([
  ...["noleap", "365_day"].map((name) => [name, COMMON_YEAR] as const),
  ...["all_leap", "366_day"].map((name) => [name, COMMON_YEAR.with(1, 29)] as const),
  ["360_day", COMMON_YEAR.map(() => 30)],
]);

const sum = (lengths: readonly number[]) => lengths.reduce((a, b) => a + b, 0);

function julianDay(year: number, month: number, day: number): number {
  const [y, m] = month < 3 ? [year - 1, month + 9] : [year, month - 3];
  return 365 * y + Math.floor(y / 4) + Math.floor((153 * m + 2) / 5) + day - 719_471;
}

/**
 * A model's dates keep their names, and one without a namesake has no date. But daily data of 360 days a year, which
 * have a 30 February, are spread over the real year.
 */
function realDates(days: Float64Array, months: readonly number[], isDaily: boolean): Float64Array {
  const length = sum(months);
  if (length !== 360 || !isDaily) {
    return days.map((day) => {
      let [month, rest] = [0, day - length * Math.floor(day / length)];
      while (rest >= months[month]) rest -= months[month++];
      return dayOf(Math.floor(day / length), month + 1, Math.floor(rest) + 1) + (rest % 1);
    });
  }
  return days.map((day) => {
    const [year, rest] = [Math.floor(day / 360), day - 360 * Math.floor(day / 360)];
    const [start, end] = [dayOf(year, 1, 1), dayOf(year + 1, 1, 1)];
    return start + Math.round((Math.floor(rest) * (end - start - 1)) / 359) + (rest % 1);
  });
}

export const isModelCalendar = (calendar: string): boolean => MODEL_YEARS.has(calendar);

/**
 * What converts times in units such as "hours since 1900-1-1"; nothing if those or the calendar are not known. `sample`
 * is the first few times of the whole axis.
 */
export function timeDecoder(
  units: string,
  calendar: string,
  sample: Float64Array = new Float64Array(0),
): ((times: Float64Array) => Float64Array) | undefined {
  const parts = /^(\w+) since (\d{1,4})-(\d\d?)(?:-(\d\d?))?[ t]*(.*)$/.exec(
    units.toLowerCase().trim().replace(/\s+/g, " "),
  );
  if (!parts) return undefined;
  const [year, month, day] = [2, 3, 4].map((k) => Number(parts[k] ?? 1));
  const padded = parts[5].replace(/:(\d)(?!\d)/g, ":0$1").replace(/ 0?0:00$/, "");
  const clock = parseDate(`1970-01-01 ${padded}`.trim());
  const months = MODEL_YEARS.get(calendar);
  const isMixed = /^(standard|gregorian)$/.test(calendar);
  if (Number.isNaN(clock) || !(months || isMixed || /^(proleptic_gregorian|julian)$/.test(calendar))) return undefined;

  const perUnit = DAYS_IN.find(([names]) => names.test(parts[1]))?.[1];
  if (perUnit === undefined) {
    const unit = (["months", "years"] as const).find((name) => name.startsWith(parts[1]) && parts[1].length > 3);
    const counting = unit && { unit, shift: day - 1 + clock };
    const origin = counting && toUnits(counting, dayOf(year, month, 1) + counting.shift);
    return counting && ((times) => times.map((time) => fromUnits(counting, (origin as number) + time)));
  }
  // The standard calendar is Julian until October 1582.
  const isJulian = calendar === "julian" || (isMixed && 1e4 * year + 100 * month + day < 15_821_015);
  const origin = months
    ? year * sum(months) + sum(months.slice(0, month - 1)) + day - 1
    : (isJulian ? julianDay : dayOf)(year, month, day);
  if (Number.isNaN(origin)) return undefined;
  const isDaily = sample.some((time) => time !== sample[0] && Math.abs(time - sample[0]) * perUnit < 28);
  return (times) => {
    const days = times.map((time) => origin + Math.round((clock + time * perUnit) * 86_400) / 86_400);
    return months ? realDates(days, months, isDaily) : days;
  };
}
