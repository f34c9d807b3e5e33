// A sampling run's checkpoint: whether it may be resumed, and when it is written.
import { InputError } from "../../errors.js";
import { checkWritable } from "../../io/files.js";
import { readRun, writeRun, type StoredRun } from "../../io/run-checkpoint.js";
import { short } from "../../words.js";
import type { LongRunOptions } from "./options.js";

/** Milliseconds between two writes, or twenty times as long as the last one took. */
const INTERVAL = 5000;

/** The run to go on from, if any. No other is ever written over. */
export async function storedRun(
  { checkpoint, resume = false }: LongRunOptions,
  identity: StoredRun["identity"],
): Promise<StoredRun | undefined> {
  if (typeof resume !== "boolean") throw new InputError("resume must be true or false.");
  if (checkpoint === undefined && resume) throw new InputError("resume needs a checkpoint.");
  if (checkpoint === undefined) return undefined;
  if (typeof checkpoint !== "string" || checkpoint === "") throw new InputError("checkpoint must be a file's path.");
  checkWritable(checkpoint, "file");
  const stored = await readRun(checkpoint);
  if (stored && !resume)
    throw new InputError(`${checkpoint} holds an earlier run. Go on with resume: true, or remove the file.`);
  if (!stored) return undefined;
  const changed = Object.keys({ ...identity, ...stored.identity }).find(
    (name) => identity[name] !== stored.identity[name],
  );
  if (changed)
    throw new InputError(`${checkpoint} is of a run that differs in its ${changed}, so it cannot be resumed.`);
  return stored;
}

/**
 * A model may be mended before a run resumes, but not changed: by more than a millionth of its largest output, or by a
 * hundredth of an output's `noiseSd` unless that is rounding.
 */
export function checkSameModel(path: string, before: Float64Array, now: Float64Array, noiseSd?: Float64Array): void {
  const size = before.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const allowed = (j: number) =>
    Math.min(1e-6 * size, Math.max((noiseSd?.[j] ?? Infinity) / 100, 1e-10 * Math.abs(before[j])));
  const j = before.findIndex((value, j) => !(Math.abs(value - now[j]) <= allowed(j)));
  if (j < 0 && before.length === now.length) return;
  const change =
    before.length === now.length
      ? `${short(before[j], 7)} then, and gives ${short(now[j], 7)}`
      : `${before.length} outputs then, and gives ${now.length}`;
  throw new InputError(`The model has changed since ${path} was written: its first sample gave ${change} now.`);
}

/** For a probe whose parts have units of their own, so that a large one cannot hide a change in a small one. */
export function checkSameParts(path: string, before: Float64Array, parts: readonly Float64Array[]): void {
  let from = 0;
  for (const part of parts) checkSameModel(path, before.subarray(from, (from += part.length)), part);
}

/** If a write fails, the one before stays whole, and the run goes on. */
export function runKeeper(path: string | undefined, contents: () => StoredRun | undefined) {
  let due = performance.now() + INTERVAL;
  let writing = Promise.resolve();
  let failure: string | undefined;

  async function write(): Promise<void> {
    const [start, stored] = [performance.now(), contents()];
    if (!path || !stored) return;
    due = Infinity;
    failure = await writeRun(path, stored).then(
      () => undefined,
      (error: Error) => `The checkpoint could not be written: ${error.message}`,
    );
    due = performance.now() + Math.max(INTERVAL, 20 * (performance.now() - start));
  }

  return {
    /** Returns what went wrong with the last write. */
    tick(): string | undefined {
      if (performance.now() >= due) writing = write();
      return failure;
    },
    async end(): Promise<string | undefined> {
      await writing;
      await write();
      return failure;
    },
  };
}
