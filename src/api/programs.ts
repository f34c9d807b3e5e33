// What the workers run.
import type { Program } from "../../runtime/threads.js";
import { selectKernels } from "../dense/select.js";
import { invertMatrix, type InversionOptions, type MatrixInverse } from "../domains/invert-matrix.js";
import { coordinate } from "../domains/substructuring.js";
import { estimate } from "../inference/coordinator.js";
import { observationsOf } from "../inference/observations.js";
import { summarise } from "../inference/summary.js";
import type { SavedFit } from "../io/saved-fit.js";
import type { SparseMatrix } from "../sparse/sparse-matrix.js";
import { Workspace } from "../sparse/workspace.js";
import { specify, type FitJob } from "./fit-job.js";
import type { Progress } from "./options.js";
import type { RankInput } from "./workers.js";

export const fitProgram: Program<RankInput<FitJob>, SavedFit | undefined, Progress> = (communicator, input, report) =>
  coordinate(communicator, new Workspace(selectKernels(input.kernels)), (solver) => {
    const { table, design, settings, facts } = specify(input.job as FitJob);
    const found = estimate(solver, observationsOf(table, design), design, settings, {
      note: (message) => report({ kind: "note", message }),
      step: (message, fraction) => report({ kind: "step", message, fraction }),
    });
    const summary = summarise(found, { ...facts, kernels: input.kernels, workers: communicator.size });
    return { summary, posterior: found.posterior };
  });

export interface SelinvJob extends InversionOptions {
  readonly matrix: SparseMatrix;
}

export const selinvProgram: Program<RankInput<SelinvJob>, MatrixInverse | undefined> = (communicator, input) =>
  coordinate(communicator, new Workspace(selectKernels(input.kernels)), (solver) => {
    const job = input.job as SelinvJob;
    return invertMatrix(solver, job.matrix, job);
  });
