import { sumOver } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import { embed } from "../mesh/geography.js";
import { distance, meanPoint, pointAt } from "../mesh/mesh.js";
import { effectColumns, effectNames, transformed, type Design } from "./design.js";
import { regress, type Regression, type RegressionBlock } from "./regression.js";
import { SiteRegister, type Sites } from "./site-register.js";
import { cellError, checkedRows, type Column, type Table } from "./table.js";
import { knotPositions } from "./timeline.js";

/** Some rows as the model sees them. */
export interface RowBlock extends RegressionBlock {
  /** Among this rank's sites. */
  readonly site: Int32Array;
  /** In steps from the first knot. */
  readonly position: Float64Array;
}

/** One rank's rows, which may be from any time and place. */
export interface Rows {
  readonly blocks: readonly RowBlock[];
  /** Each of its sites among them all. */
  readonly sites: Int32Array;
}

/** What rank 0 knows of all the rows. */
export interface Observations {
  readonly rows: number;
  readonly knots: number;
  /** How many rows lie at each knot or before the next, and whether any lies between two. */
  readonly rowsAtKnot: Float64Array;
  readonly betweenKnots: boolean;
  readonly regression: Regression;
  readonly sites: Sites;
  /** The sites as points in space. */
  readonly points: Float64Array;
  /** The error that blames a site's first row. */
  blame(site: number, problem: string): Error;
}

/** The last of the `counts` is of the rows between knots. */
function countByKnot(position: Float64Array, counts: Float64Array): void {
  for (let row = 0; row < position.length; row++) {
    const knot = position[row] | 0;
    counts[knot]++;
    if (knot !== position[row]) counts[counts.length - 1]++;
  }
}

/** Every rank calls this with its tables, which have no empty cells and which it gives up. */
export function observationsOf(
  communicator: Communicator,
  tables: Table[],
  { source, rowLabel }: Pick<Table, "source" | "rowLabel">,
  design: Design,
): { rows: Rows; observations?: Observations } {
  const { timeline } = design;
  const knots = timeline?.knots ?? 1;
  const names = effectNames(design);
  const count = sumOver(
    communicator,
    tables.reduce((sum, { rowNumber }) => sum + rowNumber.length, 0),
  );
  if (communicator.rank === 0 && count < names.length + 2)
    throw new InputError(`${source} leaves ${count} rows to fit, and this model needs ${names.length + 2} at least.`);

  const register = new SiteRegister(design.coordinates.length);
  const counts = new Float64Array(knots + 1);
  const blocks: RowBlock[] = [];
  checkedRows(communicator, () => {
    for (let table; (table = tables.shift());) {
      const { rowNumber, coordinates, time, value } = table;
      const position =
        timeline && time ? knotPositions(timeline, time.values, time.values) : new Float64Array(rowNumber.length);
      countByKnot(position, counts);
      blocks.push({
        position,
        site: register.add({ coordinates: coordinates.map(({ values }) => values), rowNumber }, position),
        residual: transformed(table, value as Column, design.transform),
        covariates: effectColumns(design, table, position),
      });
    }
  });
  const totals = communicator.reduce(counts);
  const regression = regress(communicator, names, blocks, count);
  const { sites, places } = register.merge(communicator);
  const observations = sites && {
    rows: count,
    knots,
    rowsAtKnot: totals.subarray(0, knots),
    betweenKnots: totals[knots] > 0,
    regression,
    sites,
    points: embed(sites.coordinates, design.radius),
    blame: blaming({ rowLabel, rowNumber: sites.firstRows }, design.coordinates.join(" and ")),
  };
  return { rows: { blocks, sites: places }, observations };
}

function blaming(rows: Pick<Table, "rowLabel" | "rowNumber">, columns: string): Observations["blame"] {
  return (site, problem) => cellError(rows, site, columns, problem);
}

/** Twice the greatest distance from the points' mean. */
export function extentOf(points: Float64Array): number {
  const middle = meanPoint(points);
  let reach = 0;
  for (let i = 0; i < points.length / 3; i++) reach = Math.max(reach, distance(pointAt(points, i), middle));
  return 2 * reach;
}
