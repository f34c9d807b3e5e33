import { setImmediate } from "node:timers/promises";
import { sequence } from "../../partitions/graph.js";
import { InputError } from "../errors.js";
import { fromUnits } from "../inference/calendar.js";
import type { Design } from "../inference/design.js";
import type { Grid } from "../inference/grid.js";
import type { Table } from "../inference/table.js";
import { knotLabel, knotPositions, outOfReach, type Timeline } from "../inference/timeline.js";
import type { Batch, Sheet, SheetColumn } from "../io/sheets/sheet.js";
import { numberColumn, timeSetter } from "./made-points.js";
import { parseTime, periodEnd } from "./time-options.js";

/** A knot as the column of the time has it. */
export function knotTime(timeline: Timeline, knot: number): number {
  const time = fromUnits(timeline, timeline.start + knot * timeline.step);
  return timeline.unit === "own" ? Number(time.toPrecision(15)) : time;
}

export function requireReachable(timeline: Timeline, position: number, what: string): void {
  const problem = outOfReach(timeline, position);
  if (problem) throw new InputError(`${what} ${problem}`);
}

/** The times of maps, as values of the time column: every knot, unless some are asked for. Those may lie `ahead`. */
export function mapTimes({ timeline }: Design, asked?: readonly string[], ahead = false): number[] | undefined {
  if (!timeline && asked) throw new InputError("The fit has no time, so --times does not apply.");
  if (!timeline) return undefined;
  const { knots, unit } = timeline;
  if (!asked) return Array.from({ length: knots }, (_, knot) => knotTime(timeline, knot));
  const values = asked.map((time) => {
    const start = parseTime(time, unit !== "own", "--times");
    if (unit !== "months" && unit !== "years") return start;
    // A bare month or year stands for the knot within it, on whichever day that is.
    const end = periodEnd(time, true);
    const within = knotTime(timeline, Math.ceil(knotPositions(timeline, Float64Array.of(start))[0]));
    return end - start > 2 && within <= end ? within : start;
  });
  const positions = knotPositions(timeline, Float64Array.from(values));
  if (ahead) positions.forEach((at, k) => requireReachable(timeline, at, `--times ${asked[k]}`));
  const outside = ahead ? -1 : positions.findIndex((at) => at < 0 || at > knots - 1);
  if (outside < 0) return [...new Set(values)].sort((a, b) => a - b);
  const period = `${knotLabel(timeline, 0)} to ${knotLabel(timeline, knots - 1)}`;
  throw new InputError(`--times ${asked[outside]} is outside the fitted period, ${period}.`);
}

export const placeColumns = ({ coordinates }: Design): SheetColumn[] =>
  coordinates.map((name, axis) => ({ name, kind: "number", role: axis as 0 | 1 | 2 }));

export const timeColumns = ({ timeline }: Design, name?: string): SheetColumn[] =>
  timeline
    ? [
        {
          name: name ?? (timeline.column.includes(",") ? "time" : timeline.column),
          kind: timeline.unit === "own" ? "number" : "date",
          role: "time",
        },
      ]
    : [];

/** The rows of a batch with so many columns of results. */
export const batchRows = (columns: number): number => Math.ceil(Math.min(2 ** 14, 2 ** 20 / columns));

export interface Mapping {
  readonly title: string;
  readonly grid: Grid;
  readonly times?: number[];
  readonly results: readonly SheetColumn[];
  /** The table has the covariates that are coordinates or the time. */
  compute(table: Table): Float64Array[];
  readonly signal?: AbortSignal;
}

export function gridSheet(design: Design, { title, grid, times, results, compute, signal }: Mapping): Sheet {
  const { radius, crs } = design;
  const [width, height] = grid.axes.map((axis) => axis.length);
  const atTime = timeSetter(design);

  function tableAt(from: number, to: number, value: number): Table {
    const coordinates = grid.cells.map((values, k) => numberColumn(design.coordinates[k], values.subarray(from, to)));
    const covariates = design.covariates.map(
      ({ name }) => coordinates.find((one) => one.name === name) ?? { ...coordinates[0], name },
    );
    const rowLabels = [{ label: "The grid, cell", after: 0 }];
    return atTime(
      { source: "The grid", rowLabels, rowNumber: sequence(to - from, from), coordinates, covariates },
      value,
    );
  }

  async function* batches(): AsyncGenerator<Batch> {
    for (const [slice, value] of (times ?? [0]).entries()) {
      for (let row = 0, first = 0; row < height;) {
        signal?.throwIfAborted();
        const gridRows = [row, (row = Math.min(height, row + Math.ceil(batchRows(results.length) / width)))] as const;
        let end = first;
        while (grid.index[end] < row * width) end++;
        const table = tableAt(first, end, value);
        const given = [...table.coordinates, ...(table.time ? [table.time] : [])].map(({ values }) => values);
        yield { count: end - first, columns: [...given, ...compute(table)], slice, first, gridRows };
        first = end;
        await setImmediate();
      }
    }
  }
  const columns = [...placeColumns(design), ...timeColumns(design), ...results];
  return { title, radius, crs, columns, places: grid.index.length, times, grid, batches: batches() };
}
