import { readingOf } from "#dist/src/api/fit-data.js";
import { parseOptions } from "#dist/src/api/schema-parts.js";
import { fitSchema } from "#dist/src/api/schemas.js";
import { withSpool } from "#dist/src/io/input-file.js";
import { inputOf, readTable } from "#dist/src/io/tables/read-table.js";
import { range } from "./dense.js";
import { scratchFile } from "./harness.js";

export const readFrom = (source, request) =>
  withSpool(
    async (spool) =>
      (await readTable(await inputOf(source, "data", spool), { choose: () => request, sought: { names: [] } })).table,
  );

export const readColumns = (text, request) => readFrom(scratchFile("in.csv", text), request);

/**
 * The rows that a fit with these options would read, as lists of place, time, value and covariates; and the remarks.
 */
export function readAsFit(data, options = {}) {
  const { stations, ...settings } = parseOptions(fitSchema, { data, value: "ozone", ...options });
  return withSpool(async (spool) => {
    const list = stations && (await inputOf(stations, "stations", spool));
    const { table, remarks } = await readTable(
      await inputOf(data, "data", spool),
      readingOf(settings, () => undefined, list),
    );
    const columns = [...table.coordinates, table.time, table.value, ...table.covariates].filter(Boolean);
    const cell = ({ kind, values, levels }, row) => (kind === "category" ? levels[values[row]] : values[row]);
    return { rows: Array.from(table.rowNumber, (_, row) => columns.map((column) => cell(column, row))), ...remarks };
  });
}

export const dayOf = (iso) => Date.parse(iso) / 86_400_000;

export const STATIONS = [
  { station: "007", lon: -91.404, lat: 39.933, town: "Zürich" },
  { station: "B12", lon: -88.23, lat: 40.124, town: "St Louis" },
  { station: "C3", lon: -87.5, lat: 41.757, town: "Zürich" },
];

/** A small clean table. Its first twelve days could be months, and most of its values could be grouped digits. */
export const READINGS = range(14).flatMap((day) =>
  STATIONS.map((station, k) => ({
    ...station,
    date: `1987-06-${String(day + 1).padStart(2, "0")}`,
    ozone: day < 13 ? Number(`${k + 1}.${101 + 2 * day}`) : 1234.5 + k,
  })),
);

export const CLEAN = READINGS.map(({ lon, lat, date, ozone }) => [lon, lat, dayOf(date), ozone]);

/** READINGS as text. `change` may respell the cells of a row. */
export function asText({ delimiter = ",", newline = "\n", change = (row) => row, rows = READINGS } = {}) {
  const changed = rows.map(change);
  return [Object.keys(changed[0]), ...changed.map(Object.values)]
    .map((cells) => cells.join(delimiter) + newline)
    .join("");
}
