// The fields that solve A^β u = white noise, for the A = M⁻¹K of a pencil.
import { matrix, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { conjugateGradients } from "../krylov/conjugate-gradients.js";
import { relax } from "../krylov/relaxation.js";
import { columnsAsRows, operatorOf } from "../krylov/sparse-operator.js";
import type { Factored } from "../numerics/brasil.js";
import type { PowerRule } from "../numerics/power-rules.js";
import { colour, scaleColumns, scatterColumns, solve, solveForward } from "../sparse/solve.js";
import { diagonalOf } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { copyOf, variancesBySolves, type BlockField, type BlockMap } from "./block-field.js";
import { MASS, onAll, onFree, OPERATOR, PencilSolver, type Pencil } from "./pencil.js";
import { variancesByInversion } from "./power-variances.js";

/** How systems with K are solved, if not by Cholesky. */
export type Iteration =
  | { readonly method: "cg"; readonly tolerance: number }
  | { readonly method: "sor"; readonly tolerance: number; readonly omega: number; readonly blocks: number };

/** The covariance is r(A)·A^−order·M⁻¹·r(A)ᵀ. It is plain data. */
export interface PowerModel {
  readonly kind: "power";
  readonly pencil: Pencil;
  /** No eigenvalue of A lies below this. */
  readonly least: number;
  readonly order: number;
  /** r and 1/r, and r as a product where it is a best rational approximation. */
  readonly rule: PowerRule;
  readonly inverseRule: PowerRule;
  readonly factored?: Factored;
  readonly iteration?: Iteration;
}

export interface PowerField extends BlockField {
  readonly solver: PencilSolver;
  /** The root without r, on the free nodes. */
  readonly wholePart: BlockField["root"];
}

function iterativeSolver({ pattern, operator }: Pencil, iteration: Iteration): BlockMap {
  const rows = columnsAsRows({ ...pattern, value: operator });
  const inverse = diagonalOf({ ...pattern, value: operator }).map((value) => 1 / value);
  const jacobi = (r: Matrix, into: Matrix) => (into.data.set(r.data), void scaleColumns(into, inverse));
  const options = { ...iteration, mostIterations: 20_000 };
  return (b) => {
    const x = copyOf(b);
    const { stop } =
      options.method === "sor" ? relax(rows, x, options) : conjugateGradients(operatorOf(rows), jacobi, x, options);
    if (stop === "converged") return x;
    const remedy = iteration.method === "sor" ? "a smaller omega, fewer blocks, " : "";
    throw new InputError(
      `The solver ${iteration.method} did not converge. Try ${remedy}a larger tolerance, or cholesky.`,
    );
  };
}

export function powerField(model: PowerModel, workspace: Workspace): PowerField {
  const { pencil, order, rule, inverseRule, iteration } = model;
  const solver = new PencilSolver(pencil, workspace);
  const solveK = iteration ? iterativeSolver(pencil, iteration) : (b: Matrix) => solver.solve(OPERATOR, b);
  const rootMass = pencil.lumped?.map(Math.sqrt);

  /** L⁻ᵀz or L⁻¹z, for the Cholesky factor of M or K. */
  function halfSolve(shift: typeof MASS, z: Matrix, transpose: boolean): Matrix {
    const { factor } = solver.factorOf(shift);
    if (!transpose) return colour(factor, copyOf(z), workspace);
    const x = matrix(z.rows, z.columns);
    scatterColumns(z, factor.analysis.position, x);
    solveForward(factor, x, workspace);
    return x;
  }

  /** K⁻¹ diag(scale) b */
  const solveScaled = (b: Matrix, scale: Float64Array, into?: Matrix) =>
    iteration
      ? solveK(scaleColumns(copyOf(b), scale))
      : solve(solver.factorOf(OPERATOR).factor, b, workspace, { scale, into });
  /** A⁻¹x, which may overwrite x. */
  const smooth = (x: Matrix) => (pencil.lumped ? solveScaled(x, pencil.lumped, x) : solveK(solver.times("mass", x)));

  const repeats = Math.floor((order - 1) / 2);
  function wholePart(z: Matrix, room?: Matrix): Matrix {
    const even = () => (rootMass ? solveScaled(z, rootMass, room) : smooth(halfSolve(MASS, z, false)));
    let x = order % 2 ? halfSolve(OPERATOR, z, false) : even();
    for (let k = 0; k < repeats; k++) x = smooth(x);
    return x;
  }

  function rootTransposed(given: Matrix): Matrix {
    let x = solver.apply(rule, onFree(pencil, given), true);
    for (let k = 0; k < repeats; k++) x = solver.times("mass", solveK(x));
    if (order % 2) return onAll(pencil, halfSolve(OPERATOR, x, true));
    x = solveK(x);
    return onAll(pencil, rootMass ? scaleColumns(x, rootMass) : halfSolve(MASS, solver.times("mass", x), true));
  }

  function precision(given: Matrix): Matrix {
    let x = solver.times("operator", solver.apply(inverseRule, onFree(pencil, given)));
    for (let k = 1; k < order; k++) x = solver.times("operator", solver.solve(MASS, x));
    return onAll(pencil, solver.apply(inverseRule, x, true));
  }

  const size = pencil.nodes;
  return {
    size,
    solver,
    wholePart,
    root: (z, room) => onAll(pencil, solver.apply(rule, wholePart(onFree(pencil, z), pencil.free ? undefined : room))),
    rootTransposed,
    precision,
    variances() {
      const inverted = variancesByInversion(model, workspace);
      return inverted
        ? onAll(pencil, matrix(1, inverted.length, inverted)).data
        : variancesBySolves({ size, rootTransposed });
    },
  };
}
