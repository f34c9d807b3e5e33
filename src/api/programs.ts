// What the workers run.
import type { Program } from "../../runtime/threads.js";
import { selectKernels } from "../dense/select.js";
import { invertMatrix, type InversionOptions, type MatrixInverse } from "../domains/invert-matrix.js";
import { coordinate } from "../domains/substructuring.js";
import { Coordinator } from "../inference/coordinator.js";
import { observationsOf } from "../inference/observations.js";
import { forecastOf, summarise, type Forecast } from "../inference/summary.js";
import type { StoredCheckpoint } from "../io/checkpoint-file.js";
import type { SavedFit } from "../io/saved-fit.js";
import type { SparseMatrix } from "../sparse/sparse-matrix.js";
import { Workspace } from "../sparse/workspace.js";
import { specify, type FitJob } from "./fit-job.js";
import type { Progress } from "./options.js";
import { identityOf, requireSameFit } from "./resume.js";
import type { RankInput } from "./workers.js";

export type FitEvent = Progress | { readonly kind: "checkpoint"; readonly stored: StoredCheckpoint };

export const fitProgram: Program<RankInput<FitJob>, SavedFit | Forecast | undefined, FitEvent> = (
  communicator,
  input,
  report,
) =>
  coordinate(communicator, new Workspace(selectKernels(input.machine.kernels)), (solver) => {
    const job = input.job as FitJob;
    const { memory, kernels, workers, runtime } = input.machine;
    const start = performance.now();
    const { table, design, settings, facts } = specify(job, memory);
    const identity = job.options.out === undefined ? undefined : identityOf(table, design, settings);
    if (job.resumeFrom && identity) requireSameFit(job.resumeFrom, identity);
    const coordinator = new Coordinator(solver, observationsOf(table, design), design, settings, {
      note: (message) => report({ kind: "note", message }),
      step: (message, fraction) => report({ kind: "step", message, fraction }),
      checkpoint: (checkpoint) => identity && report({ kind: "checkpoint", stored: { ...identity, checkpoint } }),
    });
    const run = { ...facts, kernels, workers, runtime };
    if (job.options.dryRun) {
      const foreseen = coordinator.foresee(job.resumeFrom?.checkpoint);
      return forecastOf(foreseen, design, run, memory.bytes, (performance.now() - start) / 1000);
    }
    const found = coordinator.estimate(job.resumeFrom?.checkpoint);
    return { summary: summarise(found, run), posterior: found.posterior };
  });

export interface SelinvJob extends Omit<InversionOptions, "memory"> {
  readonly matrix: SparseMatrix;
}

export const selinvProgram: Program<RankInput<SelinvJob>, MatrixInverse | undefined> = (communicator, input) =>
  coordinate(communicator, new Workspace(selectKernels(input.machine.kernels)), (solver) => {
    const job = input.job as SelinvJob;
    return invertMatrix(solver, job.matrix, { ...job, memory: input.machine.memory });
  });
