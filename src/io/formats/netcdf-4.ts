import { basename, resolve } from "node:path";
import h5wasm, { type Dataset as Stored } from "h5wasm/node";
import type { InputFile } from "../input-file.js";
import { LIMITS, requireWithin } from "../limits.js";
import { product, type Dataset, type StoredType, type Variable } from "./netcdf-variable.js";

/** HDF5's classes of types. */
const [INTEGER, FLOAT, STRING] = [0, 1, 3];

function typeOf({ type, size, signed, vlen }: Stored["metadata"]): StoredType | undefined {
  if (type === STRING) return vlen || size > 1 ? "string" : "char";
  if (type === INTEGER) return size === 8 ? "int64" : (`${signed ? "" : "u"}int${8 * size}` as StoredType);
  return type === FLOAT ? (size === 4 ? "float32" : "float64") : undefined;
}

const listOf = (value: unknown) => (typeof value === "object" && value ? (value as ArrayLike<unknown>) : [value]);

function variableOf(file: InputFile, name: string, stored: Stored): Variable | [] {
  const { metadata, shape } = stored;
  const type = typeOf(metadata);
  const attributes = new Map<string, string | number[]>();
  const floatAttributes: string[] = [];
  for (const [key, attribute] of Object.entries(stored.attrs)) {
    if (attribute.metadata.type === FLOAT) floatAttributes.push(key);
    if (!typeOf(attribute.metadata)) continue;
    const values = Array.from(listOf(attribute.value));
    attributes.set(key, attribute.metadata.type === STRING ? values.join(" ") : values.map(Number));
  }
  // A dimension without values is stored as a dataset too.
  if (!type || !shape || String(attributes.get("NAME")).startsWith("This is a netCDF dimension but not")) return [];
  const dimensions = shape.map((_, k) => basename(stored.get_attached_scales(k)[0] ?? (k ? `${name}_${k}` : name)));
  function read(start: readonly number[], count: readonly number[]): Float64Array | string[] {
    requireWithin(file.name, metadata.size * product(metadata.chunks ?? []), LIMITS.wholeBytes / 2, "bytes in a chunk");
    const values = listOf(
      count.length > 0 ? stored.slice(start.map((from, k) => [from, from + count[k]])) : stored.value,
    );
    if (type === "string") return Array.from(values, String);
    if (type === "char") return Float64Array.from(values as string[], (letter) => letter.charCodeAt(0) || 0);
    return type === "int64" ? Float64Array.from(values, Number) : new Float64Array(values as ArrayLike<number>);
  }
  return { name, type, dimensions, shape, attributes, floatAttributes, chunkDepth: metadata.chunks?.[0], read };
}

/** The variables of the root group. */
export async function openNetcdf4(file: InputFile): Promise<Dataset> {
  (await h5wasm.ready).activate_throwing_error_handler();
  const root = new h5wasm.File(resolve(file.path), "r");
  try {
    const variables = root.keys().flatMap((name) => {
      const stored = root.get(name);
      return stored instanceof h5wasm.Dataset ? variableOf(file, name, stored) : [];
    });
    return { variables, close: () => root.close() };
  } catch (error) {
    root.close();
    throw error;
  }
}
