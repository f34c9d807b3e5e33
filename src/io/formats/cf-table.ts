// A CF NetCDF file as a table: a row for each value of a variable, and a column for each variable that goes with it.
import { InputError } from "../../errors.js";
import { countDropped, remark, type Remarks } from "../../inference/remarks.js";
import { some } from "../../words.js";
import { parsing, sizeOf, type InputFile } from "../input-file.js";
import { LIMITS, requireFairDensity, requireWithin } from "../limits.js";
import { cellsOf, PIECE_ROWS } from "../tables/column-cells.js";
import { usualColumns } from "../tables/column-roles.js";
import { columnsNamed, hasColumn, suggestion } from "../tables/names.js";
import type { Cells, Role, Sought, Source } from "../tables/source.js";
import { isModelCalendar } from "./cf-time.js";
import { axesOf, calendarOf, isTime, readValues, textAttribute } from "./cf-values.js";
import { advance, product, type Dataset, type Variable } from "./netcdf-variable.js";

const ROLES: Record<Role, (variable: Variable) => boolean> = {
  lon: (v) =>
    /^degrees?_?e(ast)?$/i.test(textAttribute(v, "units")) || textAttribute(v, "standard_name") === "longitude",
  lat: (v) =>
    /^degrees?_?n(orth)?$/i.test(textAttribute(v, "units")) || textAttribute(v, "standard_name") === "latitude",
  x: (v) => textAttribute(v, "standard_name") === "projection_x_coordinate",
  y: (v) => textAttribute(v, "standard_name") === "projection_y_coordinate",
  time: (v) => isTime(v) && !/reference/.test(textAttribute(v, "standard_name")),
  id: (v) => textAttribute(v, "cf_role") === "timeseries_id",
};

/** The dimensions that the rows run over, and the variables that can be columns. */
interface Frame {
  readonly axes: readonly string[];
  readonly shape: readonly number[];
  readonly columns: readonly Variable[];
  /** In a ragged array: the dimension of the stations, and the variable that tells which one a row belongs to. */
  readonly ragged?: { readonly stations: string; readonly link: Variable };
}

function frameOf(name: string, variables: readonly Variable[], { value, names }: Sought): Frame {
  const all = variables.map((variable) => variable.name);
  const named = (wanted: readonly string[]) => wanted.flatMap((one) => columnsNamed(all, one)).map((k) => variables[k]);
  if (value !== undefined && !hasColumn(all, value))
    throw new InputError(`${name} has no variable ${value}.${suggestion(value, all)} It has ${some(all, 30)}.`);
  const placing = () => Object.values(ROLES).flatMap((has) => variables.find(has) ?? []);
  const leading = (value === undefined ? [...named(names), ...placing()] : named([value])).sort(
    (a, b) => axesOf(b).length - axesOf(a).length,
  );
  const first = leading.flatMap(axesOf).at(0);
  const link = variables.find(
    (v) =>
      textAttribute(v, "sample_dimension") === first ||
      (textAttribute(v, "instance_dimension") && v.dimensions[0] === first),
  );
  const ragged = link && { link, stations: textAttribute(link, "instance_dimension") || link.dimensions[0] };
  const lengths = new Map(leading.flatMap((v) => axesOf(v).map((axis, k) => [axis, v.shape[k]] as const)));
  const fits = (v: Variable) =>
    axesOf(v).every((axis, k) => lengths.get(axis) === v.shape[k]) || axesOf(v).join() === ragged?.stations;
  return { axes: [...lengths.keys()], shape: [...lengths.values()], columns: variables.filter(fits), ragged };
}

/** The boxes of about `size` values that tile a shape, in the order of the values. */
function* boxesOf(shape: readonly number[], size: number): Generator<[start: number[], count: number[]]> {
  let cut = 0;
  while (product(shape.slice(cut + 1)) > size) cut++;
  const depth = Math.floor(size / product(shape.slice(cut + 1)));
  const steps = shape.map((length, k) => (k < cut ? 1 : k === cut ? depth : length));
  const counts = shape.map((length, k) => Math.ceil(length / steps[k]));
  for (let index = shape.map(() => 0), more = product(shape) > 0; more; more = advance(index, counts)) {
    const start = index.map((i, k) => i * steps[k]);
    yield [start, start.map((from, k) => Math.min(steps[k], shape[k] - from))];
  }
}

/** What gives the station of each row of a ragged array. It is asked in ascending order. */
function stationFinder(name: string, link: Variable): (row: number) => number {
  requireWithin(name, product(link.shape), LIMITS.rowsAtOnce, "rows of a ragged array");
  const values = link.read([0], link.shape) as Float64Array;
  if (textAttribute(link, "instance_dimension")) return (row) => values[row];
  let [station, end] = [0, values[0]];
  return (row) => {
    while (row >= end && station < values.length) end += values[++station];
    return station;
  };
}

function* piecesOf(
  name: string,
  frame: Frame,
  wanted: readonly number[],
  value: number,
  remarks: Remarks,
): Generator<Cells> {
  const { axes, shape, columns, ragged } = frame;
  const stationOf = ragged && stationFinder(name, ragged.link);
  const chunk = (columns[value]?.chunkDepth ?? 0) * product(shape.slice(1));
  const latest = new Map<number, [box: string, values: ArrayLike<unknown>]>();
  let before = 0;
  for (const [start, count] of boxesOf(shape, Math.max(1 << 18, Math.min(chunk, 1 << 25)))) {
    /** A column's values, and what gives the place among them of a row of this box. */
    function columnAt(k: number): [ArrayLike<unknown>, (row: number) => number] {
      const own = axesOf(columns[k]).map((axis) => axes.indexOf(axis));
      const from = own.map((axis) => start[axis] ?? 0);
      const length = own.map((axis, j) => count[axis] ?? columns[k].shape[j]);
      requireWithin(name, product([...length, ...columns[k].shape.slice(own.length)]), 1 << 28, "letters or values");
      const known = latest.get(k);
      const values = known?.[0] === from.join() ? known[1] : readValues(name, columns[k], from, length);
      latest.set(k, [from.join(), values]);
      if (stationOf && own[0] < 0) return [values, (row) => stations[row]];
      if (own.length === axes.length && own.every((axis, j) => axis === j)) return [values, (row) => row];
      const steps = own.map((axis) => product(count.slice(axis + 1)));
      const placeOf = (row: number) => {
        let place = 0;
        for (let j = 0; j < own.length; j++) place = place * length[j] + (Math.floor(row / steps[j]) % length[j]);
        return place;
      };
      return [values, placeOf];
    }
    const rows = product(count);
    const stations = Int32Array.from({ length: stationOf ? rows : 0 }, (_, row) => stationOf?.(before + row) ?? 0);
    const read = new Array<ReturnType<typeof columnAt>>();
    for (const k of wanted) read[k] = columnAt(k);
    // A grid may be mostly fill, which is better not kept at all.
    const given = read[value]?.[0];
    for (let row = 0; row < rows;) {
      const [first, kept] = [row, new Int32Array(PIECE_ROWS)];
      let filled = 0;
      for (; row < rows && filled < PIECE_ROWS; row++) if (!Number.isNaN(given?.[row])) kept[filled++] = row;
      countDropped(remarks, "emptyValue", row - first - filled);
      const numbering = kept.subarray(0, filled).map((at) => before + at);
      yield cellsOf(numbering, (i, k) => read[k][0][read[k][1](kept[i])]);
    }
    before += rows;
  }
}

export async function openCf(file: InputFile, open: () => Promise<Dataset>, sought: Sought): Promise<Source> {
  const { name } = file;
  const step = <T>(work: () => T | Promise<T>) => parsing(name, "NetCDF", work);
  const dataset = await step(open);
  dataset.close();
  const frame = frameOf(name, dataset.variables, sought);
  const { axes, shape, columns } = frame;
  requireFairDensity(name, sizeOf(file), product(shape));
  const header = columns.map((variable) => variable.name);
  // Of several with one role, that goes first which the value names as a coordinate, or which varies with its rows.
  const declared = columnsNamed(header, sought.value ?? "").flatMap((k) =>
    textAttribute(columns[k], "coordinates").split(/\s+/),
  );
  const merit = (v: Variable) =>
    axesOf(v).length &&
    1 +
      Number(axes.includes(axesOf(v)[0])) +
      2 * Number(declared.includes(v.name) || axes.includes(v.name)) +
      Number(textAttribute(v, "standard_name") !== "") / 2;
  const byAxes = columns.toSorted((a, b) => merit(b) - merit(a));
  const roles = Object.fromEntries(Object.entries(ROLES).map(([role, has]) => [role, byAxes.find(has)?.name]));

  const usual = (Object.keys(ROLES) as Role[]).flatMap((role) => usualColumns({ name, header, roles }, role));
  const used = [...usual, ...sought.names.filter((one) => one !== sought.value)].flatMap((one) =>
    columnsNamed(header, one),
  );
  const loose = axes.find((axis, k) => shape[k] > 1 && !used.some((c) => axesOf(columns[c]).includes(axis)));
  if (loose !== undefined && sought.value !== undefined && !(frame.ragged && loose === axes[0])) {
    const remedy = header.includes(loose) ? `Pick one with --where ${loose}=VALUE.` : "Cut the file down to one.";
    throw new InputError(
      `${name}: ${sought.value} has ${shape[axes.indexOf(loose)]} values along ${loose}, which is neither place nor time. ${remedy}`,
    );
  }

  const [value = -1] = sought.value === undefined ? [] : columnsNamed(header, sought.value);
  return {
    name,
    rowLabel: `${name}, index`,
    header,
    roles,
    units: new Map(columns.map((variable) => [variable.name, textAttribute(variable, "units")])),
    async *pieces(wanted, remarks) {
      const calendar = wanted.map((k) => calendarOf(columns[k])).find(isModelCalendar);
      if (calendar) remark(remarks.notes, `Dates of the ${calendar} calendar are placed in the real one.`);
      const { variables, close } = await step(open);
      try {
        const pieces = piecesOf(name, frameOf(name, variables, sought), wanted, value, remarks);
        for (let next; !(next = await step(() => pieces.next())).done;) yield next.value;
      } finally {
        close();
      }
    },
  };
}
