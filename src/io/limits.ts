import { InputError } from "../errors.js";

/** The sizes that a file may have or claim. docs/input.md states them. */
export const LIMITS = {
  rows: 2_000_000_000,
  columns: 200_000,
  lineBytes: 2 ** 24,
  /** Of a mesh, a boundary or an Arrow file, which are read whole, and of what is unpacked in one go. */
  wholeBytes: 2 ** 31 - 1,
  /** Of a row group of a Parquet file, and of a list of stations. */
  rowsAtOnce: 50_000_000,
  stations: 2_000_000,
  meshNodes: 5_000_000,
  /** Bytes out for each byte in. Real tables give 3 to 50, and the format ends at 1,032. */
  expansion: 300,
  /** Values for each byte of a file whose format can store a run of any length in a few bytes. */
  density: 1000,
} as const;

/** Below this many bytes or values, no ratio is held against a file. */
const HARMLESS = 2 ** 25;

/** Refuses a size past its limit. `what` is a plural. */
export function requireWithin(name: string, size: number, limit: number, what: string): void {
  if (size >= 0 && size <= limit) return;
  const [claimed, most] = [size, limit].map((count) => count.toLocaleString("en-US"));
  throw new InputError(`${name} has or claims ${claimed} ${what}, and the limit is ${most}. Is it damaged?`);
}

export function requireFairExpansion(name: string, packed: number, unpacked: number): void {
  if (unpacked <= HARMLESS || unpacked <= LIMITS.expansion * packed) return;
  throw new InputError(
    `${name} unpacks to over ${LIMITS.expansion} times its size, which is the limit. If it is sound, unpack it first.`,
  );
}

export function requireFairDensity(name: string, bytes: number, values: number): void {
  requireWithin(name, values, Math.min(LIMITS.rows, Math.max(HARMLESS, LIMITS.density * bytes)), "values");
}
