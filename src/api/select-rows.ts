import { InputError } from "../errors.js";
import { filterRows, firstOutside, type Column, type Table } from "../inference/table.js";
import { parseDate, parseNumber, quote } from "../io/cells.js";

/** A time that the user gave for an option, in the form of the time column. */
export function parseTime(text: string, dated: boolean, flag: string): number {
  const value = dated ? parseDate(text) : parseNumber(text);
  if (!Number.isNaN(value)) return value;
  throw new InputError(
    `${flag} must be ${dated ? "an ISO date" : "a number"}, like the data's times. It is ${quote(text)}.`,
  );
}

/** The last instant that `--to` names: a bare date includes its whole day, and a bare month all its days. */
function periodEnd(text: string, dated: boolean): number {
  const start = parseTime(text, dated, "--to");
  if (!dated || text.length > 10) return start;
  const days = text.length === 10 ? 1 : [31, 30, 29, 28].find((day) => !Number.isNaN(parseDate(`${text}-${day}`)));
  return start + (days as number) - 1e-9;
}

/** The rows in the period that have their value and all covariates, and how many of the period's rows do not. */
export function selectRows(all: Table, from?: string, to?: string): { table: Table; dropped: number } {
  const dated = all.time?.kind === "date";
  const first = from === undefined ? -Infinity : parseTime(from, dated, "--from");
  const last = to === undefined ? Infinity : periodEnd(to, dated);
  const times = all.time?.values;
  const needed = [all.value as Column, ...all.covariates];
  // A coordinate or the time may be a covariate too. Where that is empty, it is an error and no reason to drop the row.
  const placing = [...all.coordinates, all.time].map((column) => column?.name);
  const droppable = needed.filter(({ name }) => !placing.includes(name)).map(({ values }) => values);
  if ((from ?? to) === undefined && droppable.every((values) => firstOutside(values, -Infinity, Infinity) < 0))
    return { table: all, dropped: 0 };
  let dropped = 0;
  const table = filterRows(all, (row) => {
    if (times && (times[row] < first || times[row] > last)) return false;
    for (const values of droppable) {
      if (!Number.isNaN(values[row])) continue;
      dropped++;
      return false;
    }
    return true;
  });
  return { table, dropped };
}
