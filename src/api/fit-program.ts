// What the workers run for a fit.
import { gzipSync } from "node:zlib";
import type { Communicator } from "../../runtime/communicator.js";
import { runCrew } from "../../runtime/crew.js";
import { Meter } from "../../runtime/meter.js";
import type { Program } from "../../runtime/threads.js";
import { selectKernels } from "../dense/select.js";
import { Coordinator } from "../inference/coordinator.js";
import type { Design } from "../inference/design.js";
import type { Estimate } from "../inference/estimate.js";
import type { SpreadArray } from "../inference/held-posterior.js";
import { LevelWorker } from "../inference/level-worker.js";
import { loadFamily } from "../inference/likelihoods/choice.js";
import type { Crew } from "../inference/level.js";
import { chooseMesh, edgeAtSites, type ChosenMesh } from "../inference/mesh-choice.js";
import { PosteriorReader } from "../inference/posterior-reader.js";
import { layoutOf, type Posterior } from "../inference/posterior.js";
import { residualsOf } from "../inference/residuals.js";
import { dryRunOf, summarise, type DryRun, type Summary } from "../inference/summary.js";
import type { StoredCheckpoint } from "../io/checkpoint-file.js";
import { writeFit, type SavedFit } from "../io/saved-fit.js";
import type { CellMesh } from "../mesh/mesh.js";
import { Workspace } from "../sparse/workspace.js";
import { escapeMarkup } from "../words.js";
import { dealData, type DealtData } from "./fit-data.js";
import type { FitJob } from "./fit-job.js";
import type { Progress } from "./options.js";
import { prepare, type Prepared } from "./prepare.js";
import type { ValidationOutcome } from "./validation-result.js";
import type { Machine, RankInput } from "./workers.js";

export type FitEvent = Progress | { readonly kind: "checkpoint"; readonly stored: StoredCheckpoint };

export type Usage = Pick<Meter, "phases" | "peakBytes">;

/** The mesh that a fit would end on, with its sites as points in space. */
export interface MeshOutcome extends Pick<Summary["mesh"], "edge" | "margin" | "unit"> {
  readonly mesh: CellMesh;
  readonly points: Float64Array;
  readonly design: Design;
  readonly warnings: readonly string[];
}

type Result =
  | { readonly dryRun: DryRun }
  | { readonly meshed: MeshOutcome }
  | ValidationOutcome
  | { readonly summary: Summary; readonly saved?: Omit<SavedFit, "summary"> };
export type FitOutcome = Result & { readonly usage: readonly Usage[] };

/** The posterior's large arrays, which come from the ranks one part at a time. */
function spreadArrays(crew: Crew, { posterior, borderMean, borderMoments, sampled }: Estimate) {
  const { nodes, slots, sameKnotSlots } = layoutOf(posterior);
  const knots = posterior.design.timeline?.knots ?? 1;
  function* pieces(name: SpreadArray): Generator<Float64Array> {
    for (let rank = 0; rank < crew.size; rank++) yield crew.command("handOver", { name, rank }) as Float64Array;
    if (name === "mean") yield borderMean;
    if (name === "dataMoments") yield borderMoments;
  }
  const lengths = {
    mean: nodes * knots + borderMean.length,
    records: slots * knots,
    dataMoments: nodes * knots + borderMean.length,
    dataRecords: (posterior.system.model.betweenKnots ? slots : sameKnotSlots) * knots,
    sdError: sampled && nodes * knots,
    seamCorrections: posterior.seams && posterior.seams.row.length * knots,
  };
  const names = (Object.keys(lengths) as SpreadArray[]).filter((name) => lengths[name] !== undefined);
  return names.map((name) => ({ name, length: lengths[name] as number, pieces: pieces(name) }));
}

async function deliver(
  crew: Crew,
  estimate: Estimate,
  summary: Summary,
  report: Uint8Array,
  job: Omit<FitJob, "data">,
): Promise<Result> {
  const toFolder = job.destination === "folder";
  const arrays = spreadArrays(crew, estimate).map((streamed) => ({
    ...streamed,
    array: new Float64Array(toFolder ? 0 : streamed.length),
  }));
  const posterior = {
    ...estimate.posterior,
    ...Object.fromEntries(arrays.map(({ name, array }) => [name, array])),
  } as Posterior;
  if (toFolder) {
    await writeFit(
      job.options.out as string,
      { summary, posterior, report },
      new Map(arrays.map((streamed) => [streamed.array, streamed])),
    );
    return { summary };
  }
  for (const { array, pieces } of arrays) {
    let offset = 0;
    for (const piece of pieces) array.set(piece, (offset += piece.length) - piece.length);
  }
  return { summary, saved: { posterior, report } };
}

function meshOutcome(chosen: ChosenMesh, { observations, design, facts, job }: Prepared): Result {
  const rough =
    job.options.value === undefined && !job.mesh
      ? ["A fit may refine or widen this mesh to suit the range that it finds. With --value you get that one."]
      : [];
  const { space, margin } = chosen;
  const warnings = [...facts.remarks.warnings, ...rough];
  return {
    meshed: {
      mesh: space.mesh,
      points: observations.points,
      design,
      edge: edgeAtSites(chosen),
      margin,
      unit: facts.lengthUnit,
      warnings,
    },
  };
}

/** Rank 0's part, while the others do what it commands. */
async function lead(
  crew: Crew,
  prepared: Prepared,
  machine: Machine,
  workspace: Workspace,
  report: (event: FitEvent) => void,
): Promise<Result> {
  const { job, design, settings, facts, observations, identity, nameOf } = prepared;
  const { kernels, workers, runtime, memory } = machine;
  const run = { ...facts, used: observations.rows, kernels, workers, runtime };
  const seconds = () => (Date.now() - job.startedAt) / 1000;
  for (const message of facts.remarks.notes) report({ kind: "note", message });
  if (job.destination === "mesh" && job.options.value === undefined)
    return meshOutcome(chooseMesh(observations, design.radius, settings), prepared);

  const validating = job.folds && (await import("./validation-result.js"));
  validating?.plannedFolds(prepared); // so that folds that cannot be are refused before the fit
  const coordinator = new Coordinator(crew, observations, design, settings, {
    note: (message) => report({ kind: "note", message }),
    step: (message, fraction) => report({ kind: "step", message, fraction }),
    checkpoint: (checkpoint) => report({ kind: "checkpoint", stored: { ...identity, checkpoint } }),
  });
  if (job.destination === "mesh") return meshOutcome(coordinator.finalMesh(), prepared);
  if (job.options.dryRun) {
    const foreseen = coordinator.foresee(workspace.kernels, job.resumeFrom?.checkpoint);
    return { dryRun: dryRunOf(foreseen, design, run, memory.bytes, seconds()) };
  }
  let estimate = coordinator.estimate(job.resumeFrom?.checkpoint);
  workspace.meter.enter("save");
  const { family } = settings;
  const residuals =
    job.destination === "nowhere"
      ? undefined
      : residualsOf(new PosteriorReader(crew, estimate), observations.rows, family);
  if (settings.integrate && !validating) estimate = coordinator.integrate(estimate);
  const reader = new PosteriorReader(crew, estimate);
  const summary = summarise({ ...estimate, residuals, spread: observations.regression.spread, nameOf }, run);
  summary.seconds.total = seconds();
  if (validating) {
    const context = { crew, coordinator, observations, family, integrate: job.options.integrate };
    return validating.validationOf(context, prepared, estimate, summary);
  }
  if (!residuals) return { summary };
  const { renderReport } = await import("../report/report.js");
  let page: string;
  try {
    page = renderReport({
      summary,
      reader,
      residuals,
      family,
      points: observations.points,
      nameOf,
      command: job.command ?? "",
    });
  } catch (error) {
    // Hours of fitting must not be lost to a fault in their picture.
    const message = `The report could not be made (${String(error)}). The fit itself is whole.`;
    summary.checks.push({ name: "report", passed: false, message });
    summary.warnings.push(message);
    page = `<!doctype html><meta charset="utf-8"><p>${escapeMarkup(message)}</p>`;
  }
  return deliver(crew, estimate, summary, gzipSync(page, { level: 1 }), job);
}

/** Every rank calls this, and gets its rows from `read`. */
export async function fitData(
  communicator: Communicator,
  input: RankInput<Omit<FitJob, "data">>,
  read: () => Promise<DealtData>,
  report: (event: FitEvent) => void,
): Promise<FitOutcome | undefined> {
  const workspace = new Workspace(selectKernels(input.machine.kernels), new Meter(communicator.traffic));
  workspace.meter.enter("read");
  const data = await read();
  workspace.meter.enter("prepare");
  const family = await loadFamily(communicator.broadcast(input.job?.options.likelihood ?? "gaussian"));
  const { rows, prepared } = prepare(communicator, data, input, family);
  const result = await runCrew(communicator, new LevelWorker(communicator, workspace, rows, family), (command) =>
    lead({ command, size: communicator.size }, prepared as Prepared, input.machine, workspace, report),
  );
  workspace.meter.enter("done");
  const usage = communicator.gather({ phases: workspace.meter.phases, peakBytes: workspace.meter.peakBytes });
  return result && { ...result, usage };
}

export const fitProgram: Program<RankInput<FitJob>, FitOutcome | undefined, FitEvent> = (communicator, input, report) =>
  fitData(
    communicator,
    input,
    () =>
      dealData(communicator, input.job, input.machine.runtime === "threads", (message) =>
        report({ kind: "note", message }),
      ),
    report,
  );
