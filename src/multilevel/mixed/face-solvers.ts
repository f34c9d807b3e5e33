// Solvers for a positive definite matrix on the fluxes.
import { matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import type { BlockPool } from "../../krylov/block-pool.js";
import { conjugateGradients } from "../../krylov/conjugate-gradients.js";
import { multigrid } from "../../krylov/multigrid.js";
import type { KrylovOutcome } from "../../krylov/operator.js";
import { multiplyRows, operatorOf, type SparseRows } from "../../krylov/sparse-operator.js";
import { entryRows } from "../../krylov/sparse-products.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { allocateFactor, factorise } from "../../sparse/factor.js";
import { analyseCheapest } from "../../sparse/ordering.js";
import { solveVector } from "../../sparse/solve-vector.js";
import { Workspace } from "../../sparse/workspace.js";

/** Solves in place. With a guess, an iteration starts there. It returns how many steps it took. */
export type FaceSolve = (x: Float64Array, guess?: Float64Array) => number;

let shared: Workspace | undefined;

/** Analyses a triangle once. Each call then factors the values that it has, over the factor of the call before. */
export function faceCholesky(lower: SparseRows): () => FaceSolve {
  const size = lower.start.length - 1;
  if (size === 0) return () => () => 0;
  const factor = allocateFactor(analyseCheapest({ size, row: entryRows(lower), column: lower.column }));
  const workspace = (shared ??= new Workspace(selectKernels()));
  const [{ position }, ordered] = [factor.analysis, new Float64Array(size)];
  return () => {
    if (factorise(factor, lower.value, workspace).status !== "factored")
      throw new Error("The flow's equations are singular to rounding: the coefficients span too many powers of ten.");
    return (x) => {
      for (let f = 0; f < size; f++) ordered[position[f]] = x[f];
      solveVector(factor, ordered, workspace);
      for (let f = 0; f < size; f++) x[f] = ordered[position[f]];
      return 0;
    };
  };
}

/** The iterations' residual, over their right side. */
export const TOLERANCE = 1e-11;
export const MOST_ITERATIONS = 2000;

export function stepsOf({ stop, iterations }: KrylovOutcome): number {
  if (stop === "converged") return iterations;
  throw new Error(`The solver did not converge in ${iterations} iterations. Try solver: "cholesky".`);
}

/** Conjugate gradients with algebraic multigrid, which is built for the values that the whole matrix has now. */
export function faceMultigrid(a: SparseRows, pool: BlockPool): FaceSolve {
  const [operator, precondition] = [operatorOf(a), multigrid(a, selectKernels())];
  return (x, guess) => {
    const product = guess && multiplyRows(a, matrix(1, x.length, guess)).data;
    product?.forEach((value, f) => (x[f] -= value));
    const energy = product ? dotProduct(guess, product) : 0;
    const options = { tolerance: TOLERANCE, mostIterations: MOST_ITERATIONS, pool, energy };
    const steps = stepsOf(conjugateGradients(operator, precondition, matrix(1, x.length, x), options));
    guess?.forEach((value, f) => (x[f] += value));
    return steps;
  };
}
