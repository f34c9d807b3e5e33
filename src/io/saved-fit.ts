import { existsSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { InputError } from "../errors.js";
import type { Posterior } from "../inference/posterior.js";
import { FORMAT_VERSION, type Summary } from "../inference/summary.js";
import { readContainer, writeContainer, type Streamed } from "./container.js";
import { checkWritable, writeAtomically, type OutputFile } from "./files.js";

/** Changing what this holds, or the order of its records, needs a new format version and a migration. */
export interface SavedFit {
  readonly summary: Summary;
  readonly posterior: Posterior;
  /** report.html, gzipped. It shows the data, which are not kept, so it cannot be made again. */
  readonly report?: Uint8Array;
}

const FORMAT = { signature: "WHITTLEF", version: FORMAT_VERSION, description: "a saved fit" };
const FILE = "fit.whittle";

/** The fit is one file that also holds the summary and the report, so it is whole whatever becomes of their files. */
export function writeFit(folder: string, fit: SavedFit, streamed?: ReadonlyMap<Float64Array, Streamed>): Promise<void> {
  checkWritable(folder, "folder");
  const { report } = fit;
  const pages: OutputFile[] = report ? [[join(folder, "report.html"), (append) => append(gunzipSync(report))]] : [];
  return writeAtomically(
    [join(folder, FILE), (append) => writeContainer(append, FORMAT, fit, streamed)],
    [join(folder, "summary.json"), (append) => append(`${JSON.stringify(fit.summary, null, 2)}\n`)],
    ...pages,
  );
}

export async function readFit(folder: string): Promise<SavedFit> {
  const path = join(folder, FILE);
  if (!existsSync(path)) throw new InputError(`${folder} holds no saved fit. Give the folder that was fit's --out.`);
  return (await readContainer(path, FORMAT)) as SavedFit;
}
