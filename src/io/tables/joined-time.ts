import { InputError } from "../../errors.js";
import { cellText, isMissingNumber } from "../cells.js";
import { parseDate } from "../dates.js";
import { besideColumns } from "./column-cells.js";
import { columnIndex, hasColumn } from "./names.js";
import type { Source } from "./source.js";

const twoDigits = (text = "0") => text.padStart(2, "0");

/** A year with a month and perhaps a day, an hour and a minute; or a date with an hour or a time of day. */
function join(texts: readonly string[]): string {
  if (texts.some(isMissingNumber)) return "";
  const [first, second, day, hour, minute] = texts;
  if (/^\d{4}$/.test(first)) {
    const date = `${first}-${second}${day === undefined ? "" : `-${day}`}`;
    return hour === undefined ? date : `${date} ${hour.includes(":") ? hour : `${hour}:${twoDigits(minute)}`}`;
  }
  // The second column may be a whole instant, of which the first repeats the day.
  if (second.includes(":") && !Number.isNaN(parseDate(second))) return second;
  if (!/^\d+$/.test(second)) return `${first} ${second}`;
  return second.length > 2
    ? `${first} ${second.slice(0, -2)}:${second.slice(-2)}`
    : `${first} ${second}:${twoDigits(day)}`;
}

/** Where `time` lists several columns, as "year,month,day" does, the source with a column of that name. */
export function withJoinedTime(source: Source, time?: string): Source {
  if (!time?.includes(",") || hasColumn(source.header, time)) return source;
  const parts = time.split(",").map((name) => columnIndex(source, name));
  const width = source.header.length;
  return {
    ...source,
    header: [...source.header, time],
    divisible: undefined,
    async *pieces(columns, remarks) {
      for await (const cells of source.pieces([...new Set([...parts, ...columns.filter((k) => k < width)])], remarks)) {
        let [before, joined] = [new Array<unknown>(), ""];
        function cell(row: number): string {
          if (parts.some((k, j) => cells.cell(row, k) !== before[j])) {
            const texts = (before = parts.map((k) => cells.cell(row, k))).map(cellText);
            // A column that is called time may count the steps, and then is no time of day.
            if (/^time$/i.test(source.header[parts[1]]) && /^\d{1,3}$/.test(texts[1]))
              throw new InputError(
                `${source.name}: the time column could be ${time?.replace(",", " or ")}. Say which with --time.`,
              );
            joined = join(texts);
          }
          return joined;
        }
        yield besideColumns(cells, width, { cell, numbers: (_, __, out) => out.fill(NaN) });
      }
    },
  };
}
