import { createReadStream, createWriteStream, mkdtempSync, rmSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { InputError } from "../errors.js";
import { fileError } from "./files.js";
import { LIMITS, requireFairExpansion, requireWithin } from "./limits.js";

/** A regular file, which can be read more than once, and what messages call it. */
export interface InputFile {
  readonly name: string;
  readonly path: string;
}

/** The bytes `from` to `to − 1`. */
export interface ByteRange {
  readonly from: number;
  readonly to: number;
}

export const STANDARD_INPUT = "-";
const PIECE = 1 << 19;

/** A file's bytes as they are stored. Each piece lasts until the next is asked for. */
export async function* storedBytes(
  { name, path }: InputFile,
  range?: ByteRange,
  piece = PIECE,
): AsyncGenerator<Buffer> {
  const blame = (error: unknown) => Promise.reject(fileError("read", name, error));
  const file = await open(path).catch(blame);
  const end = range?.to ?? Infinity;
  // One room is filled while the other is in use.
  const rooms = [0, 1].map(() => Buffer.allocUnsafeSlow(piece));
  const read = (at: number) => {
    const reading = file.read(rooms.reverse()[0], 0, Math.min(piece, end - at), at);
    reading.catch(() => undefined); // it is awaited later, if at all
    return reading;
  };
  try {
    for (let at = range?.from ?? 0, next = read(at); ;) {
      const { buffer, bytesRead } = await next.catch(blame);
      if (bytesRead === 0) return;
      next = read((at += bytesRead));
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** The first `length` bytes, or all if there are fewer. */
export async function firstBytes(pieces: AsyncIterable<Buffer>, length: number): Promise<Buffer> {
  const kept: Buffer[] = [];
  let size = 0;
  for await (const piece of pieces) {
    kept.push(Buffer.from(piece.subarray(0, length - size)));
    if ((size += piece.length) >= length) break;
  }
  return Buffer.concat(kept);
}

export async function isGzipped(file: InputFile): Promise<boolean> {
  return (await firstBytes(storedBytes(file, undefined, 2), 2)).toString("hex") === "1f8b";
}

/** A file's bytes, unpacked if it is gzipped. */
export async function* contentOf(file: InputFile, piece = PIECE): AsyncGenerator<Buffer> {
  if (!(await isGzipped(file))) return yield* storedBytes(file, undefined, piece);
  const [packed, gunzip] = [createReadStream(file.path), createGunzip({ chunkSize: Math.max(64, piece) })];
  pipeline(packed, gunzip).catch(() => undefined); // the loop below meets the same error
  let size = 0;
  try {
    for await (const bytes of gunzip as AsyncIterable<Buffer>) {
      requireFairExpansion(file.name, gunzip.bytesWritten, (size += bytes.length));
      yield bytes;
    }
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith("Z_")) throw error;
    throw new InputError(`${file.name} is damaged or cut short: gzip says "${(error as Error).message}".`);
  } finally {
    packed.destroy();
  }
}

export async function wholeContent(
  file: InputFile,
  limit: number = LIMITS.wholeBytes,
  pieces = contentOf(file),
): Promise<Buffer> {
  requireWithin(file.name, sizeOf(file), limit, "bytes");
  const bytes = await firstBytes(pieces, limit + 1);
  requireWithin(file.name, bytes.length, limit, "bytes");
  return bytes;
}

export function sizeOf({ name, path }: InputFile): number {
  try {
    return statSync(path).size;
  } catch (error) {
    throw fileError("read", name, error);
  }
}

/** Temporary copies of what can be read only once, or only in order. */
export class Spool {
  private folder?: string;
  private copies = 0;

  constructor(private readonly signal?: AbortSignal) {}

  /** The file at a path. Standard input and pipes are copied. */
  async file(path: string): Promise<InputFile> {
    if (path === STANDARD_INPUT) {
      if (process.stdin.isTTY) throw new InputError("- stands for standard input, and nothing is piped into it.");
      return this.copy("standard input", process.stdin);
    }
    let status;
    try {
      status = statSync(path);
    } catch (error) {
      throw fileError("read", path, error);
    }
    if (status.isFIFO() || status.isSocket())
      return this.copy(path, path === "/dev/stdin" ? process.stdin : createReadStream(path));
    return { name: path, path };
  }

  async copy(name: string, bytes: AsyncIterable<Buffer>): Promise<InputFile> {
    const path = join((this.folder ??= mkdtempSync(join(tmpdir(), "whittle-"))), String(this.copies++));
    await pipeline(bytes, createWriteStream(path), { signal: this.signal });
    return { name, path };
  }

  remove(): void {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }
}

export async function withSpool<T>(work: (spool: Spool) => Promise<T>, signal?: AbortSignal): Promise<T> {
  const spool = new Spool(signal);
  try {
    return await work(spool);
  } finally {
    spool.remove();
  }
}

/** Runs a step of another project's parser. What that throws is the file's fault. */
export async function parsing<T>(name: string, format: string, step: () => T | Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (error instanceof InputError || (error as Error | undefined)?.name === "AbortError") throw error;
    const message = error instanceof Error ? error.message : String(error);
    // HDF5 gives a whole trace, whose innermost cause comes last.
    const reason = (/^HDF5-DIAG.*minor: ([^\n]*)/s.exec(message)?.[1] ?? message.split("\n")[0]).slice(0, 200);
    throw new InputError(`${name} cannot be read as ${format}: it is damaged or cut short (${reason}).`);
  }
}
