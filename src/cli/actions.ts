import { join } from "node:path";
import type { BenchOptions } from "../api/bench.js";
import { doctor } from "../api/doctor.js";
import { averageOver } from "../api/average.js";
import { openFit } from "../api/fit-result.js";
import { withWorkers, type Ask } from "../api/joint.js";
import type { OpenFit } from "../api/predictions.js";
import { readFit } from "../io/saved-fit.js";
import { checkDistinct, checkWritable, writeAtomically } from "../io/files.js";
import { loadFit, runFit } from "../api/fit.js";
import type { FitOptions, MachineOptions, SelinvOptions, SimulateOptions, ValidateOptions } from "../api/options.js";
import { writePredictions } from "../api/prediction-file.js";
import type { Written } from "../api/results.js";
import { parseOptions } from "../api/schema-parts.js";
import { averageSchema, loadSchema, machineSchema, predictionFileSchema } from "../api/schemas.js";
import { InputError } from "../errors.js";
import type { Summary } from "../inference/summary.js";
import { counted, printable } from "../words.js";
import {
  averagesAsCsv,
  describeAverages,
  describeValidation,
  describeFit,
  describeDryRun,
  describeInverse,
  describeMachine,
  describeMesh,
  describeScaling,
} from "./display.js";
import { withProgress } from "./progress.js";

/** The flags as text, which the library checks and converts. */
interface Flags {
  readonly json?: boolean;
  readonly quiet?: boolean;
  readonly signal: AbortSignal;
  readonly out?: string;
}

/** Results go to standard output: as JSON with --json, not at all with --quiet, and otherwise in words. */
function print({ json, quiet }: Pick<Flags, "json" | "quiet">, result: object, words: string): void {
  if (json) console.log(JSON.stringify(result, null, 2));
  else if (!quiet) console.log(printable(words));
}

function warn(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`Warning: ${printable(warning)}`);
}

// Under MPI, the ranks other than 0 have no result and print nothing.

export async function fitAction(data: string[], { json, quiet = false, ...flags }: Flags): Promise<void> {
  const outcome = await withProgress(quiet, (onProgress) =>
    runFit({ ...flags, data, onProgress } as Partial<FitOptions> as FitOptions, "folder"),
  );
  if (!outcome) return;
  if ("dryRun" in outcome) {
    print({ json }, outcome.dryRun, describeDryRun(outcome.dryRun));
    return warn(outcome.dryRun.warnings);
  }
  const { summary } = outcome as { summary: Summary };
  print({ json, quiet }, summary, `${describeFit(summary)} The report is ${join(flags.out as string, "report.html")}.`);
  warn(summary.warnings);
  if (!summary.converged) process.exitCode = 3;
}

export async function meshAction(data: string[], { json, quiet = false, out, ...flags }: Flags): Promise<void> {
  const { writeMeshOfData } = await import("../api/mesh-command.js");
  const made = await withProgress(quiet, (onProgress) =>
    writeMeshOfData(out as string, { ...flags, data, onProgress }),
  );
  if (!made) return;
  const { isTTY, columns, rows } = process.stdout;
  const picture = isTTY ? `${made.drawing.inText(Math.min(120, columns || 80), Math.max(12, (rows || 24) - 6))}\n` : "";
  print({ json, quiet }, made.summary, picture + describeMesh(made.summary));
  warn(made.summary.warnings);
}

export async function validateAction(data: string[], { json, quiet = false, ...flags }: Flags): Promise<void> {
  const { validate } = await import("../api/validate.js");
  const result = await withProgress(quiet, (onProgress) =>
    validate({ ...flags, data, onProgress } as Partial<ValidateOptions> as ValidateOptions),
  );
  if (!result) return;
  const { residuals: _, ...validation } = result;
  print({ json, quiet: quiet && flags.out !== undefined }, validation, describeValidation(validation));
  warn(validation.warnings);
  if (![validation.fit, ...validation.byFold].every(({ converged }) => converged)) process.exitCode = 3;
}

type SavedFitFlags = Flags & MachineOptions & { readonly likelihood?: string };

/** Opens a saved fit where this process leads. `work` gets the flags that are its own. */
function withSavedFit(
  folder: string,
  { json: _json, quiet: _quiet, out: _out, workers, kernels, memory, runtime, likelihood, ...own }: SavedFitFlags,
  work: (fit: OpenFit, own: object, ask: Ask) => Promise<void>,
): Promise<void> {
  const machine = parseOptions(machineSchema, { workers, kernels, memory, runtime, signal: own.signal });
  const given = parseOptions(loadSchema, { likelihood }).likelihood;
  return withWorkers(machine, async (ask) => work(await openFit(await readFit(folder), given), own, ask));
}

function tellWritten(flags: Pick<Flags, "json" | "quiet">, file: string, written: Written): void {
  print(flags, { file, ...written }, `Wrote ${counted(written.rows, "row")} to ${file}.`);
  warn(written.warnings);
}

export const predictAction = ([folder]: string[], flags: Flags): Promise<void> =>
  withSavedFit(folder, flags, async (fit, own, ask) => {
    const file = flags.out as string;
    tellWritten(flags, file, await writePredictions(fit, file, parseOptions(predictionFileSchema, own), ask));
  });

export const averageAction = ([folder]: string[], flags: Flags): Promise<void> =>
  withSavedFit(folder, flags, async (fit, own, ask) => {
    const { json, quiet, out } = flags;
    const settings = parseOptions(averageSchema, own);
    if (out !== undefined) {
      if (!/\.csv$/i.test(out)) throw new InputError(`--out must end in .csv. It is ${out}.`);
      checkWritable(out, "file");
      checkDistinct(out, settings.at);
    }
    const result = await averageOver(fit, settings, ask);
    if (out !== undefined) await writeAtomically([out, (append) => append(averagesAsCsv(result))]);
    const words =
      out === undefined ? describeAverages(result) : `Wrote ${counted(result.averages.length, "row")} to ${out}.`;
    print({ json, quiet: quiet && out !== undefined }, result, words);
    warn(result.warnings);
  });

/** The flags that every command takes are checked and set aside. */
export async function exportAction(
  [folder, file]: string[],
  { json, quiet, workers, kernels, memory, runtime, ...flags }: Flags & MachineOptions,
): Promise<void> {
  if (parseOptions(machineSchema, { workers, kernels, memory, runtime }).runtime === "mpi")
    throw new InputError("This command only reads a saved fit. Run it as one process, without --runtime mpi.");
  tellWritten({ json, quiet }, file, await (await loadFit(folder)).writeField(file, flags));
}

export async function simulateAction(_: string[], { json, quiet = false, out, ...flags }: Flags): Promise<void> {
  const { writeSimulation } = await import("../api/simulate.js");
  const wrote = await withProgress(quiet, (onProgress) =>
    writeSimulation(out as string, { ...flags, onProgress } as SimulateOptions),
  );
  if (wrote) print({ json, quiet }, { file: out }, `Wrote ${out}.`);
}

export async function selinvAction([matrix]: string[], { json, quiet = false, ...flags }: Flags): Promise<void> {
  const { selinv } = await import("../api/selinv.js");
  const summary = (await withProgress(quiet, (onProgress) => selinv({ ...flags, matrix, onProgress } as SelinvOptions)))
    ?.summary;
  if (!summary) return;
  print({ json, quiet }, summary, describeInverse(summary));
  warn(summary.warnings);
}

export async function benchAction([kind]: string[], { json, quiet = false, ...flags }: Flags): Promise<void> {
  const { bench } = await import("../api/bench.js");
  const scaling = await withProgress(quiet, (onProgress) => bench({ ...flags, kind, onProgress } as BenchOptions));
  if (scaling) print({ json }, scaling, describeScaling(scaling));
}

export function doctorAction(_: string[], { json, quiet: _quiet, ...flags }: Flags): void {
  const diagnosis = doctor(flags);
  print({ json }, diagnosis, describeMachine(diagnosis));
}
