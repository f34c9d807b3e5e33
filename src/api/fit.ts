import { InputError } from "../errors.js";
import type { Forecast } from "../inference/summary.js";
import { checkpointWriter, readCheckpoint } from "../io/checkpoint-file.js";
import { findCoordinates, findTime } from "../io/column-roles.js";
import { checkWritable } from "../io/files.js";
import { columnIndex, readTable, type ChooseColumns } from "../io/read-table.js";
import { readFit, type SavedFit } from "../io/saved-fit.js";
import type { FitJob } from "./fit-job.js";
import { fitOf, type Fit } from "./fit-result.js";
import { loadMesh } from "./model-rules.js";
import type { DryRunOptions, FitOptions, OnThreads } from "./options.js";
import type { FitEvent } from "./programs.js";
import { fitSchema, parseOptions, type FitSettings } from "./schemas.js";
import { machineOf, runJob } from "./workers.js";

function checkCombinations(settings: FitSettings): void {
  if ([settings.mesh, settings.meshEdge, settings.meshNodes].filter((given) => given !== undefined).length > 1) {
    throw new InputError("Give only one of --mesh, --mesh-edge and --mesh-nodes.");
  }
  if (settings.siteEffects === "off" && (settings.fix.siteSd ?? settings.priors?.siteSd) !== undefined) {
    throw new InputError("siteSd belongs to the site effects, and --site-effects is off.");
  }
  if (settings.resume && settings.out === undefined)
    throw new InputError("--resume needs --out, where the checkpoint is.");
  if (settings.covariates.includes(settings.value)) {
    throw new InputError(`${settings.value} is the value, so it cannot be a covariate too.`);
  }
}

/** @internal */
export async function readJob({ data, mesh, signal, onProgress, ...options }: FitSettings): Promise<FitJob> {
  if (options.out !== undefined) checkWritable(options.out, "folder");
  let geographic = false;
  const choose: ChooseColumns = (header, source) => {
    const { value, covariates, from, to, where } = options;
    columnIndex(header, value, source);
    const others = header.filter((name) => name !== value);
    const place = findCoordinates(others, options, source);
    geographic = place.geographic;
    const windowed = (from ?? to) !== undefined;
    const pooled = options.time === "none";
    const time = (pooled ? undefined : options.time) ?? (pooled && !windowed ? undefined : findTime(others, source));
    if (windowed && time === undefined)
      throw new InputError("--from and --to need a time column. Name it with --time.");
    const roles = place.names.map((name, k) => `--${(geographic ? ["lon", "lat"] : ["x", "y", "z"])[k]} ${name}`);
    onProgress?.({ kind: "note", message: `Columns: ${roles.join(" ")} --time ${pooled ? "none" : (time ?? "none")}` });
    const forms = covariates.map((name) => ({
      name,
      form: name === time ? ("time" as const) : ("covariate" as const),
    }));
    return { coordinates: place.names, time, value, covariates: forms, where };
  };
  onProgress?.({ kind: "step", message: "reading", fraction: 0 });
  const resumeFrom = options.resume ? await readCheckpoint(options.out as string) : undefined;
  if (options.resume) {
    const message = resumeFrom ? "Going on from the checkpoint." : "There is no checkpoint, so the fit starts afresh.";
    onProgress?.({ kind: "note", message });
  }
  const given = mesh === undefined ? undefined : await loadMesh(mesh);
  const table = await readTable(data, "data", choose, signal);
  if (table.rowNumber.length === 0) {
    throw new InputError(`${table.source} has no rows${options.where ? " that match --where" : ""}.`);
  }
  return { table, geographic, mesh: given, options, resumeFrom };
}

/**
 * Fits a Gaussian field to a table of readings: meshes the sites, finds the mode of the hyperparameters, and computes
 * the exact posterior there. The work runs on worker threads. A fit that did not converge is returned all the same,
 * with `summary.converged` false; bad input rejects with an InputError.
 */
export function fit(options: FitOptions & OnThreads): Promise<Fit>;
/** Foresees the sizes, the memory and the time of a fit, from its cheapest level. Nothing is written. */
export function fit(options: DryRunOptions & OnThreads): Promise<Forecast>;
export function fit(options: FitOptions): Promise<Fit | undefined>;
export function fit(options: DryRunOptions): Promise<Forecast | undefined>;
export async function fit(options: FitOptions | DryRunOptions): Promise<Fit | Forecast | undefined> {
  const start = performance.now();
  const settings = parseOptions(fitSchema, options);
  const { out, onProgress } = settings;
  checkCombinations(settings);
  const machine = machineOf(settings);

  // The run ends on the caller's signal, and also when a checkpoint cannot be written.
  const failure = new AbortController();
  const { signal } = failure;
  const passOn = () => failure.abort(settings.signal?.reason);
  settings.signal?.throwIfAborted();
  settings.signal?.addEventListener("abort", passOn);
  const checkpoints = out === undefined ? undefined : checkpointWriter(out, (error) => failure.abort(error));
  const onEvent = (event: FitEvent) =>
    event.kind === "checkpoint" ? checkpoints?.write(event.stored) : onProgress?.(event);
  const outcome = await runJob<FitJob, SavedFit | Forecast, FitEvent>("fitProgram", machine, () => readJob(settings), {
    signal,
    onEvent,
  }).finally(() => {
    settings.signal?.removeEventListener("abort", passOn);
    return checkpoints?.settled();
  });
  if (!outcome || !("posterior" in outcome)) return outcome;

  outcome.summary.seconds.total = (performance.now() - start) / 1000;
  const result = fitOf(outcome);
  if (out !== undefined) await result.save(out);
  if (outcome.summary.converged) checkpoints?.remove();
  onProgress?.({ kind: "step", message: "done", fraction: 1 });
  return result;
}

/** Opens a fit that was saved in a folder. The data that it was made from are not needed. */
export async function loadFit(folder: string): Promise<Fit> {
  if (typeof folder !== "string") throw new InputError("loadFit needs the path of a folder.");
  return fitOf(await readFit(folder));
}
