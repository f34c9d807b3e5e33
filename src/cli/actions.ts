import type { BenchOptions } from "../api/bench.js";
import { doctor } from "../api/doctor.js";
import { loadFit, runFit } from "../api/fit.js";
import type { FitOptions, PredictionFileOptions, SelinvOptions, SimulateOptions } from "../api/options.js";
import { machineSchema, parseOptions } from "../api/schemas.js";
import { InputError } from "../errors.js";
import { doubtsOf } from "../inference/checks.js";
import {
  counted,
  describeFit,
  describeForecast,
  describeInverse,
  describeMachine,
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
  else if (!quiet) console.log(words);
}

function warn(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`Warning: ${warning}`);
}

// Under MPI, the ranks other than 0 have no result and print nothing.

export async function fitAction([data]: string[], { json, quiet = false, ...flags }: Flags): Promise<void> {
  const outcome = await withProgress(quiet, (onProgress) =>
    runFit({ ...flags, data, onProgress } as FitOptions, "folder"),
  );
  if (!outcome) return;
  if ("forecast" in outcome) return print({ json }, outcome.forecast, describeForecast(outcome.forecast));
  const { summary } = outcome;
  print({ json, quiet }, summary, `${describeFit(summary)}\nSaved in ${flags.out}.`);
  warn(summary.warnings);
  if (!summary.converged) process.exitCode = 3;
}

function openFit(folder: string, machine: object) {
  if (parseOptions(machineSchema, machine).runtime === "mpi") {
    throw new InputError("This command only reads a saved fit. Run it as one process, without --runtime mpi.");
  }
  return loadFit(folder);
}

export async function predictAction([folder]: string[], flags: Flags & PredictionFileOptions): Promise<void> {
  const { json, quiet, out, at, grid, times, signal, ...machine } = flags;
  const result = await openFit(folder, machine);
  const counts = await result.writePredictions(out as string, { at, grid, times, signal });
  print({ json, quiet }, { file: out, ...counts }, `Wrote ${counted(counts.rows, "row")} to ${out}.`);
  warn(counts.warnings);
}

export async function exportAction(
  [folder, file]: string[],
  { json, quiet, signal, ...machine }: Flags,
): Promise<void> {
  const result = await openFit(folder, machine);
  await result.writeField(file, { signal });
  warn(doubtsOf(result.summary.warnings));
  const rows = result.summary.unknowns;
  print({ json, quiet }, { file, rows }, `Wrote ${counted(rows, "row")} to ${file}.`);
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
