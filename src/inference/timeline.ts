import { InputError } from "../errors.js";
import { calendarOf, formatTime, toUnits, type Calendar } from "./calendar.js";
import type { Column } from "./table.js";

/** Knot k lies at start + k·step, in the calendar's unit. */
export interface Timeline extends Calendar {
  readonly column: string;
  readonly start: number;
  readonly step: number;
  readonly knots: number;
}

/** A time this close to a knot, in steps, is on it. */
const ON_KNOT = 1e-6;
const MOST_KNOTS = 10_000_000;

/** The distinct values, ascending. */
export function distinctValues(values: Float64Array): Float64Array {
  const few = new Set<number>();
  for (let i = 0; i < values.length; i++) {
    if ((i === 0 || values[i] !== values[i - 1]) && few.add(values[i]).size >= 1e6) break;
  }
  const sorted = (few.size < 1e6 ? Float64Array.from(few) : values.slice()).sort();
  return sorted.filter((value, i) => i === 0 || value !== sorted[i - 1]);
}

/** The shortest gap if all times lie on its grid and it is no rare accident; otherwise the median gap. */
export function naturalStep(times: Float64Array): number {
  const gaps = times
    .subarray(1)
    .map((time, i) => time - times[i])
    .sort();
  const span = times[times.length - 1] - times[0];
  const usual = gaps[(gaps.length - 1) >> 1];
  const common = gaps[Math.floor(gaps.length / 10)];
  for (const gap of [common, usual]) {
    // One gap carries the rounding of its two ends. The whole span gives the step more exactly.
    const step = span / Math.round(span / gap);
    const offGrid = (time: number) => Math.abs((time - times[0]) / step - Math.round((time - times[0]) / step));
    if (times.every((time) => offGrid(time) < 0.02) && gap > usual / 20) return step;
  }
  return usual;
}

/** Knots from the earliest time until the latest is covered. The column holds two different times at least. */
export function timelineOf(column: Column, givenStep?: number): Timeline {
  const distinct = distinctValues(column.values);
  const calendar: Calendar = column.kind === "date" ? calendarOf(distinct) : { unit: "own", shift: 0 };
  const times = distinct.map((value) => toUnits(calendar, value));
  const [start, end] = [times[0], times[times.length - 1]];
  const step = givenStep ?? naturalStep(times);
  const knots = Math.max(2, Math.ceil((end - start) / step - ON_KNOT) + 1);
  if (knots > MOST_KNOTS || (givenStep === undefined && knots > 20 * times.length + 1000)) {
    throw new InputError(
      `Column ${column.name} runs from ${formatTime(calendar, start)} to ${formatTime(calendar, end)}, which at a step ` +
        `of ${step} makes ${knots} knots for ${times.length} different times. ` +
        `Is a time mistyped? If not, choose a --time-step, or a period with --from and --to.`,
    );
  }
  return { ...calendar, column: column.name, start, step, knots };
}

/** Each value's place on the timeline, in steps from the first knot. `positions` may be the values' own array. */
export function knotPositions(
  timeline: Timeline,
  values: Float64Array,
  positions: Float64Array = new Float64Array(values.length),
): Float64Array {
  const { start, step } = timeline;
  for (let i = 0, previous = NaN; i < values.length; i++) {
    if (values[i] === previous) {
      positions[i] = positions[i - 1];
      continue;
    }
    previous = values[i];
    const position = (toUnits(timeline, previous) - start) / step;
    const knot = Math.floor(position + 0.5);
    positions[i] = Math.abs(position - knot) < ON_KNOT ? knot : position;
  }
  return positions;
}

export const knotLabel = (timeline: Timeline, knot: number): string =>
  formatTime(timeline, timeline.start + knot * timeline.step);

/** The last position that a forecast reaches. A time beyond it is more likely mistyped than meant. */
export const horizonOf = ({ knots }: Timeline): number => knots - 1 + Math.max(1000, knots);

/** Why there is no prediction at a position, as the end of a sentence about its time; or undefined. */
export function outOfReach(timeline: Timeline, position: number): string | undefined {
  const period = `the fitted period, ${knotLabel(timeline, 0)} to ${knotLabel(timeline, timeline.knots - 1)}`;
  if (position < 0) return `is before ${period}. Predictions go forwards only.`;
  const horizon = horizonOf(timeline);
  return position > horizon ? `is far past ${period}. Forecasts reach ${knotLabel(timeline, horizon)}.` : undefined;
}

export const timeUnitOf = (timeline?: Timeline): string =>
  timeline?.unit === "own" ? "time units" : (timeline?.unit ?? "");
