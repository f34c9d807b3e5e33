// What the workers run for a fit.
import type { Communicator } from "../../runtime/communicator.js";
import { runCrew } from "../../runtime/crew.js";
import { Meter } from "../../runtime/meter.js";
import type { Program } from "../../runtime/threads.js";
import { selectKernels } from "../dense/select.js";
import { Coordinator, type Estimate } from "../inference/coordinator.js";
import type { Design } from "../inference/design.js";
import { LevelWorker, type SpreadArray } from "../inference/level-worker.js";
import type { Crew } from "../inference/level.js";
import { observationsOf, type Observations } from "../inference/observations.js";
import { layoutOf, type Posterior } from "../inference/posterior.js";
import { forecastOf, summarise, type Forecast, type Summary } from "../inference/summary.js";
import type { StoredCheckpoint } from "../io/checkpoint-file.js";
import { writeFit } from "../io/saved-fit.js";
import { Workspace } from "../sparse/workspace.js";
import { dealData } from "./fit-data.js";
import { specify, type FitJob } from "./fit-job.js";
import type { Progress } from "./options.js";
import { identityOf, requireSameFit } from "./resume.js";
import { surveyRows } from "./survey.js";
import type { RankInput } from "./workers.js";

export type FitEvent = Progress | { readonly kind: "checkpoint"; readonly stored: StoredCheckpoint };

export type Usage = Pick<Meter, "phases" | "peakBytes">;

type Result = { readonly forecast: Forecast } | { readonly summary: Summary; readonly posterior?: Posterior };
export type FitOutcome = Result & { readonly usage: readonly Usage[] };

/** The posterior's large arrays, which come from the ranks one part at a time. */
function spreadArrays(crew: Crew, { posterior, borderMean, sampled }: Estimate) {
  const { nodes, slots } = layoutOf(posterior);
  const knots = posterior.design.timeline?.knots ?? 1;
  function* pieces(name: SpreadArray): Generator<Float64Array> {
    for (let rank = 0; rank < crew.size; rank++) yield crew.command("handOver", { name, rank }) as Float64Array;
    if (name === "mean") yield borderMean;
  }
  const lengths = {
    mean: nodes * knots + borderMean.length,
    records: slots * knots,
    sdError: sampled && nodes * knots,
    seamCorrections: posterior.seams && posterior.seams.row.length * knots,
  };
  const names = (Object.keys(lengths) as SpreadArray[]).filter((name) => lengths[name] !== undefined);
  return names.map((name) => ({ name, length: lengths[name] as number, pieces: pieces(name) }));
}

async function deliver(crew: Crew, estimate: Estimate, summary: Summary, job: Omit<FitJob, "data">): Promise<Result> {
  summary.seconds.total = (Date.now() - job.startedAt) / 1000;
  if (job.destination === "nowhere") return { summary };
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
      { summary, posterior },
      new Map(arrays.map((streamed) => [streamed.array, streamed])),
    );
    return { summary };
  }
  for (const { array, pieces } of arrays) {
    let offset = 0;
    for (const piece of pieces) array.set(piece, (offset += piece.length) - piece.length);
  }
  return { summary, posterior };
}

/** Every rank calls this, and gets its rows from `read`. */
export async function fitData(
  communicator: Communicator,
  { machine, job }: RankInput<Omit<FitJob, "data">>,
  read: () => ReturnType<typeof dealData>,
  report: (event: FitEvent) => void,
): Promise<FitOutcome | undefined> {
  const { memory, kernels, workers, runtime } = machine;
  const workspace = new Workspace(selectKernels(kernels), new Meter(communicator.traffic));

  workspace.meter.enter("read");
  const data = await read();
  workspace.meter.enter("prepare");
  const survey = surveyRows(communicator, data, communicator.broadcast(job?.options));
  const model = job && survey && specify(job, survey, memory);
  const identity = model && survey && identityOf(survey.digest, model.design, model.settings);
  if (job?.resumeFrom && identity) requireSameFit(job.resumeFrom, identity);
  const design = communicator.broadcast<Design>(model?.design);
  const { rows, observations } = observationsOf(communicator, data.tables, data.head, design);

  const result = await runCrew(
    communicator,
    new LevelWorker(communicator, workspace, rows),
    (command): Result | Promise<Result> => {
      if (!job || !model || !identity) throw new Error("Rank 0 has no job.");
      const crew = { command, size: communicator.size };
      const coordinator = new Coordinator(crew, observations as Observations, design, model.settings, {
        note: (message) => report({ kind: "note", message }),
        step: (message, fraction) => report({ kind: "step", message, fraction }),
        checkpoint: (checkpoint) => report({ kind: "checkpoint", stored: { ...identity, checkpoint } }),
      });
      const run = { ...model.facts, kernels, workers, runtime };
      if (job.options.dryRun) {
        const foreseen = coordinator.foresee(workspace.kernels, job.resumeFrom?.checkpoint);
        return { forecast: forecastOf(foreseen, design, run, memory.bytes, (Date.now() - job.startedAt) / 1000) };
      }
      const estimate = coordinator.estimate(job.resumeFrom?.checkpoint);
      workspace.meter.enter("save");
      return deliver(crew, estimate, summarise(estimate, run), job);
    },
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
