// What the workers run.
import type { Program } from "../../runtime/threads.js";
import { selectKernels } from "../dense/select.js";
import { invertMatrix, type MatrixInverse } from "../domains/invert-matrix.js";
import { TooLarge } from "../domains/memory.js";
import { rbmcInverse, type RbmcOptions } from "../domains/rbmc.js";
import { coordinate } from "../domains/substructuring.js";
import { Coordinator } from "../inference/coordinator.js";
import { observationsOf } from "../inference/observations.js";
import { forecastOf, summarise, type Forecast } from "../inference/summary.js";
import type { StoredCheckpoint } from "../io/checkpoint-file.js";
import type { SavedFit } from "../io/saved-fit.js";
import { requirePositiveDiagonal } from "../sparse/definiteness.js";
import { diagonalOf, type SparseMatrix } from "../sparse/sparse-matrix.js";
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

export interface SelinvJob extends RbmcOptions {
  readonly matrix: SparseMatrix;
  readonly method: "auto" | "exact" | "rbmc";
  /** Messages count rows from this. */
  readonly base: number;
}

export const selinvProgram: Program<RankInput<SelinvJob>, MatrixInverse | undefined, Progress> = (
  communicator,
  { machine, job },
  report,
) => {
  const workspace = new Workspace(selectKernels(machine.kernels));
  const exact = coordinate(communicator, workspace, (solver) => {
    const { matrix, method, base, parts } = job as SelinvJob;
    requirePositiveDiagonal(diagonalOf(matrix), base);
    try {
      return method === "rbmc" ? undefined : invertMatrix(solver, matrix, { base, parts, memory: machine.memory });
    } catch (error) {
      if (method !== "auto" || !(error instanceof TooLarge)) throw error;
      report({ kind: "note", message: "The exact factor does not fit in the memory, so the method is rbmc." });
      return undefined;
    }
  });
  const options = communicator.broadcast<RbmcOptions | null>(
    job && !exact ? { ...job, ...{ matrix: undefined } } : null,
  );
  return options ? rbmcInverse(communicator, workspace, job?.matrix, options, machine.memory) : exact;
};
