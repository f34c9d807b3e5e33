import { existsSync } from "node:fs";
import { readContainer, writeContainer } from "./container.js";
import { writeAtomically } from "./files.js";

/** A sampling run. Changing what this holds, or any estimator's state, needs a new format version and a migration. */
export interface StoredRun {
  /** The estimator's name, and a digest of each option that shapes its samples. */
  readonly identity: Readonly<Record<string, string>>;
  /** What the model gave for its first input. */
  readonly probe: Float64Array;
  readonly ledger: unknown;
  readonly state: unknown;
}

const FORMAT = { signature: "WHITTLER", version: 1, description: "the checkpoint of a sampling run" };

export const readRun = async (path: string): Promise<StoredRun | undefined> =>
  existsSync(path) ? ((await readContainer(path, FORMAT)) as StoredRun) : undefined;

/** Writes the run as it is at this call, though it goes on meanwhile. */
export function writeRun(path: string, run: StoredRun): Promise<void> {
  const snapshot = structuredClone(run);
  return writeAtomically([path, (append) => writeContainer(append, FORMAT, snapshot)]);
}
