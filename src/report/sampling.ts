// What the parts of the report share to stay small.
import { DAY_MS, fromUnits } from "../inference/calendar.js";
import { isDerived, seasonColumns } from "../inference/design.js";
import type { PosteriorOutline } from "../inference/posterior.js";
import type { Timeline } from "../inference/timeline.js";
import { rangeOf } from "../numerics/arrays.js";
import type { Packed } from "./report-data.js";

/** At most `most` of the numbers from 0 to `count − 1`, evenly spread and with both ends. */
export const evenly = (count: number, most: number): number[] =>
  Array.from({ length: Math.min(count, most) }, (_, k) =>
    count <= most ? k : Math.round((k * (count - 1)) / (most - 1 || 1)),
  );

export function pack(values: Float64Array): Packed {
  const [least, most] = rangeOf(values).map((end) => (Number.isFinite(end) ? end : 0));
  const steps = new DataView(new ArrayBuffer(2 * values.length));
  const perUnit = 65_534 / (most - least || 1);
  for (let i = 0; i < values.length; i++)
    steps.setUint16(2 * i, Number.isNaN(values[i]) ? 65_535 : (values[i] - least) * perUnit + 0.5, true);
  return { least, most, steps: Buffer.from(steps.buffer).toString("base64") };
}

const timeAt = (timeline: Timeline, position: number) => fromUnits(timeline, timeline.start + position * timeline.step);

/** A position among the knots as a chart takes it. */
export const chartTime = (timeline: Timeline, position: number): number =>
  timeline.unit === "own"
    ? Number(timeAt(timeline, position).toPrecision(10))
    : Math.round(timeAt(timeline, position) * DAY_MS);

/** The columns of X at places and times. Those that do not follow from these are at their means. */
export function typicalCovariates(
  { design, standardisation }: PosteriorOutline,
  coordinates: readonly Float64Array[],
  positions: Float64Array,
): Float64Array[] {
  const { timeline } = design;
  const columns: Float64Array[] = [];
  for (const { name, levels } of design.covariates) {
    if (isDerived(design, name)) {
      columns.push(
        coordinates[design.coordinates.indexOf(name)] ??
          positions.map((position) => timeAt(timeline as Timeline, position)),
      );
      continue;
    }
    for (let k = levels ? 1 : 0; k < (levels?.length ?? 1); k++)
      columns.push(new Float64Array(positions.length).fill(standardisation.centre[columns.length + 1]));
  }
  return [...columns, ...seasonColumns(design, positions)];
}
