import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import { InputError } from "../../errors.js";
import type { Crs } from "../../inference/design.js";

/** An entry of the EPSG registry. Its area of use is north, west, south and east. */
export interface Registered {
  readonly code: number;
  readonly name: string;
  readonly unit: string;
  readonly wkt: string;
  readonly proj4: string;
  readonly bbox: readonly [number, number, number, number];
}

export function lookUpCrs(code: number): Registered {
  const lines = gunzipSync(readFileSync(new URL("epsg.ndjson.gz", import.meta.url)));
  const start = lines.indexOf(`{"code":${code},`);
  if (start < 0) throw new InputError(`EPSG:${code} is no known coordinate system of a map.`);
  return JSON.parse(lines.toString("utf8", start, lines.indexOf("\n", start))) as Registered;
}

export const isGeographic = ({ wkt }: Registered): boolean => wkt.startsWith("GEOGCS");

export type Point = [number, number];

/** Between a system's coordinates, as the data give them, and longitude and latitude. NaN where there is no answer. */
export function projectionOf({ code, proj4: definition, scale }: Pick<Crs, "code" | "proj4" | "scale">) {
  const proj4 = createRequire(import.meta.url)("proj4") as typeof import("proj4");
  let converter: import("proj4").Converter;
  try {
    converter = proj4(definition.replace(/\+nadgrids=(?!@null)\S+/, ""));
  } catch {
    throw new InputError(
      `The projection of EPSG:${code} is not supported. Leave out --crs, or give longitude and latitude.`,
    );
  }
  const attempt = (convert: () => Point): Point => {
    try {
      return convert().map((value) => (Number.isFinite(value) ? value : NaN)) as Point;
    } catch {
      return [NaN, NaN];
    }
  };
  return {
    toLonLat: ([x, y]: Point) => attempt(() => converter.inverse([x * scale, y * scale])),
    fromLonLat: (point: Point) => attempt(() => converter.forward(point).map((value) => value / scale) as Point),
  };
}

/** Whether a place, in the system's unit times `scale`, lies in its area of use or within some degrees of that. */
export function isInArea(system: Registered, place: Point, scale: number): boolean {
  const projection = projectionOf({ ...system, scale });
  const [lon, lat] = projection.toLonLat(place);
  const back = projection.fromLonLat([lon, lat]);
  const [north, west, south, east] = system.bbox;
  const width = east - west + (east > west ? 0 : 360);
  const returns = Math.hypot(back[0] - place[0], back[1] - place[1]) * scale < 1000;
  return returns && lat > south - 5 && lat < north + 5 && (lon - west + 735) % 360 < width + 30;
}
