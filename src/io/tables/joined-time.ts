import { InputError } from "../../errors.js";
import { cellText, isMissingNumber } from "../cells.js";
import { parseDate } from "../dates.js";
import { besideColumns } from "./column-cells.js";
import { columnIndex, hasColumn, normalName } from "./names.js";
import type { Source } from "./source.js";

/** By their names. An m is a month, unless an hour comes before it. */
const PARTS = {
  year: /^(y|yr|yyyy|year)$/,
  month: /^(mm?|mo|mon|month)$/,
  dayOfYear: /^(doy|yday|jday|day.?of.?year|julian.?(day)?)$/,
  day: /^(dd?|dy|day)$/,
  hour: /^(hh?|hr|hour)$/,
  minute: /^(mm?|mi|min|minute)$/,
  second: /^(ss?|sec|second)$/,
};

type Part = keyof typeof PARTS | "date" | "clock";

/** A column of another name is the date if it comes first, and otherwise the time of day. */
function partsOf(names: readonly string[]): Part[] {
  const parts: Part[] = [];
  for (const name of names) {
    const known = (Object.keys(PARTS) as (keyof typeof PARTS)[]).find(
      (part) =>
        PARTS[part].test(normalName(name)) && !parts.includes(part) && !(part === "month" && parts.includes("hour")),
    );
    parts.push(known ?? (parts.length === 0 ? "date" : "clock"));
  }
  const order = ["date", "year", "month", "dayOfYear", "day", "clock", "hour", "minute", "second"];
  const sorted = parts.toSorted((a, b) => order.indexOf(a) - order.indexOf(b)).join(" ");
  if (/^(year month$|(date|year dayOfYear|year month day)( clock| hour( minute( second)?)?)?$)/.test(sorted))
    return parts;
  throw new InputError(
    `--time ${names.join()} makes no time. Give a date and a time of day, or columns named year, month and day or ` +
      `year and doy, and then perhaps hour, minute and second.`,
  );
}

/** 9, 0930 and 9:30. Of a whole instant only the time counts: spreadsheets put a day in 1899 before it. */
function clockOf(text: string, isHour: boolean): string {
  if (/^\d{1,6}$/.test(text))
    return isHour && text.length < 3
      ? `${text}:00`
      : text.padStart(text.length > 4 ? 6 : 4, "0").replace(/\d\d(?=\d)/g, "$&:");
  return Number.isNaN(parseDate(text)) ? text : (/\d\d?:\d.*/.exec(text)?.[0] ?? "0:00");
}

function join({
  date,
  year,
  month,
  dayOfYear,
  day,
  clock,
  hour,
  minute,
  second = "0",
}: Partial<Record<Part, string>>): string {
  const when =
    date ??
    [year, dayOfYear?.padStart(3, "0"), month?.padStart(/^\d/.test(month) ? 2 : 0, "0"), day].filter(Boolean).join("-");
  if (minute !== undefined) return `${when} ${hour}:${minute.padStart(2, "0")}:${second.replace(/^\d\b/, "0$&")}`;
  return (clock ?? hour) === undefined ? when : `${when} ${clockOf((clock ?? hour) as string, hour !== undefined)}`;
}

/**
 * Where `time` lists several columns, as "year,month,day" does, the source with a column of that name. `named` are the
 * columns that the user named.
 */
export function withJoinedTime(source: Source, time: string | undefined, named: readonly string[]): Source {
  if (!time?.includes(",") || hasColumn(source.header, time)) return source;
  const names = time.split(",");
  const [indices, parts] = [names.map((name) => columnIndex(source, name)), partsOf(names)];
  const isGuess = !names.every((name) => named.includes(name));
  const width = source.header.length;
  function timeOf(texts: readonly string[]): string {
    // A column that is called time may count the steps, and then is no time of day.
    if (isGuess && /^\d{1,3}$/.test(texts[parts.indexOf("clock")]))
      throw new InputError(
        `${source.name}: the time column could be ${names.join(" or ")}. Say which with --time, or give --time ${time}.`,
      );
    return texts.some(isMissingNumber) ? "" : join(Object.fromEntries(parts.map((part, k) => [part, texts[k]])));
  }
  return {
    ...source,
    header: [...source.header, time],
    divisible: undefined,
    async *pieces(columns, remarks) {
      for await (const cells of source.pieces(
        [...new Set([...indices, ...columns.filter((k) => k < width)])],
        remarks,
      )) {
        let [before, joined] = [new Array<unknown>(), ""];
        function cell(row: number): string {
          if (indices.some((k, j) => cells.cell(row, k) !== before[j]))
            joined = timeOf((before = indices.map((k) => cells.cell(row, k))).map(cellText));
          return joined;
        }
        yield besideColumns(cells, width, { cell, numbers: (_, __, out) => out.fill(NaN) });
      }
    },
  };
}
