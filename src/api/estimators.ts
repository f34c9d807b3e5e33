import type { KernelChoice } from "../dense/kernels.js";
import { selectKernels } from "../dense/select.js";
import { basicRbmc, dissectedRbmc, hutchinson, probing, solverOf } from "../domains/matrix-rbmc/baselines.js";
import { InputError } from "../errors.js";
import { lowRankDiagonal } from "../krylov/low-rank-diagonal.js";
import { checkLowerTriangle, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { Workspace } from "../sparse/workspace.js";
import { requireKnown } from "./arguments.js";

export interface VarianceEstimatorOptions {
  readonly estimator: "hutchinson" | "probing" | "low-rank" | "basic-rbmc" | "parallel-rbmc" | "recursive-rbmc";
  /** For all but probing; 100 by default. For low-rank it is the rank, and takes two solves each. */
  readonly samples?: number;
  readonly seed?: number;
  /** For probing: unknowns this near in the graph never share a solve; 2 by default. */
  readonly distance?: number;
  /** For parallel and recursive RBMC; 4 by default. */
  readonly partitions?: number;
  readonly kernels?: KernelChoice;
}

/**
 * Estimates the diagonal of Q⁻¹ on the calling thread, by one of the methods that overlapping RBMC improves on. They
 * are here for comparison, and come with no errors: `selinv` has those. `solves` counts the Krylov solves or draws.
 */
export function estimateVariances(
  q: SparseMatrix,
  options: VarianceEstimatorOptions,
): { variances: Float64Array; solves: number } {
  requireKnown(options, "estimator samples seed distance partitions kernels");
  const { estimator, samples = 100, seed = 1, distance = 2, partitions = 4 } = options;
  checkLowerTriangle(q);
  for (const [name, value] of Object.entries({ samples, seed, distance, partitions })) {
    const least = name === "seed" ? 0 : 1;
    if (!Number.isSafeInteger(value) || value < least)
      throw new InputError(`${name} must be a whole number from ${least}, not ${value}.`);
  }
  const workspace = new Workspace(selectKernels(options.kernels));
  switch (estimator) {
    case "probing":
      return probing(q, distance);
    case "low-rank":
      return lowRankDiagonal(solverOf(q), { size: q.size, rank: samples, kernels: workspace.kernels }, seed);
    case "hutchinson":
      return { variances: hutchinson(q, samples, seed), solves: samples };
    case "basic-rbmc":
      return { variances: basicRbmc(q, samples, seed, workspace), solves: samples };
    case "parallel-rbmc":
    case "recursive-rbmc":
      return {
        variances: dissectedRbmc(q, partitions, estimator === "recursive-rbmc", samples, seed, workspace),
        solves: samples,
      };
    default:
      throw new InputError(`There is no estimator ${String(estimator)}.`);
  }
}
