import { InputError } from "../../errors.js";
import { counted, short } from "../../words.js";
import { calendarOf, formatTime, toUnits, type Calendar } from "../calendar.js";
import type { Observations } from "../observations.js";
import type { Column } from "../table.js";
import { distinctValues, naturalStep, timeUnitOf, type Timeline } from "../timeline.js";

/**
 * Refuses a few times that lie far before or after all the others, as a mistyped year does. `rowAt` names the first row
 * of the earliest or the latest time.
 */
export function refuseStrayTimes(column: Column, rowAt: (end: "earliest" | "latest") => string): void {
  const distinct = distinctValues(column.values);
  if (distinct.length < 5) return;
  const calendar: Calendar = column.kind === "date" ? calendarOf(distinct) : { unit: "own", shift: 0 };
  const times = distinct.map((value) => toUnits(calendar, value));
  const step = naturalStep(times);
  const few = Math.min(times.length >> 2, 3 + Math.floor(times.length / 50));
  const last = times.length - 1;
  for (let k = 0; k < few; k++) {
    for (const [end, stray, from, to] of [
      ["earliest", 0, k + 1, last],
      ["latest", last, 0, last - k - 1],
    ] as const) {
      const gap = (end === "earliest" ? times[from] - times[k] : times[to + 1] - times[to]) / step;
      if (gap <= Math.max(100, Math.min(1000, (times[to] - times[from]) / step))) continue;
      const [odd, first, final] = [stray, from, to].map((i) => formatTime(calendar, times[i]));
      throw new InputError(
        `${rowAt(end)}, column ${column.name}: ${odd} lies far from the other times, which run from ${first} to ${final}. ` +
          `It would add ${counted(Math.round(gap), "knot")} without data. Is it mistyped? Correct it, leave it out with ` +
          `${end === "earliest" ? `--from ${first}` : `--to ${final}`}, or keep it with --time-step ${short(step, 6)}.`,
      );
    }
  }
}

/** What to say of times that do not keep to the knots which were chosen for them. */
export function unevenTimeWarnings({ rows, rowsBetweenKnots, rowsAtKnot }: Observations, timeline: Timeline): string[] {
  const step = `${short(timeline.step, 4)} ${timeUnitOf(timeline)}`;
  const empty = rowsAtKnot.reduce((sum, count) => sum + Number(count === 0), 0);
  const warnings: string[] = [];
  if (rowsBetweenKnots > 0) {
    warnings.push(
      `The times are uneven: ${rowsBetweenKnots.toLocaleString("en-US")} of ${counted(rows, "row")} lie between the knots, which are ${step} apart, and are ` +
        `interpolated. Choose the step yourself with --time-step.`,
    );
  }
  if (empty > 0.75 * timeline.knots && empty > 100) {
    warnings.push(
      `${empty.toLocaleString("en-US")} of ${counted(timeline.knots, "knot")}, ${step} apart, have no rows, and each costs as much as any other. ` +
        `Check the times, or choose a longer --time-step or a period with --from and --to.`,
    );
  }
  return warnings;
}
