// The values of a NetCDF variable as the CF conventions mean them.
import { InputError } from "../../errors.js";
import { DAY_MS } from "../../inference/calendar.js";
import { quote } from "../cells.js";
import { widenSingle } from "../decimal.js";
import { decodeText } from "../text.js";
import { timeDecoder } from "./cf-time.js";
import type { StoredType, Variable } from "./netcdf-variable.js";

export function textAttribute({ attributes }: Variable, name: string): string {
  const value = attributes.get(name);
  return typeof value === "string" ? value.replace(/\0/g, "").trim() : "";
}

function numbersIn({ attributes }: Variable, name: string): readonly number[] {
  const value = attributes.get(name) ?? [];
  return typeof value === "string" ? [parseFloat(value)].filter(Number.isFinite) : value;
}

export const isTime = (variable: Variable): boolean => /\ssince\s/i.test(textAttribute(variable, "units"));
export const calendarOf = (variable: Variable): string =>
  textAttribute(variable, "calendar").toLowerCase() || "standard";

/** The last dimension of chars runs along their words. */
export const axesOf = ({ type, dimensions }: Variable): readonly string[] =>
  type === "char" ? dimensions.slice(0, -1) : dimensions;

/** What the library writes where nothing was stored. */
const DEFAULT_FILLS: Partial<Record<StoredType, number>> = {
  int16: -32_767,
  uint16: 65_535,
  int32: -2_147_483_647,
  uint32: 4_294_967_295,
  int64: -(2 ** 63),
  float32: 15 * 2 ** 119,
  float64: 15 * 2 ** 119,
};

function unpack(variable: Variable, values: Float64Array): Float64Array {
  const { type } = variable;
  const [[scale = 1], [offset = 0]] = ["scale_factor", "add_offset"].map((name) =>
    numbersIn(variable, name).map(widenSingle),
  );
  const isPacked = scale !== 1 || offset !== 0;
  const turn =
    textAttribute(variable, "_Unsigned") === "true" && type.startsWith("int") ? 2 ** Number(type.slice(3)) : 0;
  const stored = (value: number) => (type === "float32" ? Math.fround(value) : value < 0 ? value + turn : value);
  const [fill = DEFAULT_FILLS[type] ?? NaN] = numbersIn(variable, "_FillValue");
  const absent = [fill, ...numbersIn(variable, "missing_value")].map(stored);
  const [low = numbersIn(variable, "valid_min")[0], high = numbersIn(variable, "valid_max")[0]] = numbersIn(
    variable,
    "valid_range",
  );
  const [least, most] = [stored(low ?? -Infinity), stored(high ?? Infinity)];
  const isValid = (value: number) => value >= least && value <= most;
  // The range belongs to the packed values, but the NCEP reanalysis and others give that of the unpacked ones.
  const inUnpacked =
    isPacked &&
    type.includes("int") &&
    ["valid_range", "valid_min", "valid_max"].some((name) => variable.floatAttributes.includes(name));
  const unpackedCodes =
    isPacked && variable.floatAttributes.includes("missing_value") ? numbersIn(variable, "missing_value") : [];
  absent.push(...unpackedCodes.map((code) => Math.round((code - offset) / scale)).filter(() => type.includes("int")));
  for (let i = 0; i < values.length; i++) {
    const raw = turn > 0 ? stored(values[i]) : values[i];
    const value = isPacked ? raw * scale + offset : type === "float32" ? widenSingle(raw) : raw;
    values[i] = absent.includes(raw) || !isValid(inUnpacked ? value : raw) ? NaN : value;
  }
  return values;
}

/** A box of a variable, over its axes: numbers with NaN where there is none, dates, or text. */
export function readValues(
  file: string,
  variable: Variable,
  start: readonly number[],
  count: readonly number[],
): ArrayLike<unknown> {
  if (variable.type === "char") {
    const length = variable.shape.slice(-1);
    const bytes = Buffer.from(variable.read([...start, ...length.map(() => 0)], [...count, ...length]) as Float64Array);
    const [width = 1] = length;
    const word = (_: unknown, k: number) => decodeText(bytes.subarray(k * width, (k + 1) * width)).split("\0")[0];
    return Array.from({ length: bytes.length / width || 0 }, word);
  }
  const stored = variable.read(start, count);
  if (Array.isArray(stored)) return stored;
  const values = unpack(variable, stored);
  if (!isTime(variable)) return values;
  const [units, calendar] = [textAttribute(variable, "units"), calendarOf(variable)];
  const { shape } = variable;
  const first = variable.read(
    shape.map(() => 0),
    shape.map((length, k) => (k === shape.length - 1 ? Math.min(length, 10_000) : 1)),
  );
  const decode = timeDecoder(units, calendar, unpack(variable, first as Float64Array));
  if (!decode)
    throw new InputError(
      `${file}: the times of ${variable.name} are in ${quote(units)} of calendar ${calendar}, which is not known.`,
    );
  return Array.from(decode(values), (day) => (Number.isNaN(day) ? null : new Date(Math.round(day * DAY_MS))));
}
