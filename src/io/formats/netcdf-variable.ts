export type StoredType =
  "int8" | "uint8" | "int16" | "uint16" | "int32" | "uint32" | "int64" | "float32" | "float64" | "char" | "string";

/** A variable of a NetCDF file of either kind. */
export interface Variable {
  readonly name: string;
  readonly type: StoredType;
  readonly dimensions: readonly string[];
  readonly shape: readonly number[];
  readonly attributes: ReadonlyMap<string, string | readonly number[]>;
  /** The attributes that are stored as floating-point numbers. */
  readonly floatAttributes: readonly string[];
  /** How far a stored chunk reaches along the first dimension. Reading less than that unpacks it again and again. */
  readonly chunkDepth?: number;
  /** A box of the values as they are stored, with the last dimension varying fastest. A char is its byte. */
  read(start: readonly number[], count: readonly number[]): Float64Array | string[];
}

export interface Dataset {
  readonly variables: readonly Variable[];
  close(): void;
}

export const product = (factors: readonly number[]): number => factors.reduce((a, b) => a * b, 1);

/** Steps `index` to the next place in a box, with the last entry varying fastest. False after the last place. */
export function advance(index: number[], count: readonly number[]): boolean {
  for (let k = index.length - 1; k >= 0; k--) {
    if (++index[k] < count[k]) return true;
    index[k] = 0;
  }
  return false;
}
