import { arrayType, decode, encode, type ArrayType, type NumberArray } from "./codec.js";

/** Zeros that cross to another thread without a copy. To another rank they go like any array. */
export const sharedArray = (length: number): Float64Array => new Float64Array(new SharedArrayBuffer(8 * length));

const VIEWS: Record<ArrayType, new (buffer: SharedArrayBuffer) => NumberArray> = {
  Float64Array,
  Int32Array,
  Uint8Array,
};

/** A copy of plain data whose arrays are all shared. */
export function inSharedMemory<T>(value: T): T {
  const { structure, arrays } = encode(value);
  const shared = arrays.map((array) => {
    const copy = new VIEWS[arrayType(array) as ArrayType](new SharedArrayBuffer(array.byteLength));
    copy.set(array);
    return copy;
  });
  return decode({ structure, arrays: shared }) as T;
}
