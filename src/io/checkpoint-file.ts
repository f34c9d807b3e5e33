import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Checkpoint } from "../inference/checkpoint.js";
import { readContainer, writeContainer } from "./container.js";
import { writeAtomically } from "./files.js";

/** Changing what this holds needs a new format version and a migration. */
export interface StoredCheckpoint {
  /** A digest of the rows that are fitted. */
  readonly data: string;
  /** The options that shape the answer, each as text. */
  readonly options: Readonly<Record<string, string>>;
  /** The same for those that matter only to RBMC. */
  readonly samplingOptions: Readonly<Record<string, string>>;
  readonly checkpoint: Checkpoint;
}

export const CHECKPOINT_FORMAT = { signature: "WHITTLEC", version: 1, description: "a checkpoint" };

const pathIn = (folder: string) => join(folder, "checkpoint.whittle");

export async function readCheckpoint(folder: string): Promise<StoredCheckpoint | undefined> {
  if (!existsSync(pathIn(folder))) return undefined;
  return (await readContainer(pathIn(folder), CHECKPOINT_FORMAT)) as StoredCheckpoint;
}

/** Writes checkpoints one after another. If a write fails, the one before stays whole, and `onFailure` is told. */
export function checkpointWriter(folder: string, onFailure: (error: unknown) => void) {
  let writing = Promise.resolve();
  return {
    write(stored: StoredCheckpoint): void {
      writing = writing
        .then(() => writeAtomically([pathIn(folder), (append) => writeContainer(append, CHECKPOINT_FORMAT, stored)]))
        .catch(onFailure);
    },
    settled: () => writing,
    remove: () => rmSync(pathIn(folder), { force: true }),
  };
}
