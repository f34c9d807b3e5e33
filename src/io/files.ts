import { randomBytes } from "node:crypto";
import { accessSync, constants, existsSync, mkdirSync, readdirSync, statSync } from "node:fs";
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
export function checkDistinct(output: string, ...inputs: unknown[]): void {
  const isOutput = (input: unknown) =>
    typeof input === "string" && existsSync(input) && realpathSync(input) === realpathSync(output);
  if (existsSync(output) && inputs.flat().some(isOutput))
    throw new InputError(`${output} is also the input. Choose another name for the output.`);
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

/** Appends to a file that is being written. With a `position` it writes there instead, which a pipe does not allow. */
export type Append = (content: string | Uint8Array, position?: number) => void;

function appender(descriptor: number): Append {
  return (content, position) => {
    const bytes = typeof content === "string" ? Buffer.from(content) : content;
    for (let done = 0; done < bytes.length;) {
      const at = position === undefined ? null : position + done;
      done += writeSync(descriptor, bytes, done, Math.min(bytes.length - done, 1 << 30), at);
    }
  };
}

export type OutputFile = [path: string, fill: (append: Append) => void | Promise<void>];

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
export async function writeAtomically(...files: readonly OutputFile[]): Promise<void> {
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
