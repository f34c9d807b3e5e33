import { randomBytes } from "node:crypto";
import { accessSync, constants, createReadStream, existsSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { closeSync, fsyncSync, openSync, realpathSync, renameSync, rmSync, writeSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { InputError } from "../errors.js";

const PROBLEMS: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  ENOTDIR: "part of its path is a file, not a folder",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  EROFS: "the file system is read-only",
  ENAMETOOLONG: "its name is too long",
};

/** An InputError if the path is to blame, and otherwise the error itself. */
export function fileError(action: "read" | "write", path: string, error: unknown): unknown {
  const problem = PROBLEMS[(error as NodeJS.ErrnoException | undefined)?.code ?? ""];
  return problem ? new InputError(`Cannot ${action} ${path}: ${problem}.`) : error;
}

const LONGEST_LINE = 1 << 24;

/** Calls `visit` with each line of a text file, trimmed, and its number from 1. */
export async function forEachLine(
  path: string,
  visit: (line: string, number: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  let rest = "";
  let number = 0;
  try {
    for await (const chunk of createReadStream(path, { encoding: "utf8", highWaterMark: 1 << 18 })) {
      signal?.throwIfAborted();
      const lines = (rest + (chunk as string)).split(/\r\n|\n|\r(?!$)/);
      rest = lines.pop() as string;
      if (number === 0) requirePlainText(path, lines[0] ?? rest);
      if (rest.length > LONGEST_LINE) throw new InputError(`${path}, line ${number + 1}: the line does not end.`);
      for (const line of lines) visit(line.trim(), ++number);
    }
  } catch (error) {
    throw fileError("read", path, error);
  }
  visit(rest.trim(), ++number);
}

export function requirePlainText(path: string, firstLine: string): void {
  if (firstLine.includes("\0")) {
    throw new InputError(`${path} is not plain UTF-8 text: it is compressed, binary or UTF-16. Save it as UTF-8.`);
  }
}

/** Refuses, before any work is done, a path that could not be written afterwards. */
export function checkWritable(path: string, kind: "file" | "folder"): void {
  let existing = resolve(path);
  if (existsSync(existing) && statSync(existing).isDirectory() !== (kind === "folder")) {
    throw new InputError(
      `Cannot write ${path}: it is ${kind === "folder" ? "a file, and a folder is needed" : "a folder"}.`,
    );
  }
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    accessSync(existing === resolve(path) ? existing : `${existing}/.`, constants.W_OK);
  } catch (error) {
    throw fileError("write", path, error);
  }
}

/** Refuses to write over a file that the same call reads. */
export function checkDistinct(output: string, input: unknown): void {
  if (typeof input !== "string" || !existsSync(output) || !existsSync(input)) return;
  if (realpathSync(output) === realpathSync(input)) {
    throw new InputError(`${output} is also the input. Choose another name for the output.`);
  }
}

/** Node's own recursive mkdir never returns on a file system that answers every attempt with ENOENT. */
function makeFolder(folder: string): void {
  if (existsSync(folder)) return;
  makeFolder(dirname(folder));
  try {
    mkdirSync(folder);
  } catch (error) {
    if (!existsSync(folder)) throw fileError("write", folder, error);
  }
}

/** Appends to a file that is being written. */
export type Append = (content: string | Uint8Array) => void;

function appender(descriptor: number): Append {
  return (content) => {
    const bytes = typeof content === "string" ? Buffer.from(content) : content;
    for (let done = 0; done < bytes.length;)
      done += writeSync(descriptor, bytes, done, Math.min(bytes.length - done, 1 << 30));
  };
}

const TEMPORARY = `.${process.pid}.part`;

/** Removes what this process was writing into a folder on a thread that has been ended. */
export function removeTemporaries(folder: string): void {
  if (!existsSync(folder) || !statSync(folder).isDirectory()) return;
  for (const name of readdirSync(folder))
    if (name.startsWith(".") && name.endsWith(TEMPORARY)) rmSync(join(folder, name), { force: true });
}

/**
 * Writes files so that none is ever seen half written. Each is filled under a temporary name and flushed to the disk,
 * and only when all are complete do they take their names. A failure leaves the earlier files whole.
 */
export async function writeAtomically(
  ...files: readonly [path: string, fill: (append: Append) => void | Promise<void>][]
): Promise<void> {
  const renames: [temporary: string, target: string][] = [];
  try {
    for (const [path, fill] of files) {
      checkWritable(path, "file");
      makeFolder(dirname(resolve(path)));
      // A device or a pipe cannot be replaced, and is written as it is.
      const special = existsSync(path) && !statSync(path).isFile();
      const target = existsSync(path) && !special ? realpathSync(path) : path;
      const temporary = join(dirname(target), `.${basename(target)}.${randomBytes(4).toString("hex")}${TEMPORARY}`);
      const descriptor = openSync(special ? path : temporary, special ? "w" : "wx");
      if (!special) renames.push([temporary, target]);
      try {
        await fill(appender(descriptor));
        if (!special) fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    }
    for (const [temporary, target] of renames) renameSync(temporary, target);
  } finally {
    for (const [temporary] of renames) rmSync(temporary, { force: true });
  }
}

const BATCH = 1 << 14;

/** Works through 0…count−1 in batches, and lets the caller's event loop turn between them. */
export async function inBatches(count: number, work: (from: number, to: number) => void, signal?: AbortSignal) {
  for (let from = 0; from < count; from += BATCH) {
    signal?.throwIfAborted();
    work(from, Math.min(count, from + BATCH));
    await setImmediate();
  }
}

export function appendLines(append: Append, count: number, line: (i: number) => string, signal?: AbortSignal) {
  const work = (from: number, to: number) => {
    let text = "";
    for (let i = from; i < to; i++) text += `${line(i)}\n`;
    append(text);
  };
  return inBatches(count, work, signal);
}
