import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../errors.js";
import type { Posterior } from "../inference/posterior.js";
import { FORMAT_VERSION, type Summary } from "../inference/summary.js";
import { readContainer, writeContainer, type Streamed } from "./container.js";
import { checkWritable, writeAtomically } from "./files.js";

/** Changing what this holds, or the order of its records, needs a new format version and a migration. */
export interface SavedFit {
  readonly summary: Summary;
  readonly posterior: Posterior;
}

const FORMAT = { signature: "WHITTLEF", version: FORMAT_VERSION, description: "a saved fit" };
const FILE = "fit.whittle";

/** The fit is one file that also holds the summary, so it is whole whatever becomes of summary.json. */
export function writeFit(folder: string, fit: SavedFit, streamed?: ReadonlyMap<Float64Array, Streamed>): Promise<void> {
  checkWritable(folder, "folder");
  return writeAtomically(
    [join(folder, FILE), (append) => writeContainer(append, FORMAT, fit, streamed)],
    [join(folder, "summary.json"), (append) => append(`${JSON.stringify(fit.summary, null, 2)}\n`)],
  );
}

export async function readFit(folder: string): Promise<SavedFit> {
  const path = join(folder, FILE);
  if (!existsSync(path)) throw new InputError(`${folder} holds no saved fit. Give the folder that was fit's --out.`);
  return (await readContainer(path, FORMAT)) as SavedFit;
}
