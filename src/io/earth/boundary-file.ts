import { InputError } from "../../errors.js";
import type { Polygons } from "../../mesh/polygons.js";
import { wholeContent, withSpool } from "../input-file.js";
import { decodeText, fromCodePage, markedEncoding } from "../text.js";

const MOST_BYTES = 2 ** 28;

export interface Boundary {
  readonly name: string;
  readonly polygons: Polygons;
  /** The EPSG code that the file gives, as files from before RFC 7946 do. */
  readonly code?: number;
}

type Json = Record<string, unknown> | null | undefined;

function polygonsIn(name: string, node: Json, depth = 0): Polygons {
  const refuse = (problem: string): never => {
    throw new InputError(`${name}: ${problem}`);
  };
  const list = (value: unknown): unknown[] =>
    Array.isArray(value) && depth < 9 ? value : refuse(`a ${String(node?.type)} is malformed.`);
  function ring(positions: unknown): Float64Array {
    const flat = list(positions).flatMap((position) => [list(position)[0], list(position)[1]]);
    if (!flat.every((value) => typeof value === "number" && Math.abs(value) < 1e12))
      refuse("a position is not a pair of coordinates.");
    const isClosed = flat[0] === flat.at(-2) && flat[1] === flat.at(-1);
    const corners = Float64Array.from((isClosed ? flat.slice(0, -2) : flat) as number[]);
    return corners.length >= 6 ? corners : refuse("a ring has fewer than three corners.");
  }
  const within = (nodes: unknown) => list(nodes).flatMap((inner) => polygonsIn(name, inner as Json, depth + 1));
  switch (node?.type) {
    case "FeatureCollection":
      return within(node.features);
    case "GeometryCollection":
      return within(node.geometries);
    case "Feature":
      return within([node.geometry]);
    case "Polygon":
    case "MultiPolygon":
      return (node.type === "Polygon" ? [node.coordinates] : list(node.coordinates))
        .map((rings) => list(rings).map(ring))
        .filter((rings) => rings.length > 0);
    default:
      return [];
  }
}

/** All the polygons of a GeoJSON file. */
export function readBoundary(path: string): Promise<Boundary> {
  return withSpool(async (spool) => {
    const file = await spool.file(path);
    const bytes = await wholeContent(file, MOST_BYTES);
    const encoding = markedEncoding(bytes);
    let json: Json;
    try {
      json = JSON.parse(encoding ? fromCodePage(bytes, encoding) : decodeText(bytes)) as Json;
    } catch (error) {
      const reason = (error as Error).message.replace(/\p{C}/gu, " ");
      throw new InputError(`${file.name} is not GeoJSON (${reason}). ogr2ogr -f GeoJSON converts other formats.`);
    }
    const polygons = polygonsIn(file.name, json);
    if (polygons.length === 0)
      throw new InputError(`${file.name} has no Polygon or MultiPolygon, and a boundary needs one.`);
    const system = ((json?.crs as Json)?.properties as Json)?.name;
    const code = typeof system === "string" ? /EPSG:[\d.]*:?(?<=:)(\d+)$/i.exec(system)?.[1] : undefined;
    return { name: file.name, polygons, code: code === undefined ? undefined : Number(code) };
  });
}
