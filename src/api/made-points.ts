// Points that no file gave a time to: the cells of a map, and the places of an average.
import type { Design } from "../inference/design.js";
import type { Column, Table } from "../inference/table.js";
import { knotPositions, type Timeline } from "../inference/timeline.js";
import { parseNumber } from "../io/cells.js";
import { DATE_ORDERS, parseDate } from "../io/dates.js";

export const numberColumn = (name: string, values: Float64Array): Column => ({
  name,
  kind: "number",
  values,
  levels: [],
});

/** Where the times that some levels spell lie among the knots, if only one reading puts them all in the period. */
function positionsOfLevels(timeline: Timeline, levels: readonly string[]): Float64Array | undefined {
  const readings =
    timeline.unit === "own"
      ? [levels.map(parseNumber)]
      : DATE_ORDERS.map((order) => levels.map((level) => parseDate(level, order)));
  const sound = readings
    .filter((times) => times.every(Number.isFinite))
    .map((times) => knotPositions(timeline, Float64Array.from(times)))
    .filter((positions) => positions.every((at) => at >= 0 && at <= timeline.knots - 1));
  return sound.every((positions) => positions.join() === sound[0].join()) ? sound[0] : undefined;
}

/**
 * What puts all the rows of a table at one time. A covariate or a grouping that is the time column follows it. The table
 * must have a column for every covariate.
 */
export function timeSetter({ timeline, groups }: Design): (table: Table, value: number) => Table {
  if (!timeline) return (table) => table;
  const name = timeline.column;
  const { levels } = groups.find((group) => group.name === name) ?? {};
  const positions = levels && positionsOfLevels(timeline, levels);
  return (table, value) => {
    const filled = (cell: number) => new Float64Array(table.rowNumber.length).fill(cell);
    const time: Column = { ...numberColumn(name, filled(value)), kind: timeline.unit === "own" ? "number" : "date" };
    const covariates = table.covariates.flatMap((own) => (own.name !== name ? own : levels ? [] : time));
    if (levels && positions) {
      const code = positions.indexOf(knotPositions(timeline, Float64Array.of(value))[0]);
      // A time that the fit never saw is a new level.
      covariates.push({ name, kind: "category", values: filled(0), levels: [levels[code] ?? ""] });
    }
    return { ...table, time, covariates };
  };
}
