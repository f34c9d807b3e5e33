import { InputError } from "../errors.js";
import { loadFamily } from "../inference/likelihoods/choice.js";

import type { DryRun } from "../inference/summary.js";
import { checkpointWriter, readCheckpoint } from "../io/checkpoint-file.js";
import { readBoundary } from "../io/earth/boundary-file.js";
import { checkWritable, removeTemporaries } from "../io/files.js";
import { Spool } from "../io/input-file.js";
import { readFit, writeFit } from "../io/saved-fit.js";
import { inputOf } from "../io/tables/read-table.js";
import { dimensionOf, hasCompass } from "../mesh/mesh.js";
import { commandText } from "./command-text.js";
import { readingOf, readInMemory } from "./fit-data.js";
import type { FitJob } from "./fit-job.js";
import { fitOf, openFit, type Fit } from "./fit-result.js";
import { checkModelOptions } from "./model-options.js";
import { loadMesh } from "./model-rules.js";
import type { DryRunOptions, FitOptions, LoadOptions, OnThreads } from "./options.js";
import type { FitEvent, FitOutcome } from "./fit-program.js";
import { readRangeMap } from "./range-map.js";
import { parseOptions } from "./schema-parts.js";
import { fitSchema, loadSchema, noteIdleOptions, type MeshSettings } from "./schemas.js";
import { withFlowSpelledOut } from "./shape-options.js";
import { machineOf, runJob } from "./workers.js";

/** @internal */
export function checkCombinations(settings: MeshSettings): void {
  if ([settings.mesh, settings.meshEdge, settings.meshNodes].filter((given) => given !== undefined).length > 1) {
    throw new InputError("Give only one of --mesh, --mesh-edge and --mesh-nodes.");
  }
  if (settings.mesh !== undefined && settings.boundary !== undefined)
    throw new InputError("Give --mesh or --boundary, not both.");
  if (settings.repeatedRows === "drop" && settings.time === "none")
    throw new InputError("--repeated-rows drop needs the rows' times, and --time none sets them aside.");
  if (settings.siteEffects === "off" && (settings.fix.siteSd ?? settings.priors?.siteSd) !== undefined) {
    throw new InputError("siteSd belongs to the site effects, and --site-effects is off.");
  }

  if (settings.resume && settings.out === undefined)
    throw new InputError("--resume needs --out, where the checkpoint is.");
}

/** @internal */
export async function readJob(
  settings: MeshSettings,
  spool: Spool,
  { destination, command, startedAt = Date.now() }: Pick<FitJob, "destination" | "command"> & { startedAt?: number },
): Promise<FitJob> {
  const { data, stations, mesh, boundary, rangeMap, signal, onProgress, ...plain } = withFlowSpelledOut(settings);
  const given = mesh === undefined ? undefined : await loadMesh(mesh);
  const options = {
    ...plain,
    rangeColumn: rangeMap === undefined ? plain.rangeCovariate : undefined,
    needsZ: given && !hasCompass(given.mesh),
  };
  checkModelOptions(options, given ? dimensionOf(given.mesh) : 2, await loadFamily(options.likelihood));
  if (options.out !== undefined) checkWritable(options.out, "folder");
  onProgress?.({ kind: "step", message: "reading", fraction: 0 });
  const resumeFrom = options.resume ? await readCheckpoint(options.out as string) : undefined;
  if (options.resume) {
    const message = resumeFrom ? "Going on from the checkpoint." : "There is no checkpoint, so the fit starts afresh.";
    onProgress?.({ kind: "note", message });
  }
  const outline = boundary === undefined ? undefined : await readBoundary(boundary);
  const input = await inputOf(data, "data", spool);
  const list = stations === undefined ? undefined : await inputOf(stations, "stations", spool);
  if (list && "files" in list && list.files.length > 1) throw new InputError("--stations takes one file.");
  const note = (message: string) => onProgress?.({ kind: "note", message });
  const read =
    "files" in input && (!list || "files" in list)
      ? { ...input, stations: list }
      : await readInMemory(input, { ...readingOf(options, note, list), signal });
  return {
    data: read,
    mesh: given?.mesh,
    notes: given?.notes,
    boundary: outline,
    rangeMap:
      rangeMap === undefined
        ? undefined
        : await readRangeMap(
            rangeMap,
            { ...options, z: options.z ?? (options.needsZ ? "z" : undefined), signal },
            spool,
          ),
    options,
    resumeFrom,
    destination,
    command,
    startedAt,
  };
}

/** @internal Where this process leads, what the workers came back with. */
export async function runFit(
  options: FitOptions | DryRunOptions,
  destination: "caller" | "folder",
): Promise<FitOutcome | undefined> {
  const startedAt = Date.now();
  const settings = parseOptions(fitSchema, options);
  const { out, onProgress } = settings;
  checkCombinations(settings);
  const machine = machineOf(settings);
  if (machine.leads) noteIdleOptions(settings);

  // The run ends on the caller's signal, and also when a checkpoint cannot be written.
  const failure = new AbortController();
  const { signal } = failure;
  const passOn = () => failure.abort(settings.signal?.reason);
  settings.signal?.throwIfAborted();
  settings.signal?.addEventListener("abort", passOn);
  const checkpoints = out === undefined ? undefined : checkpointWriter(out, (error) => failure.abort(error));
  const onEvent = (event: FitEvent) =>
    event.kind === "checkpoint" ? checkpoints?.write(event.stored) : onProgress?.(event);
  const spool = new Spool(signal);
  const prepare = () => readJob(settings, spool, { destination, command: commandText(options), startedAt });
  const outcome = await runJob<FitJob, FitOutcome, FitEvent>("fitProgram", machine, prepare, {
    signal,
    onEvent,
  }).finally(async () => {
    settings.signal?.removeEventListener("abort", passOn);
    spool.remove();
    await checkpoints?.settled();
    if (destination === "folder" && machine.leads && out !== undefined) removeTemporaries(out);
  });
  if (!outcome || !("summary" in outcome)) return outcome;

  const { summary, saved } = outcome;
  if (out !== undefined && saved) await writeFit(out, { summary, ...saved });
  if (summary.converged) checkpoints?.remove();
  onProgress?.({ kind: "step", message: "done", fraction: 1 });
  return outcome;
}

/**
 * Fits a latent Gaussian field to a table of readings: meshes the sites, finds the mode of the hyperparameters, and computes
 * the posterior there. The work runs on worker threads. A fit that did not converge is returned all the same,
 * with `summary.converged` false; bad input rejects with an InputError.
 */
export function fit(options: FitOptions & OnThreads): Promise<Fit>;
/** Foresees the sizes, the memory and the time of a fit, from its cheapest level. Nothing is written. */
export function fit(options: DryRunOptions & OnThreads): Promise<DryRun>;
export function fit(options: FitOptions): Promise<Fit | undefined>;
export function fit(options: DryRunOptions): Promise<DryRun | undefined>;
export async function fit(options: FitOptions | DryRunOptions): Promise<Fit | DryRun | undefined> {
  const outcome = await runFit(options, "caller");
  if (outcome && "dryRun" in outcome) return outcome.dryRun;
  if (!outcome || !("summary" in outcome) || !outcome.saved) return undefined;
  const { likelihood } = parseOptions(loadSchema, { likelihood: options.likelihood });
  return fitOf(await openFit({ summary: outcome.summary, ...outcome.saved }, likelihood));
}

/** Opens a fit that was saved in a folder. The data that it was made from are not needed. */
export async function loadFit(folder: string, options: LoadOptions = {}): Promise<Fit> {
  if (typeof folder !== "string") throw new InputError("loadFit needs the path of a folder.");
  const { likelihood } = parseOptions(loadSchema, options);
  return fitOf(await openFit(await readFit(folder), likelihood));
}
