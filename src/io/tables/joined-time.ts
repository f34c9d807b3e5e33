import { InputError } from "../../errors.js";
import { noRemarks } from "../../inference/remarks.js";
import { cellText, isMissingNumber } from "../cells.js";
import { parseDate } from "../dates.js";
import { besideColumns } from "./column-cells.js";
import { TIME_PARTS } from "./column-roles.js";
import { columnIndex, hasColumn, normalName } from "./names.js";
import type { Source } from "./source.js";

type Part = keyof typeof TIME_PARTS | "date" | "clock";

/** A column of another name is the date if it comes first, and otherwise the time of day. */
function partsOf(names: readonly string[]): Part[] {
  const parts: Part[] = [];
  for (const name of names) {
    const known = (Object.keys(TIME_PARTS) as (keyof typeof TIME_PARTS)[]).find(
      (part) =>
        TIME_PARTS[part].test(normalName(name)) &&
        !parts.includes(part) &&
        !(part === "month" && parts.includes("hour")),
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

/** What plain numbers in a column of times of day are: 9 and 9.5, or 930 and 93000, or 9.30. */
type ClockForm = "hours" | "digits" | "longDigits" | "dotted";

const PLAIN = /^(\d{1,6})(?:[.,](\d+))?$/;

async function clockFormOf(source: Source, column: number): Promise<ClockForm> {
  let [longest, isPacked, isFraction, hasMinutes] = [0, false, false, false];
  for await (const cells of source.pieces([column], noRemarks())) {
    for (let row = 0; row < cells.count; row++) {
      const [, whole = "", part = "00"] = PLAIN.exec(cellText(cells.cell(row, column))) ?? [];
      longest = Math.max(longest, whole.length);
      isPacked ||= Number(whole) > 24 || whole.length > 2;
      isFraction ||= part.length !== 2 || Number(part) >= 60;
      hasMinutes ||= !/^[05]0$/.test(part);
    }
  }
  return isPacked ? (longest > 4 ? "longDigits" : "digits") : hasMinutes && !isFraction ? "dotted" : "hours";
}

/** Of a whole instant only the time counts: spreadsheets put a day in 1899 before it. */
function clockOf(text: string, form?: ClockForm): string {
  const [, whole, part = "0"] = PLAIN.exec(text) ?? [];
  if (whole === undefined) return Number.isNaN(parseDate(text)) ? text : (/\d\d?:\d.*/.exec(text)?.[0] ?? "0:00");
  if (form === "dotted") return `${whole}:${part.padStart(2, "0")}`;
  if (form === "hours")
    return `${whole}:${new Date(1000 * Math.min(3599, Math.round(3600 * Number(`0.${part}`)))).toJSON().slice(14, 19)}`;
  return whole.padStart(form === "digits" ? 4 : 6, "0").replace(/\d\d(?=\d)/g, "$&:");
}

function join(texts: Partial<Record<Part, string>>, form?: ClockForm): string {
  const { date, clock, second = "0" } = texts;
  const [year, dayOfYear, month, day, hour, minute] = (
    ["year", "dayOfYear", "month", "day", "hour", "minute"] as const
  ).map((part) => (part === "hour" && texts.minute === undefined ? texts.hour : texts[part]?.replace(/[.,]0+$/, "")));
  const own = date?.replace(/[T ]0?0:00(:00(\.0+)?)?Z?$/, "");
  // A date that has its own time of day needs no other.
  if (own?.includes(":")) return own;
  const when =
    own ??
    [year, dayOfYear?.padStart(3, "0"), month?.padStart(/^\d/.test(month) ? 2 : 0, "0"), day].filter(Boolean).join("-");
  if (minute !== undefined) return `${when} ${hour}:${minute.padStart(2, "0")}:${second.replace(/^\d\b/, "0$&")}`;
  return (clock ?? hour) === undefined ? when : `${when} ${clockOf((clock ?? hour) as string, form)}`;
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
  const clockAt = parts.includes("minute")
    ? undefined
    : indices[parts.findIndex((part) => part === "clock" || part === "hour")];
  let form: ClockForm | undefined;
  function timeOf(texts: readonly string[]): string {
    // A column that is called time may count the steps, and then is no time of day.
    if (isGuess && /^\d{1,3}$/.test(texts[parts.indexOf("clock")]))
      throw new InputError(
        `${source.name}: the time column could be ${names.join(" or ")}. Say which with --time, or give --time ${time}.`,
      );
    return texts.some(isMissingNumber) ? "" : join(Object.fromEntries(parts.map((part, k) => [part, texts[k]])), form);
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
        for (let row = 0; clockAt !== undefined && !form && row < cells.count; row++)
          if (PLAIN.test(cellText(cells.cell(row, clockAt)))) form = await clockFormOf(source, clockAt);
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
