// −div(κ∇u) = f on a cloud, by sparse LU: the folded operator is not symmetric.
import { matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { placesOf } from "../../fields/pencil.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { solveLu } from "../../sparse/lu-solve.js";
import { analyseLu, factoriseLu } from "../../sparse/lu.js";
import { compress, findEntry } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { applyKernel, kernelGradient, rootsOf, type KernelOperator } from "./kernel-operator.js";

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

/** u at all points, and its derivatives with respect to log κ. */
export interface CloudSolution {
  readonly value: Float64Array;
  jvp(direction: Float64Array): Float64Array;
  vjp(weights: Float64Array): Float64Array;
}

/** `held` is read on the boundary only. */
export type EllipticSolver = (logKappa: Float64Array) => (source: Float64Array, held: Float64Array) => CloudSolution;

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
  return (logKappa) => {
    const roots = rootsOf(operator, logKappa);
    const solve = factorise(roots);
    return (source, held) => {
      const lift = held.slice();
      for (const i of interior) lift[i] = 0;
      let load = isClosed ? without(volumes, source) : source;
      if (lift.some((h) => h !== 0)) load = applyKernel(operator, roots, lift).map((pull, i) => source[i] - pull);
      const value = centred(solve(load).map((u, i) => u + lift[i]));
      return {
        value,
        jvp: (direction) => centred(solve(applyKernel(operator, roots, value, direction))).map((u) => -u),
        vjp: (weights) => kernelGradient(operator, roots, value, solve(centred(weights), true)).map((g) => -g),
      };
    };
  };
}
