import { createHash } from "node:crypto";
import { open, type FileHandle } from "node:fs/promises";
import { setImmediate } from "node:timers/promises";
import {
  allocateArray,
  arrayType,
  decode,
  encode,
  piecesOf,
  type ArrayType,
  type NumberArray,
} from "../../runtime/codec.js";
import { InputError } from "../errors.js";
import { fileError, type Append } from "./files.js";

// A stored value. All numbers are little-endian.
//
//   8 bytes    what kind of file this is
//   uint32     the format's version
//   uint32     the number of arrays
//   uint32     the length of the structure in bytes
//   9 each     for each array its type (uint8) and its length (float64)
//   …          the structure, in MessagePack, where {"$array": k} stands for array k
//   …          the arrays
//   32 bytes   SHA-256 of all that precedes

export interface Format {
  /** Eight ASCII characters. */
  readonly signature: string;
  readonly version: number;
  /** For messages. */
  readonly description: string;
}

const TYPES: readonly [ArrayType, bytes: number][] = [
  ["Float64Array", 8],
  ["Int32Array", 4],
  ["Uint8Array", 1],
];
const PREAMBLE = 20;
const DIGEST = 32;
const PIECE = 1 << 23;

/** An array that is never whole in memory. */
export interface Streamed {
  readonly length: number;
  readonly pieces: Iterable<NumberArray>;
}

/** The keys of `streamed` are arrays of the value that only stand in for others of their type. */
export async function writeContainer(
  append: Append,
  format: Format,
  value: unknown,
  streamed?: ReadonlyMap<NumberArray, Streamed>,
): Promise<void> {
  const { structure, arrays } = encode(value);
  const head = Buffer.alloc(PREAMBLE + 9 * arrays.length);
  head.write(format.signature, "ascii");
  [format.version, arrays.length, structure.length].forEach((field, k) => head.writeUInt32LE(field, 8 + 4 * k));
  arrays.forEach((array, k) => {
    head[PREAMBLE + 9 * k] = TYPES.findIndex(([type]) => type === arrayType(array));
    head.writeDoubleLE((streamed?.get(array) ?? array).length, PREAMBLE + 9 * k + 1);
  });
  const hash = createHash("sha256");
  for (const array of [head, structure, ...arrays]) {
    for (const part of streamed?.get(array)?.pieces ?? [array]) {
      for (const piece of piecesOf(part, PIECE)) {
        hash.update(piece);
        append(piece);
        await setImmediate();
      }
    }
  }
  append(hash.digest());
}

async function readFrom(file: FileHandle, path: string, format: Format): Promise<unknown> {
  const damaged = () => new InputError(`${path} is damaged or cut short. Restore it from a copy, or make it again.`);
  const hash = createHash("sha256");
  let left = (await file.stat()).size;
  /** Nothing is allocated for a length that the file cannot hold. */
  async function take<T extends NumberArray>(bytes: number, allocate: () => T): Promise<T> {
    if (!Number.isSafeInteger(bytes) || bytes < 0 || (left -= bytes) < 0) throw damaged();
    const array = allocate();
    for (const piece of piecesOf(array, PIECE)) {
      if ((await file.read(piece, 0, piece.length)).bytesRead < piece.length) throw damaged();
      hash.update(piece);
    }
    return array;
  }
  const takeBytes = (length: number) => take(length, () => Buffer.alloc(length));

  const head = await takeBytes(PREAMBLE);
  if (head.toString("ascii", 0, 8) !== format.signature) throw new InputError(`${path} is not ${format.description}.`);
  const version = head.readUInt32LE(8);
  if (version > format.version) {
    throw new InputError(
      `${path} has format version ${version}, and this Whittle reads up to ${format.version}. Upgrade it.`,
    );
  }
  const contents = await takeBytes(9 * head.readUInt32LE(12));
  const structure = await takeBytes(head.readUInt32LE(16));
  const arrays: NumberArray[] = [];
  for (let p = 0; p < contents.length; p += 9) {
    const [type, bytes] = TYPES.at(contents[p]) ?? ["Uint8Array", NaN];
    const length = contents.readDoubleLE(p + 1);
    arrays.push(await take(bytes * length, () => allocateArray(type, length)));
  }
  const expected = hash.copy().digest();
  if (!expected.equals(await takeBytes(DIGEST)) || left > 0) throw damaged();
  return decode({ structure, arrays });
}

export async function readContainer(path: string, format: Format): Promise<unknown> {
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    return await readFrom(file, path, format);
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    await file?.close();
  }
}
