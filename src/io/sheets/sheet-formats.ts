import { extname } from "node:path";
import { InputError } from "../../errors.js";
import type { SheetWriter } from "./sheet.js";

const EXTENSIONS = {
  csv: ["", ".csv", ".txt"],
  parquet: [".parquet", ".pq"],
  netcdf: [".nc"],
  geotiff: [".tif", ".tiff"],
  geojson: [".geojson", ".json"],
  vtk: [".vtk", ".vtu"],
};

export type SheetFormat = keyof typeof EXTENSIONS;

/** The format that a file's name asks for, if it is `allowed`. */
export function formatOf<Format extends SheetFormat>(path: string, allowed: readonly Format[]): Format {
  const format = allowed.find((name) => EXTENSIONS[name].includes(extname(path).toLowerCase()));
  if (format) return format;
  const endings = allowed.map((name) => EXTENSIONS[name].find(Boolean));
  throw new InputError(`Cannot write ${path}: its name must end in ${endings.join(" or ")}, which chooses the format.`);
}

export const SHEET_WRITERS: Record<Exclude<SheetFormat, "vtk">, () => Promise<SheetWriter>> = {
  csv: async () => (await import("./csv-writer.js")).writeCsv,
  parquet: async () => (await import("./parquet-writer.js")).writeParquet,
  netcdf: async () => (await import("./cf-writer.js")).writeCf,
  geotiff: async () => (await import("./geotiff-writer.js")).writeGeoTiff,
  geojson: async () => (await import("./geojson-writer.js")).writeGeoJson,
};
