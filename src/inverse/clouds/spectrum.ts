// The lowest modes of a cloud's two Laplacians, by Lanczos on their shifted inverses.
import type { Kernels } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { wholeCholesky } from "../../fields/whole-cholesky.js";
import { eigenpairsOf, lanczos } from "../../krylov/eigenpairs.js";
import { meanPoint, pointAt } from "../../mesh/mesh.js";
import { squaredDistance } from "../../mesh/neighbours.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { solve } from "../../sparse/solve.js";
import { compress } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import type { NeighbourGraph } from "./cloud.js";
import { blockFactoriser } from "./elliptic.js";
import { rootsOf, type KernelOperator } from "./kernel-operator.js";

export interface Mode {
  readonly value: number;
  readonly vector: Float64Array;
}

/** Eigenvalues that differ by less than this share are taken for one. */
export const SAME_EIGENVALUE = 1e-7;

/**
 * The largest pairs of a symmetric map of this `rank` that has no negative eigenvalue. One Lanczos run can miss copies of a
 * multiple eigenvalue, which loops, spheres and tori have, so further runs search what is orthogonal to all that was found.
 */
function leadingModes(
  apply: (x: Float64Array) => Float64Array,
  { size, rank, count }: Record<"size" | "rank" | "count", number>,
  kernels: Kernels,
): Mode[] {
  const random = randomOf({ seed: 1, purpose: PURPOSE.probes, draw: 0 });
  const [found, side]: [Mode[], Float64Array] = [[], random.normals(size)];
  function deflated(x: Float64Array): Float64Array {
    for (const { vector } of found) {
      const along = dotProduct(vector, x);
      for (let i = 0; i < size; i++) x[i] -= along * vector[i];
    }
    return x;
  }
  while (found.length < rank) {
    const wanted = Math.min(found.length > 0 ? 2 : count, rank - found.length);
    const { values, vectors } = eigenpairsOf(lanczos({ size, rank: wanted, random, kernels }, 1e-13), ({ data }) =>
      matrix(size, 1, deflated(apply(deflated(data.slice())))),
    );
    if (found.length >= count && values[0] <= found[count - 1].value * (1 + SAME_EIGENVALUE)) break;
    values.forEach((value, k) => {
      const vector = vectors.data.subarray(k * size, (k + 1) * size);
      const sign = dotProduct(vector, side) < 0 ? -1 : 1;
      found.push({ value, vector: vector.map((entry) => sign * entry) });
    });
    found.sort((a, b) => b.value - a.value);
  }
  return found.slice(0, count);
}

/**
 * Of I − D^(−½) S D^(−½), cut to the first `size` points. S_ij = exp(−|x_i − x_j|²/2σ_iσ_j) has the row sums D, and σ_i is the
 * distance to neighbour number `tuning`. The eigenvalues rise, and have no unit.
 */
export function selfTunedModes(
  { points, nearest, start, neighbour }: NeighbourGraph,
  { size, tuning, count }: Record<"size" | "tuning" | "count", number>,
  workspace: Workspace,
): Mode[] {
  const sigma = nearest.map(({ squaredDistance: away }) => Math.sqrt(away[Math.min(tuning, away.length - 1)]));
  const [row, column, affinity]: number[][] = [[], [], []];
  const degree = sigma.map((own, i) => {
    const point = pointAt(points, i);
    let sum = 1;
    for (const j of neighbour.subarray(start[i], start[i + 1])) {
      const away = squaredDistance(points, j, point);
      const s = away > 0 ? Math.exp(-away / (2 * own * sigma[j])) : 1;
      sum += s;
      if (i >= size || j >= size || s < Number.EPSILON) continue;
      row.push(i);
      column.push(j);
      affinity.push(s);
    }
    return sum;
  });
  // About the least eigenvalue above 0 that so many points can have, which is a curve's.
  const shift = 10 / size ** 2;
  const value = affinity.map((s, e) => -s / Math.sqrt(degree[row[e]] * degree[column[e]]));
  for (let i = 0; i < size; i++) {
    row.push(i);
    column.push(i);
    value.push(1 + shift - 1 / degree[i]);
  }
  const factor = wholeCholesky(compress({ size, row, column, value }), workspace)?.factor;
  if (!factor) throw new InputError("The cloud's graph Laplacian cannot be factored. Do some points nearly coincide?");
  const inverse = (x: Float64Array) => solve(factor, matrix(1, size, x), workspace).data.slice(0, size);
  return leadingModes(inverse, { size, rank: size, count }, workspace.kernels).map(({ value, vector }) => ({
    value: Math.max(0, 1 / value - shift),
    vector,
  }));
}

/**
 * Of the kernel operator at κ = 1 with u = 0 on the boundary, in the points' own units. M = Q^(−½) L Q^(½) is symmetric but for
 * the ghosts' terms, so its least singular values and their right vectors stand for its eigenpairs. Unlike the eigenvectors
 * of M + Mᵀ, these keep the boundary's accuracy. The modes are orthogonal with the weights 1/Q, as on the manifold.
 */
export function physicalModes(operator: KernelOperator, count: number, workspace: Workspace): Mode[] {
  const { size, interior, boundaries, graph } = operator.cloud;
  const shift = boundaries.length > 0 ? 0 : 1 / meanSquaredRadius(graph.points);
  const solveBlock = blockFactoriser(operator, interior, workspace)(rootsOf(operator), shift);
  const roots = operator.density.map(Math.sqrt);
  const times = (x: Float64Array) => x.map((value, i) => value * roots[i]);
  const over = (x: Float64Array) => x.map((value, i) => value / roots[i]);
  const inverse = (x: Float64Array) => over(solveBlock(times(times(solveBlock(over(x), true)))));
  return leadingModes(inverse, { size, rank: interior.length, count }, workspace.kernels).map(({ value, vector }) => ({
    value: Math.max(0, 1 / Math.sqrt(value) - shift),
    vector: times(vector),
  }));
}

function meanSquaredRadius(points: Float64Array): number {
  const middle = meanPoint(points);
  return (3 * points.reduce((sum, x, p) => sum + (x - middle[p % 3]) ** 2, 0)) / points.length;
}
