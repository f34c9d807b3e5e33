import { cellError, firstOutside, requireFilled, type Column, type Table } from "./table.js";
import type { Timeline } from "./timeline.js";

export type Transform = "log" | "sqrt";

/** How the columns of a table become the model's terms. Prediction applies the same to its points. */
export interface Design {
  /** Longitude and latitude if there is a `radius`, and otherwise x, y and perhaps z. */
  readonly coordinates: readonly string[];
  readonly radius?: number;
  readonly timeline?: Timeline;
  readonly value: string;
  readonly transform?: Transform;
  /** A category has `levels`, of which the first is the baseline. */
  readonly covariates: readonly { readonly name: string; readonly levels?: readonly string[] }[];
  readonly season?: { readonly period: number; readonly harmonics: number };
}

/** The levels that occur, in the order of their names as text. */
export function levelsOf({ values, levels }: Column): string[] {
  const seen = new Set(values);
  return levels.filter((_, code) => seen.has(code)).sort();
}

/** The names of the fixed effects. */
export function effectNames({ covariates, season }: Design): string[] {
  return [
    "intercept",
    ...covariates.flatMap(({ name, levels }) => levels?.slice(1).map((level) => `${name}=${level}`) ?? name),
    ...Array.from({ length: season?.harmonics ?? 0 }, (_, k) => [`seasonSin${k + 1}`, `seasonCos${k + 1}`]).flat(),
  ];
}

/** The columns of X after the intercept. An empty covariate gives NaN. */
export function effectColumns(design: Design, table: Table, positions: Float64Array): Float64Array[] {
  const columns = design.covariates.flatMap(({ name, levels }, c) => {
    const { values, levels: found } = table.covariates[c];
    if (!levels) return [values];
    const known = found.map((level) => levels.indexOf(level));
    const row = values.findIndex((code) => known[code] === -1);
    if (row >= 0) {
      throw cellError(table, row, name, `the fit never saw "${found[values[row]]}". It knows ${levels.join(", ")}.`);
    }
    return levels.slice(1).map((_, k) => values.map((code) => (code >= 0 ? Number(known[code] === k + 1) : NaN)));
  });
  const { season, timeline } = design;
  for (let k = 1; season && timeline && k <= season.harmonics; k++) {
    const phase = (position: number) => (2 * Math.PI * k * (timeline.start + position * timeline.step)) / season.period;
    for (const wave of [Math.sin, Math.cos]) columns.push(positions.map((position) => wave(phase(position))));
  }
  return columns;
}

export function checkPlaces(table: Table, geographic: boolean): void {
  for (const column of table.time ? [...table.coordinates, table.time] : table.coordinates)
    requireFilled(table, column);
  if (!geographic) return;
  const [lon, lat] = table.coordinates;
  const projected = "Projected coordinates go in --x and --y.";
  let row = firstOutside(lat.values, -90, 90);
  if (row >= 0) {
    const swapped = lon.values.every((value) => Math.abs(value) <= 90);
    const hint = swapped ? `The ${lon.name} column lies within ±90: are the two swapped?` : projected;
    throw cellError(table, row, lat.name, `${lat.values[row]} is no latitude. ${hint}`);
  }
  row = firstOutside(lon.values, -360, 360);
  if (row >= 0) throw cellError(table, row, lon.name, `${lon.values[row]} is no longitude. ${projected}`);
}

/** The value column on the model's scale. */
export function transformed(table: Table, { name, values }: Column, transform?: Transform): Float64Array {
  if (!transform) return values;
  const row = values.findIndex((value) => (transform === "log" ? value <= 0 : value < 0));
  if (row < 0) return values.map(transform === "log" ? Math.log : Math.sqrt);
  const problem = transform === "log" ? "has no logarithm. --transform sqrt takes zeros." : "has no square root.";
  throw cellError(table, row, name, `${values[row]} ${problem}`);
}
