import { InputError } from "../errors.js";
import { embed } from "../mesh/geography.js";
import { distance, meanPoint, pointAt } from "../mesh/mesh.js";
import { effectColumns, effectNames, transformed, type Design } from "./design.js";
import { regress, type Regression } from "./regression.js";
import { SiteIndex } from "./sites.js";
import { cellError, type Column, type Table } from "./table.js";
import { knotPositions } from "./timeline.js";

/** The rows as the model sees them. */
export interface Observations {
  readonly site: Int32Array;
  /** In steps from the first knot. */
  readonly position: Float64Array;
  readonly regression: Regression;
  readonly knots: number;
  /** The distinct sites as they were given, axis by axis, and as points in space. */
  readonly siteCoordinates: readonly Float64Array[];
  readonly points: Float64Array;
  /** The error that blames a site's first row. */
  blame(site: number, problem: string): Error;
}

/** The sites, in the order of their coordinates and so not of the rows, and each row's site. */
export function sitesOf({ coordinates, rowNumber }: Table): { site: Int32Array; siteCoordinates: Float64Array[] } {
  const index = new SiteIndex(coordinates.length);
  const columns = coordinates.map(({ values }) => values);
  const site = rowNumber.map((_, row) => index.add(columns, row));
  const axes = index.coordinates;
  const order = Array.from(axes[0].keys()).sort((a, b) => axes.reduce((sign, axis) => sign || axis[a] - axis[b], 0));
  const rank = new Int32Array(order.length);
  order.forEach((s, k) => (rank[s] = k));
  for (let row = 0; row < site.length; row++) site[row] = rank[site[row]];
  return { site, siteCoordinates: axes.map((axis) => Float64Array.from(order, (s) => axis[s])) };
}

/** `table` has no empty cells. */
export function observationsOf(table: Table, design: Design): Observations {
  const { timeline } = design;
  const rows = table.rowNumber.length;
  const names = effectNames(design);
  if (rows < names.length + 2) {
    throw new InputError(
      `${table.source} leaves ${rows} rows to fit, and this model needs ${names.length + 2} at least.`,
    );
  }
  const position = timeline ? knotPositions(timeline, (table.time as Column).values) : new Float64Array(rows);
  const value = transformed(table, table.value as Column, design.transform);
  const { site, siteCoordinates } = sitesOf(table);
  return {
    site,
    position,
    regression: regress(names, effectColumns(design, table, position), value),
    knots: timeline?.knots ?? 1,
    siteCoordinates,
    points: embed(siteCoordinates, design.radius),
    blame: (s, problem) => cellError(table, site.indexOf(s), design.coordinates.join(" and "), problem),
  };
}

/** Twice the greatest distance from the points' mean. */
export function extentOf(points: Float64Array): number {
  const middle = meanPoint(points);
  let reach = 0;
  for (let i = 0; i < points.length / 3; i++) reach = Math.max(reach, distance(pointAt(points, i), middle));
  return 2 * reach;
}

/** How many sites have rows at more than one time. */
export function repeatedSites({ site, position, points }: Observations): number {
  const first = new Float64Array(points.length / 3).fill(NaN);
  const repeated = new Uint8Array(first.length);
  for (let row = 0; row < site.length; row++) {
    if (Number.isNaN(first[site[row]])) first[site[row]] = position[row];
    else if (first[site[row]] !== position[row]) repeated[site[row]] = 1;
  }
  return repeated.reduce((sum, flag) => sum + flag, 0);
}
