// −div(κ∇u) = f on a cloud, by sparse LU: the folded operator is not symmetric.
import { matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { placesOf } from "../../fields/pencil.js";
import { combination } from "../../numerics/arrays.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { solveLu } from "../../sparse/lu-solve.js";
import { analyseLu, factoriseLu } from "../../sparse/lu.js";
import { compress, findEntry } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import type { Cloud } from "./cloud.js";
import { applyKernel, applyKernelTransposed, kernelGradient, rootsOf, type KernelOperator } from "./kernel-operator.js";

/** Solves with a block of L, or with its transpose. It reads b on the block's points, and is 0 on the others. */
export type BlockSolve = (b: Float64Array, transpose?: boolean) => Float64Array;

/** Factors L + shift·I on the `free` points for any √κ, with one analysis. */
export function blockFactoriser(
  { cloud: { size, ghosts }, start, neighbour, weight }: KernelOperator,
  free: Int32Array,
  workspace: Workspace,
): (roots: Float64Array, shift?: number) => BlockSolve {
  const place = placesOf(size, free);
  // Each term of L adds `share`·√(κ_i κ_j) to the diagonal, and takes it from column j or from those that its ghost follows.
  const [row, column, other, share]: number[][] = [[], [], [], []];
  function enter(k: number, point: number, j: number, value: number): void {
    if (place[point] < 0) return;
    row.push(k);
    column.push(place[point]);
    other.push(j);
    share.push(value);
  }
  free.forEach((i, k) => {
    enter(k, i, i, 0);
    for (let p = start[i]; p < start[i + 1]; p++) {
      const j = neighbour[p];
      if (j < size) enter(k, j, j, -weight[p]);
      else {
        const { edge, inner, step } = ghosts[j - size];
        enter(k, edge, j, -(step + 1) * weight[p]);
        enter(k, inner, j, step * weight[p]);
      }
    }
  });
  const pattern = compress({ size: free.length, row, column, value: share });
  const slot = new Int32Array(row.length).map((_, e) => findEntry(pattern, row[e], column[e]));
  const diagonal = free.map((_, k) => findEntry(pattern, k, k));
  const [analysis, values] = [analyseLu(pattern), pattern.value];

  return (roots, shift = 0) => {
    values.fill(0);
    for (let e = 0; e < slot.length; e++) values[slot[e]] += share[e] * roots[free[row[e]]] * roots[other[e]];
    free.forEach((i, k) => {
      let sum = 0;
      for (let p = start[i]; p < start[i + 1]; p++) sum += weight[p] * roots[neighbour[p]];
      values[diagonal[k]] += roots[i] * sum + shift;
    });
    const factor = factoriseLu(analysis, values, workspace);
    if (!factor) throw new InputError("The cloud's operator is singular to working precision at this diffusivity.");
    return (b, transpose = false) => {
      const [part, x] = [matrix(1, free.length), new Float64Array(size)];
      for (let k = 0; k < free.length; k++) part.data[k] = b[free[k]];
      const { data } = solveLu(factor, part, transpose, workspace);
      for (let k = 0; k < free.length; k++) x[free[k]] = data[k];
      return x;
    };
  };
}

/** u at all points, and its derivatives with respect to the unknown field. */
export interface CloudSolution {
  readonly value: Float64Array;
  jvp(direction: Float64Array): Float64Array;
  vjp(weights: Float64Array): Float64Array;
  /** With `weigh`, it adds vjp(weigh(jvp(direction))) at no further solve. */
  hvp(weights: Float64Array, direction: Float64Array, weigh?: (change: Float64Array) => Float64Array): Float64Array;
}

/** Factors the operator at one log κ. */
export type EllipticSolver = (logKappa: Float64Array) => {
  /** `held` is read on the boundary only. */
  solve(source: Float64Array, held: Float64Array): CloudSolution;
  /** The gradient of weightsᵀu with respect to `held`. */
  heldGradient(weights: Float64Array): Float64Array;
};

function without(direction: Float64Array, x: Float64Array): Float64Array {
  const along = dotProduct(direction, x) / dotProduct(direction, direction);
  return x.map((value, i) => value - along * direction[i]);
}

/**
 * L_II u_I = f_I − L_IB h. On a closed cloud u = L⁺f. There L's null vectors are 1 and, from the left, 1/Q, whatever κ is.
 * So f loses its part along 1/Q, one point is held at 0, and u then loses its mean.
 */
export function ellipticSolver(operator: KernelOperator, workspace: Workspace): EllipticSolver {
  const { size, interior, boundaries } = operator.cloud;
  const isClosed = boundaries.length === 0;
  const factorise = blockFactoriser(operator, isClosed ? interior.subarray(1) : interior, workspace);
  const [ones, volumes] = [new Float64Array(size).fill(1), operator.density.map((q) => 1 / q)];
  const centred = (u: Float64Array) => (isClosed ? without(ones, u) : u);
  function onBoundary(x: Float64Array): Float64Array {
    const part = x.slice();
    for (const i of interior) part[i] = 0;
    return part;
  }

  return (logKappa) => {
    const roots = rootsOf(operator, logKappa);
    const invert = factorise(roots);
    /** The change of u that cancels a residual. */
    const cancel = (residual: Float64Array) => centred(invert(residual)).map((u) => -u);
    let latest: Record<"weights" | "adjoint", Float64Array> | undefined;
    /** p = −L⁻ᵀw. The latest is kept, since the products with one Hessian share it. */
    function adjointOf(weights: Float64Array): Float64Array {
      if (!latest?.weights.every((weight, i) => weight === weights[i]))
        latest = { weights: weights.slice(), adjoint: invert(centred(weights), true).map((p) => -p) };
      return latest.adjoint;
    }

    function solutionAt(value: Float64Array): CloudSolution {
      const jvp = (direction: Float64Array) => cancel(applyKernel(operator, roots, value, direction));
      return {
        value,
        jvp,
        vjp: (weights) => kernelGradient(operator, roots, value, adjointOf(weights)),
        // The gradient of pᵀLu changes with L, with u, and with p, whose change is −L⁻ᵀ(dLᵀp).
        hvp(weights, direction, weigh) {
          const [adjoint, change] = [adjointOf(weights), jvp(direction)];
          let residual = applyKernelTransposed(operator, roots, adjoint, direction);
          if (weigh) residual = combination([residual, centred(weigh(change))], [1, 1]);
          const terms = [
            kernelGradient(operator, roots, value, adjoint, direction),
            kernelGradient(operator, roots, change, adjoint),
            kernelGradient(operator, roots, value, invert(residual, true)),
          ];
          return combination(terms, [1, 1, -1]);
        },
      };
    }

    return {
      solve(source, held) {
        const lift = onBoundary(held);
        let load = isClosed ? without(volumes, source) : source;
        if (lift.some((h) => h !== 0)) load = applyKernel(operator, roots, lift).map((pull, i) => source[i] - pull);
        return solutionAt(centred(invert(load).map((u, i) => u + lift[i])));
      },
      heldGradient: (weights) =>
        onBoundary(applyKernelTransposed(operator, roots, adjointOf(weights)).map((pull, i) => weights[i] + pull)),
    };
  };
}

/** From a field to the harmonic function that has its boundary values. On a closed cloud it gives 0. */
export type HarmonicExtension = Record<"apply" | "applyTransposed", (x: Float64Array) => Float64Array>;

export function harmonicExtension({ size, boundaries }: Cloud, solver: () => EllipticSolver): HarmonicExtension {
  const zeros = () => new Float64Array(size);
  if (boundaries.length === 0) return { apply: zeros, applyTransposed: zeros };
  const { solve, heldGradient } = solver()(zeros());
  return { apply: (x) => solve(zeros(), x).value, applyTransposed: heldGradient };
}
