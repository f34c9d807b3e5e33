// What the workers run for a selected inverse.
import type { Program } from "../../runtime/threads.js";
import { selectKernels } from "../dense/select.js";
import { invertMatrix, type MatrixInverse } from "../domains/exact/invert-matrix.js";
import { rbmcInverse, type RbmcOptions } from "../domains/matrix-rbmc/rbmc.js";
import { requirePositiveDiagonal } from "../sparse/definiteness.js";
import { diagonalOf, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { Workspace } from "../sparse/workspace.js";
import type { Progress } from "./options.js";
import type { RankInput } from "./workers.js";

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
  const { memory } = machine;
  if (job) requirePositiveDiagonal(diagonalOf(job.matrix), job.base);
  const options = communicator.broadcast<Omit<SelinvJob, "matrix">>(job && { ...job, ...{ matrix: undefined } });
  if (options.method !== "rbmc") {
    const exact = invertMatrix(communicator, workspace, job?.matrix, {
      ...options,
      memory,
      insist: options.method === "exact",
    });
    if (!exact || !("passedOver" in exact)) return exact;
    if (job) report({ kind: "note", message: `The exact factor ${exact.passedOver}, so the method is rbmc.` });
  }
  return rbmcInverse(communicator, workspace, job?.matrix, options, memory);
};
