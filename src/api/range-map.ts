// A table that gives the covariate of the range apart from any readings.
import { InputError } from "../errors.js";
import { checkPlaces } from "../inference/design.js";
import { placeMeans, type Scattered } from "../inference/range-covariate.js";
import { looksLikeCode } from "../inference/screening/missing-codes.js";
import { cellError, filterRows } from "../inference/table.js";
import type { Spool } from "../io/input-file.js";
import { findCoordinates } from "../io/tables/column-roles.js";
import type { NamedColumns, TableSource } from "../io/tables/given.js";
import { hasColumn } from "../io/tables/names.js";
import { inputOf, readTable, type Reading } from "../io/tables/read-table.js";
import { blankCodes } from "./points.js";
import type { ReadSettings } from "./schemas.js";

export interface RangeMap extends Scattered {
  readonly source: string;
  readonly geographic: boolean;
}

/** Its coordinates have the names that were given for the data, or else the usual ones. Empty cells are passed over. */
export async function readRangeMap(
  map: TableSource,
  options: NamedColumns & Partial<ReadSettings> & { readonly rangeCovariate?: string },
  spool: Spool,
): Promise<RangeMap> {
  const { rangeCovariate: name = "", lon, lat, x, y, z, encoding, decimal, missing, signal } = options;
  let geographic = false;
  const choose: Reading["choose"] = (source) => {
    const given = [lon, lat, x, y, z].filter((column) => column !== undefined);
    const hasGiven = given.every((column) => hasColumn(source.header, column));
    const place = findCoordinates(source, hasGiven ? { lon, lat, x, y, z } : { z: z && "z" }, x !== undefined);
    geographic = place.geographic;
    return { coordinates: place.names, geographic, covariates: [{ name, form: "number" }] };
  };
  const reading = { sought: { names: [name], encoding }, choose, decimal, missing, signal };
  const { table: all } = await readTable(await inputOf(map, "rangeMap", spool), reading);
  const { values } = blankCodes(all, missing).covariates[0];
  const odd = missing?.includes("none")
    ? -1
    : values.findIndex((value) => (value < 0 || value >= 9999) && looksLikeCode(value));
  if (odd >= 0)
    throw cellError(
      all,
      odd,
      name,
      `${values[odd]} may stand for no value. Empty those cells, or for fit give --missing.`,
    );
  const table = filterRows(all, (row) => !Number.isNaN(values[row]));
  if (table.rowNumber.length === 0) throw new InputError(`${table.source} has no value of ${name}.`);
  checkPlaces(table, geographic);
  return { ...placeMeans(table.coordinates.length, [table]), source: table.source, geographic };
}

/** Refuses a map whose places are not of the kind that the field's are. */
export function requirePlacedAlike(
  { source, geographic, coordinates }: RangeMap,
  axes: number,
  onSphere: boolean,
): void {
  if (geographic === onSphere && coordinates.length === axes) return;
  const wanted = onSphere ? "longitude and latitude" : axes === 2 ? "x and y" : "x, y and z";
  throw new InputError(`--range-map ${source} must give its places as ${wanted}, as the field has them.`);
}
