import { some } from "../words.js";
import type { Family } from "./likelihoods/family.js";
import { cellError, firstOutside, requireFilled, type Column, type Table } from "./table.js";
import type { Timeline } from "./timeline.js";

export type Transform = "log" | "sqrt";

/** What x and y are in. Times `scale` they are in the system's own unit. */
export interface Crs {
  readonly code: number;
  readonly name: string;
  readonly wkt: string;
  readonly proj4: string;
  readonly scale: number;
  /** Of x and y. */
  readonly unit: string;
}

/** How the columns of a table become the model's terms. Prediction applies the same to its points. */
export interface Design {
  /** Longitude and latitude if there is a `radius`, and otherwise x, y and perhaps z. */
  readonly coordinates: readonly string[];
  readonly radius?: number;
  readonly crs?: Crs;
  /** With a boundary: the least and greatest of each of its coordinates. */
  readonly bounds?: readonly (readonly [number, number])[];
  readonly timeline?: Timeline;
  readonly value: string;
  /** If the file states it. */
  readonly valueUnit?: string;
  /** The cells that stand for no value. */
  readonly missing?: readonly string[];
  readonly transform?: Transform;
  /** A category has `levels`, of which the first is the baseline. */
  readonly covariates: readonly { readonly name: string; readonly levels?: readonly string[] }[];
  readonly season?: { readonly period: number; readonly harmonics: number };
  /** Unless it is Gaussian. */
  readonly likelihood?: Pick<Family, "name" | "link">;
  /** The columns whose levels have independent effects. In a table they follow the covariates, and these two follow them. */
  readonly groups: readonly { readonly name: string; readonly levels: readonly string[] }[];
  readonly offset?: string;
  readonly trials?: string;
}

/** A column of the table that is no covariate, if the table has it. */
export const extraColumn = ({ covariates }: Design, table: Table, name?: string): Column | undefined =>
  table.covariates.slice(covariates.length).find((column) => column.name === name);

/** For each group, the place of each row's level among the effects; NaN where the fit never saw it, or none is given. */
export function levelColumns(design: Design, table: Table): Float64Array[] {
  let next = effectNames(design).length;
  return design.groups.map(({ name, levels }) => {
    const first = (next += levels.length) - levels.length;
    const column = extraColumn(design, table, name);
    if (!column) return new Float64Array(table.rowNumber.length).fill(NaN);
    const known = new Map(levels.map((level, k) => [level, first + k]));
    const places = column.levels.map((level) => known.get(level) ?? NaN);
    return column.values.map((code) => places[code] ?? NaN);
  });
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
      const problem = `the fit never saw "${found[values[row]]}". It knows ${some(levels, 30)}.`;
      throw cellError(table, row, name, `${problem} Use one of those, or leave the cell empty for no prediction.`);
    }
    return levels.slice(1).map((_, k) => values.map((code) => (code >= 0 ? Number(known[code] === k + 1) : NaN)));
  });
  return [...columns, ...seasonColumns(design, positions)];
}

export function seasonColumns({ season, timeline }: Design, positions: Float64Array): Float64Array[] {
  const columns: Float64Array[] = [];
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
  const projected = "Are these metres or km? Projected coordinates go in --x and --y, and their system in --crs.";
  let row = firstOutside(lat.values, -90, 90);
  if (row >= 0) {
    const swapped = Math.abs(lat.values[row]) <= 360 && lon.values.every((value) => Math.abs(value) <= 90);
    const hint = swapped
      ? `The ${lon.name} column lies within ±90: are the two swapped? If so, give --lon ${lat.name} --lat ${lon.name}.`
      : projected;
    throw cellError(table, row, lat.name, `${lat.values[row]} is no latitude. ${hint}`);
  }
  row = firstOutside(lon.values, -360, 360);
  if (row >= 0) throw cellError(table, row, lon.name, `${lon.values[row]} is no longitude. ${projected}`);
}

/** No effort or area has a logarithm beyond this. */
const LARGEST_OFFSET = 50;

export function checkOffsets(design: Design, table: Table): void {
  const [offset, link] = [extraColumn(design, table, design.offset), design.likelihood?.link];
  if (!offset || link === undefined || link === "own") return;
  const row = offset.values.findIndex((value) => Math.abs(value) > LARGEST_OFFSET);
  if (row < 0) return;
  const problem = `${offset.values[row]} is too large for an offset on the ${link} scale.`;
  throw cellError(
    table,
    row,
    offset.name,
    `${problem} For an effort or an area, give its logarithm. For a code, give --missing.`,
  );
}

/** The value column on the model's scale. */
export function transformed(table: Table, { name, values }: Column, transform?: Transform): Float64Array {
  if (!transform) return values;
  const row = values.findIndex((value) => (transform === "log" ? value <= 0 : value < 0));
  if (row < 0) return values.map(transform === "log" ? Math.log : Math.sqrt);
  const remedy =
    values[row] === 0
      ? "--transform sqrt takes zeros."
      : `Leave out --transform, or if it is a code give --missing=${values[row]}.`;
  const problem = `has no ${transform === "log" ? "logarithm" : "square root"}. ${remedy}`;
  throw cellError(table, row, name, `${values[row]} ${problem}`);
}

/** Whether a covariate follows from a point's place and time. */
export const isDerived = ({ coordinates, timeline }: Design, name: string): boolean =>
  name === timeline?.column || coordinates.includes(name);

/** What the value is called on the model's scale, as the unit of its deviations. */
export const modelUnitOf = (design: Design): string => onModelScale(design, design.valueUnit ?? design.value);

export function onModelScale({ transform, likelihood }: Design, name: string): string {
  const scale = likelihood?.link === "own" ? "link" : (likelihood?.link ?? transform);
  return scale ? `${scale}(${name})` : name;
}

/** From the model's scale to the data's. */
export const untransform = (transform: Transform | undefined): ((value: number) => number) =>
  transform === "log" ? Math.exp : transform === "sqrt" ? (y) => Math.max(0, y) ** 2 : (y) => y;
