// Dates are days since 1970-01-01 UTC. Nothing here asks the machine for its zone, its locale or the present time.
import { DAY_MS } from "../inference/calendar.js";

export type DateOrder = "dmy" | "mdy" | "ymd";
export const DATE_ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];

/** NaN if there is no such day. */
export function dayOf(year: number, month: number, day: number): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && day <= 31 ? date.getTime() / DAY_MS : NaN;
}

/** In hours east of Greenwich. The American ones are those of RFC 5322. Names with several meanings are left out. */
// prettier-ignore
const ZONES: Record<string, number | undefined> = {
  z: 0, ut: 0, utc: 0, gmt: 0, wet: 0, west: 1, bst: 1, cet: 1, mez: 1, cest: 2, mesz: 2, eet: 2, eest: 3, msk: 3,
  sast: 2, hkt: 8, sgt: 8, awst: 8, jst: 9, kst: 9, acst: 9.5, acdt: 10.5, aest: 10, aedt: 11, nzst: 12, nzdt: 13,
  est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7, akst: -9, akdt: -8, hst: -10,
};

/** In seconds, or NaN. */
function zoneOffset(zone: string): number {
  const parts = /^(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?(?: [a-z]{3,4})?$/.exec(zone);
  if (!parts) return zone === "" ? 0 : 3600 * Number(ZONES[zone] ?? NaN);
  return Number(parts[2]) < 24 ? (parts[1] === "-" ? -60 : 60) * (60 * Number(parts[2]) + Number(parts[3] ?? 0)) : NaN;
}

const CLOCKS = [
  /(?:t|,? (?:at )?|[_:-])(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\b\.?)? ?(.*)$/,
  /(?<=\d)t(\d\d)(\d\d)?(\d\d(?:[.,]\d+)?)?()(z|[-+].*|)$/,
  /(?<=\d{8}) (\d\d)(\d\d)?(\d\d)?() ?(z|utc|)$/,
  /(?<=\d[-/.]\d+[-/.]\d+) (\d\d?)(?:\.(\d\d)(?:\.(\d\d))?)? ?(?:([ap])\.?m\b\.?)? ?(z|utc|)$/,
  /(?<=\d)()()()() ?(z|utc|gmt|(?<=\d-\d\d-\d\d)[-+]\d\d:\d\d)$/,
];

/** The text of the day, and the time of that day in UTC as a share of it. */
function splitClock(text: string): [day: string, time: number] {
  for (const pattern of CLOCKS) {
    const parts = pattern.exec(text);
    if (!parts) continue;
    const [hour, minute, second] = [1, 2, 3].map((k) => Number(parts[k]?.replace(",", ".") ?? 0));
    // As in Wed Jun 3 12:00:00 UTC 1987, the year may come last.
    const [, zone, year = ""] = /^(.*?)((?:^| )\d{4})?$/.exec(parts[5]) as RegExpExecArray;
    const clock = 3600 * (parts[4] ? (hour % 12) + (parts[4] === "p" ? 12 : 0) : hour) + 60 * minute + second;
    const valid = minute < 60 && second < 61 && clock <= 86_400 && (!parts[4] || hour <= 12);
    return [`${text.slice(0, parts.index)} ${year}`.trim(), valid ? (clock - zoneOffset(zone)) / 86_400 : NaN];
  }
  return [text, 0];
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
let foreignMonths: Map<string, number> | undefined;

/** From 1, or NaN. */
function monthNamed(word: string): number {
  const english = word.length >= 3 ? MONTHS.findIndex((month) => month.startsWith(word)) : -1;
  if (english >= 0) return english + 1;
  foreignMonths ??= new Map(
    ["de", "fr", "es", "it", "pt", "nl"].flatMap((language) =>
      (["long", "short"] as const).flatMap((month) => {
        const names = new Intl.DateTimeFormat(language, { month, timeZone: "UTC" });
        return MONTHS.map((_, k) => [names.format(Date.UTC(2001, k)).toLowerCase().replace(".", ""), k + 1] as const);
      }),
    ),
  );
  return foreignMonths.get(word) ?? NaN;
}

/** A year of two digits lies from 1950 to 2049. */
const yearOf = (digits: string) =>
  digits.length === 4 ? Number(digits) : digits.length === 2 ? Number(digits) + (digits < "50" ? 2000 : 1900) : NaN;

function withMonthName(words: readonly string[], at: number, isHyphenated: boolean, order?: DateOrder): number {
  const month = monthNamed(words[at]);
  const [first, second, ...rest] = words.toSpliced(at, 1);
  if (first === undefined || rest.length > 0) return NaN;
  // 14-Jul and Jul 14 are days without a year, and Jul-14 is a spreadsheet's month.
  if (second === undefined)
    return Number(first) > 31 || (at === 0 && isHyphenated) ? dayOf(yearOf(first), month, 1) : NaN;
  const yearFirst = first.length === 4 || (at === 1 && order === "ymd" && second.length < 4);
  return yearFirst ? dayOf(yearOf(first), month, Number(second)) : dayOf(yearOf(second), month, Number(first));
}

/** The 154th day, the third day of the 23rd week, or the second quarter. */
function countedDay(text: string): number {
  const [, year, ordinal, week, weekday = "1", quarter] =
    /^(\d{4})(?:-(\d{3})|-?w(\d\d)(?:-?([1-7]))?|[- ]?q([1-4]))$/.exec(text) ?? [];
  if (year === undefined) return NaN;
  if (quarter) return dayOf(Number(year), 3 * Number(quarter) - 2, 1);
  const [start, end] = [0, 1].map((later) => dayOf(Number(year) + later, 1, 1));
  if (ordinal) return Number(ordinal) > 0 && start + Number(ordinal) <= end ? start + Number(ordinal) - 1 : NaN;
  // The first week is that of 4 January, and day 0 was a Thursday.
  const monday = start + 3 - ((((start + 6) % 7) + 7) % 7) + 7 * (Number(week) - 1);
  return Number(week) > 0 && monday + 3 < end ? monday + Number(weekday) - 1 : NaN;
}

function parseDay(text: string, order?: DateOrder): number {
  if (/^\d{8}$/.test(text)) return parsePackedDate(text);
  if (/^\d{4}(-\d{3}$|[- ]?[wq]\d)/.test(text)) return countedDay(text);
  const plain = text.replace(/(?<=\d)(st|nd|rd|th)\b| (of|de)\b/g, "").replace(/(?<=\d)[年月日]/g, " ");
  if (!/^[\p{L}\d][-\p{L}\d/., ]*$/u.test(plain)) return NaN;
  const words: string[] = plain.match(/\d+|\p{L}+/gu) ?? [];
  const named = words.findIndex((word) => !/^\d/.test(word));
  if (named >= 0) return withMonthName(words, named, !plain.includes(" "), order);
  if (words.length === 2 && !/[.,]/.test(plain)) {
    const [year, month] = words[0].length === 4 ? words : words.toReversed();
    return year.length === 4 && month.length <= 2 ? dayOf(Number(year), Number(month), 1) : NaN;
  }
  const places = words[0].length === 4 ? "ymd" : order;
  if (words.length !== 3 || !places || plain.includes(",")) return NaN;
  const [year, month, day] = [..."ymd"].map((part) => words[places.indexOf(part)]);
  return month.length <= 2 && day.length <= 2 ? dayOf(yearOf(year), Number(month), Number(day)) : NaN;
}

/** A month, a date, or a date and time; NaN if it is none. Without an order, 03/04/2021 is none. No zone means UTC. */
export function parseDate(trimmed: string, order?: DateOrder): number {
  const iso = /^(\d{4})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)Z?)?$/.exec(trimmed);
  if (iso) return dayOf(+iso[1], +iso[2], +iso[3]) + (iso[4] ? (3600 * +iso[4] + 60 * +iso[5] + +iso[6]) / 86_400 : 0);
  if (trimmed.length > 80) return NaN;
  const text = trimmed
    .toLowerCase()
    .replace(/\s+/g, " ")
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /, "")
    .replace(/(?<=[-+][\d:]+|z) ?(\([^()]*\)|\[[^[\]]*\])$/, "");
  const [day, time] = splitClock(text);
  return parseDay(day, order) + time;
}

/** 202103, 20210304, and those with hours, minutes and seconds; or NaN. */
export function parsePackedDate(digits: string): number {
  const parts = /^(1[5-9]\d\d|2[0-4]\d\d)(\d\d)(\d\d)?(\d\d)?([0-5]\d)?([0-5]\d)?$/.exec(digits);
  if (!parts) return NaN;
  const [year, month, day = 1, hour = 0, minute = 0, second = 0] = parts.slice(1).filter(Boolean).map(Number);
  const clock = 3600 * hour + 60 * minute + second;
  return clock <= 86_400 ? dayOf(year, month, day) + clock / 86_400 : NaN;
}

/** A spreadsheet's serial number, to the millisecond. It counts a 29 February 1900. */
export function fromSerial(serial: number, from1904 = false): number {
  const days = from1904 ? serial - 24_107 : serial - (serial < 61 ? 25_568 : 25_569);
  return Math.round(days * DAY_MS) / DAY_MS;
}
