import { Packr } from "msgpackr";

const ARRAY_TYPES = { Float64Array, Int32Array, Uint8Array };

export type NumberArray = Float64Array | Int32Array | Uint8Array;
export type ArrayType = keyof typeof ARRAY_TYPES;

/** Plain data in two pieces: its structure in MessagePack, and its typed arrays, which are never re-encoded. */
export interface Encoded {
  readonly structure: Uint8Array;
  readonly arrays: readonly NumberArray[];
}

const REFERENCE = "$array";
const packr = new Packr({ useRecords: false, variableMapSize: true });

function mapLeaves(value: unknown, replace: (node: object) => unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const replaced = replace(value);
  if (replaced !== undefined) return replaced;
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, replace));
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) {
    throw new TypeError(`Only plain data can be sent or stored, and this is a ${value.constructor.name}.`);
  }
  const defined = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(defined.map(([key, item]) => [key, mapLeaves(item, replace)]));
}

export function arrayType(value: object): ArrayType | undefined {
  return (Object.keys(ARRAY_TYPES) as ArrayType[]).find((name) => value instanceof ARRAY_TYPES[name]);
}

export function allocateArray(type: ArrayType, length: number): NumberArray {
  return new ARRAY_TYPES[type](length);
}

/** Views of an array's bytes, none longer than `pieceBytes`. */
export function* piecesOf({ buffer, byteOffset, byteLength }: NumberArray, pieceBytes: number): Generator<Uint8Array> {
  for (let from = 0; from < byteLength; from += pieceBytes) {
    yield new Uint8Array(buffer, byteOffset + from, Math.min(pieceBytes, byteLength - from));
  }
}

/** Takes numbers, text, booleans, null, arrays, plain objects, Float64Array, Int32Array and Uint8Array. */
export function encode(value: unknown): Encoded {
  const indexOf = new Map<object, number>();
  const skeleton = mapLeaves(value, (node) => {
    if (!arrayType(node)) return undefined;
    if (!indexOf.has(node)) indexOf.set(node, indexOf.size);
    return { [REFERENCE]: indexOf.get(node) };
  });
  return { structure: new Uint8Array(packr.pack(skeleton)), arrays: [...indexOf.keys()] as NumberArray[] };
}

export const bytesOf = ({ structure, arrays }: Encoded): number =>
  arrays.reduce((sum, array) => sum + array.byteLength, structure.byteLength);

export function decode({ structure, arrays }: Encoded): unknown {
  return mapLeaves(packr.unpack(structure), (node) =>
    REFERENCE in node && typeof node[REFERENCE] === "number" ? arrays[node[REFERENCE]] : undefined,
  );
}

/**
 * Once a thread has transferred any buffer, V8 checks for that at every access to a typed array, and loops take up to
 * twice as long for the rest of its life. So arrays are copied, unless they are large enough to strain the memory.
 */
const TRANSFERRED_BYTES = 2 ** 26;

/**
 * The arguments of `postMessage` for a value. Shared arrays cross as they are, and others as a copy. With `move`, a
 * large array that fills its buffer is itself transferred, and the sender loses it. A parcel that will wait
 * before it is posted needs "copy", since the sender may change its arrays meanwhile.
 */
export function parcel(value: unknown, move: boolean | "copy" = false): [Encoded, ArrayBuffer[]] {
  const { structure, arrays } = encode(value);
  const transfer = new Set<ArrayBuffer>();
  const sent = arrays.map((array) => {
    if (array.buffer instanceof SharedArrayBuffer) return array;
    const isLarge = array.byteLength >= TRANSFERRED_BYTES;
    // A view would take its whole buffer along.
    const asItIs = array.byteLength === array.buffer.byteLength && move !== "copy" && (move || !isLarge);
    const own = asItIs ? array : Buffer.isBuffer(array) ? new Uint8Array(array) : array.slice();
    if (isLarge) transfer.add(own.buffer as ArrayBuffer);
    return own;
  });
  return [{ structure, arrays: sent }, [...transfer]];
}
