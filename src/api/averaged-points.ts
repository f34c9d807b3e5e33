// The places and the times that an average runs over.
import { sequence } from "../../partitions/graph.js";
import { InputError } from "../errors.js";
import { isDerived } from "../inference/design.js";
import { mappedArea } from "../inference/grid.js";
import { filterRows, sliceRows, type Column, type Table } from "../inference/table.js";
import { distinctValues, knotLabel, knotPositions, type Timeline } from "../inference/timeline.js";
import { readBoundary } from "../io/earth/boundary-file.js";
import { withSpool } from "../io/input-file.js";
import { inputOf, readTable, type Reading } from "../io/tables/read-table.js";
import { cellsOf } from "../mesh/mesh.js";
import { boxOf, polygonTester, type Polygons } from "../mesh/polygons.js";
import { short } from "../words.js";
import { knotTime, requireReachable } from "./grid-sheet.js";
import { numberColumn } from "./made-points.js";
import { inSiteCoordinates } from "./placing.js";
import { blankCodes, pointReadingOf, timeColumnOf } from "./points.js";
import type { OpenFit } from "./predictions.js";
import type { AverageSettings } from "./schemas.js";
import { parseTime, periodEnd } from "./time-options.js";

/** Points with the share of each. */
export interface Places {
  readonly table: Table;
  readonly shares: Float64Array;
  /** From reading them, or from leaving some out. */
  readonly warnings?: readonly string[];
}

/** One average: of these places at each of these knots, or without knots at their own times. */
export interface Averaged extends Places {
  readonly knots?: readonly number[];
  readonly label: { row?: number; from?: string; to?: string };
}

/** The centres of the cells of a grid that lie in the polygons, of which there are about `wanted`. */
function cellsWithin(polygons: Polygons, wanted: number): Float64Array[] {
  const tester = polygonTester(polygons);
  const boxes = polygons.map((rings) => boxOf([rings]));
  const boxed = boxes.reduce((sum, [x, y]) => sum + (x[1] - x[0]) * (y[1] - y[0]), 0);
  const origin = boxOf(polygons).map(([least]) => least);
  const whole = boxOf(polygons).map(([least, most]) => most - least);
  for (let cells = wanted; ; cells *= 4) {
    // A whole number of cells spans the box, so that a rectangle is met exactly.
    const steps = whole.map((width) => width / Math.ceil(width / Math.sqrt(boxed / cells)));
    const inside = new Map<string, number[]>();
    for (const box of boxed > 0 ? boxes : []) {
      const [is, js] = box.map((ends, k) => ends.map((end) => (end - origin[k]) / steps[k] - 0.5));
      for (let i = Math.ceil(is[0]); i <= is[1]; i++) {
        for (let j = Math.ceil(js[0]); j <= js[1]; j++) {
          const [x, y] = [origin[0] + (i + 0.5) * steps[0], origin[1] + (j + 0.5) * steps[1]];
          if (tester.contains(x, y)) inside.set(`${i},${j}`, [x, y]);
        }
      }
    }
    if (inside.size >= wanted / 2 || cells > 200 * wanted)
      return [0, 1].map((axis) => Float64Array.from(inside.values(), (point) => point[axis]));
  }
}

/** A mesh fills a simplified form of its --boundary, so it may miss this share of a polygon along that boundary. */
const MOST_CUT_OFF = 0.1;

async function placesInPolygon(fit: OpenFit, path: string): Promise<Places> {
  const { design, mesh } = fit.posterior;
  const unknown = design.covariates.find(({ name }) => !isDerived(design, name));
  if (unknown) {
    throw new InputError(
      `A polygon has no values of the covariate ${unknown.name}. Give a grid of points in it that have them with --at.`,
    );
  }
  const boundary = await readBoundary(path);
  const geographic = design.radius !== undefined;
  if (design.coordinates.length > 2) throw new InputError("--polygon needs sites on a map, and these have --z.");
  const sites = { box: mappedArea(fit.posterior), geographic, names: design.coordinates };
  const all = cellsWithin(
    inSiteCoordinates(boundary, sites, design.crs),
    Math.min(4e5, Math.max(1e4, cellsOf(mesh).length)),
  );
  if (all[0].length === 0) throw new InputError(`The polygons of ${boundary.name} have no area.`);
  const { cell } = fit.predictor().locate(all);
  const cells = all.map((values) => values.filter((_, k) => cell[k] >= 0));
  const off = 1 - cells[0].length / cell.length;
  const finding = `${short(100 * off, 2)}% of ${boundary.name} lies off the fit's mesh`;
  const finer = "A mesh follows its --boundary more closely with a smaller --mesh-edge.";
  if (off > (design.bounds ? MOST_CUT_OFF : 0)) {
    const remedy = "Cut it down, or fit with a --mesh or --boundary that covers it.";
    throw new InputError(`${finding}. ${remedy}${design.bounds ? ` ${finer}` : ""}`);
  }
  const coordinates = cells.map((values, axis) => numberColumn(design.coordinates[axis], values));
  const covariates = design.covariates.map(
    ({ name }) => coordinates.find((own) => own.name === name) ?? numberColumn(name, cells[0]),
  );
  const rowLabels = [{ label: `${boundary.name}, cell`, after: 0 }];
  return {
    table: { source: boundary.name, rowLabels, rowNumber: sequence(cells[0].length), coordinates, covariates },
    shares: cells[1].map((lat) => (geographic ? Math.cos((Math.PI * lat) / 180) : 1)),
    warnings: off > 0 ? [`${finding}, and the average is of the rest. ${finer}`] : [],
  };
}

/** Over a period the points need no time of their own. */
async function placesInTable(
  { posterior: { design } }: OpenFit,
  settings: AverageSettings,
  hasPeriod: boolean,
): Promise<Places> {
  const place = design.covariates.findIndex(({ name }) => name === design.timeline?.column);
  const timeless = { ...design, timeline: undefined, covariates: design.covariates.filter((_, c) => c !== place) };
  const [timed, plain] = [design, timeless].map((asked) => pointReadingOf(asked, settings));
  const reading: Reading = {
    ...timed,
    sought: (hasPeriod ? plain : timed).sought,
    choose: (source) => (hasPeriod && timeColumnOf(design, source) === undefined ? plain : timed).choose(source),
  };
  const at = settings.at as NonNullable<typeof settings.at>;
  const { table, remarks } = await withSpool(
    async (spool) => readTable(await inputOf(at, "points", spool), reading),
    settings.signal,
  );
  if (table.rowNumber.length === 0) throw new InputError(`${table.source} has no rows.`);
  const { covariates } = blankCodes(table, reading.missing);
  const shares = new Float64Array(table.rowNumber.length).fill(1);
  const filled =
    place < 0 || table.time
      ? covariates
      : covariates.toSpliced(place, 0, numberColumn(design.covariates[place].name, shares));
  return { table: { ...table, covariates: filled }, shares, warnings: remarks.warnings };
}

function knotsBetween(timeline: Timeline, { from, to, dateFormat }: AverageSettings): number[] {
  const dated = timeline.unit !== "own";
  const at = (time: number) => knotPositions(timeline, Float64Array.of(time))[0];
  const first = from === undefined ? 0 : Math.ceil(at(parseTime(from, dated, "--from", dateFormat)));
  // The last instant of a day is not the next day's knot.
  const end = to === undefined ? undefined : periodEnd(to, dated, dateFormat);
  let last = end === undefined ? timeline.knots - 1 : Math.floor(at(end));
  if (dated && end !== undefined && knotTime(timeline, last) > end + 1e-10) last--;
  requireReachable(timeline, first, `--from ${from}`);
  requireReachable(timeline, last, `--to ${to}`);
  if (last < first) {
    const period = `${from ?? knotLabel(timeline, 0)} to ${to ?? `the last fitted time, ${knotLabel(timeline, last)}`}`;
    throw new InputError(`No time knot lies in the period from ${period}. Check --from and --to.`);
  }
  return Array.from(sequence(last - first + 1, first));
}

/** Rows at several times keep them, since their covariates may hold at those alone. A period picks among them. */
function atOwnTimes(fit: OpenFit, timeline: Timeline, places: Places, settings: AverageSettings): Averaged[] {
  const { from, to, each, dateFormat } = settings;
  const { table } = places;
  const { name, values } = table.time as Column;
  if (each === "row") {
    throw new InputError(
      `--each row carries each point through the period, but column ${name} of ${table.source} gives them times of their own. Leave that column out.`,
    );
  }
  fit.predictor().positionsOf(table); // which refuses empty times, and those out of reach
  const dated = timeline.unit !== "own";
  const first = from === undefined ? -Infinity : parseTime(from, dated, "--from", dateFormat);
  const last = to === undefined ? Infinity : periodEnd(to, dated, dateFormat);
  const times = distinctValues(values).filter((time) => time >= first && time <= last);
  if (times.length === 0) throw new InputError(`No row of ${table.source} lies between --from and --to.`);
  const labelOf = (time: number) => knotLabel(timeline, knotPositions(timeline, Float64Array.of(time))[0]);
  const periods = each === "time" ? Array.from(times, (time) => [time, time]) : [[times[0], times[times.length - 1]]];
  return periods.map(([start, end]) => {
    const own = filterRows(table, (row) => values[row] >= start && values[row] <= end);
    const shares = new Float64Array(own.rowNumber.length).fill(1);
    return { ...places, table: own, shares, label: { from: labelOf(start), to: labelOf(end) } };
  });
}

/** The most averages of single points. Each takes a solve. */
const MOST_ROWS = 20_000;

export async function averagedPoints(fit: OpenFit, settings: AverageSettings): Promise<Averaged[]> {
  const { polygon, at, from, to, each } = settings;
  const { timeline } = fit.posterior.design;
  if ((polygon === undefined) === (at === undefined))
    throw new InputError("Give either --polygon FILE or --at POINTS.");
  const hasPeriod = (from ?? to) !== undefined || each === "time" || (polygon !== undefined && timeline !== undefined);
  if (hasPeriod && !timeline)
    throw new InputError("The fit has no time, so --from, --to and --each time do not apply.");
  if (each === "row" && (polygon !== undefined || !hasPeriod))
    throw new InputError("--each row goes with --at and a period, from --from to --to.");
  const places =
    polygon === undefined ? await placesInTable(fit, settings, hasPeriod) : await placesInPolygon(fit, polygon);
  const times = places.table.time?.values;
  if (hasPeriod && timeline && times?.some((time) => time !== times[0]))
    return atOwnTimes(fit, timeline, places, settings);
  const knots = hasPeriod && timeline ? knotsBetween(timeline, settings) : undefined;
  const over = (some?: readonly number[]) => ({
    knots: some,
    label:
      some && timeline ? { from: knotLabel(timeline, some[0]), to: knotLabel(timeline, some[some.length - 1]) } : {},
  });
  if (each === "time") return (knots ?? []).map((knot) => ({ ...places, ...over([knot]) }));
  if (each !== "row") return [{ ...places, ...over(knots) }];
  if (places.shares.length > MOST_ROWS)
    throw new InputError(
      `--each row takes ${MOST_ROWS} points at most. For a map, average the columns of predict --draws.`,
    );
  return Array.from(places.shares.keys(), (row) => ({
    ...places,
    table: sliceRows(places.table, row, row + 1),
    shares: Float64Array.of(1),
    knots,
    label: { row: row + 1, ...over(knots).label },
  }));
}
