// −div(κ∇u) on a cloud: (Lu)_i = Σ_j √(κ_i κ_j) H_ij (u_i − u_j) / (ε Q_j), with H_ij = exp(−|x_i − x_j|²/4ε) and Q_j = Σ_k H_jk.
// The sums take in the ghosts, where u and log κ are continued linearly. So κ stays positive there.
import { pointAt } from "../../mesh/mesh.js";
import { squaredDistance } from "../../mesh/neighbours.js";
import { foldGhosts, withGhosts, type Cloud } from "./cloud.js";

/** The terms of row i are those from start[i] up to start[i + 1]. */
export interface KernelOperator {
  readonly cloud: Cloud;
  readonly start: Int32Array;
  readonly neighbour: Int32Array;
  /** H_ij / (ε Q_j) */
  readonly weight: Float64Array;
  /** Q at the real points. A point's share of the manifold goes as 1/Q. */
  readonly density: Float64Array;
}

export function kernelOperator(cloud: Cloud, bandwidth: number): KernelOperator {
  const { size, graph } = cloud;
  const [start, density] = [new Int32Array(size + 1), new Float64Array(graph.size).fill(1)];
  const [neighbour, kernel]: number[][] = [[], []];
  for (let i = 0; i < graph.size; i++) {
    const point = pointAt(graph.points, i);
    for (let p = graph.start[i]; p < graph.start[i + 1]; p++) {
      const h = Math.exp(-squaredDistance(graph.points, graph.neighbour[p], point) / (4 * bandwidth));
      density[i] += h;
      if (i >= size || h < Number.EPSILON) continue;
      neighbour.push(graph.neighbour[p]);
      kernel.push(h);
    }
    if (i < size) start[i + 1] = neighbour.length;
  }
  const weight = new Float64Array(kernel).map((h, p) => h / (bandwidth * density[neighbour[p]]));
  return { cloud, start, neighbour: new Int32Array(neighbour), weight, density: density.slice(0, size) };
}

/** √κ at the real points and the ghosts. */
export const rootsOf = (
  { cloud }: KernelOperator,
  logKappa: Float64Array = new Float64Array(cloud.size),
): Float64Array => withGhosts(cloud.ghosts, logKappa).map((value) => Math.exp(value / 2));

/** Lu, or with a `change` of log κ its derivative that way. */
export function applyKernel(
  { cloud, start, neighbour, weight }: KernelOperator,
  roots: Float64Array,
  values: Float64Array,
  change?: Float64Array,
): Float64Array {
  const [u, d] = [withGhosts(cloud.ghosts, values), change && withGhosts(cloud.ghosts, change)];
  const result = new Float64Array(cloud.size);
  for (let i = 0; i < cloud.size; i++) {
    let sum = 0;
    for (let p = start[i]; p < start[i + 1]; p++) {
      const j = neighbour[p];
      sum += weight[p] * roots[j] * (u[i] - u[j]) * (d ? (d[i] + d[j]) / 2 : 1);
    }
    result[i] = roots[i] * sum;
  }
  return result;
}

/** Lᵀp, or with a `change` of log κ its derivative that way. */
export function applyKernelTransposed(
  { cloud, start, neighbour, weight }: KernelOperator,
  roots: Float64Array,
  adjoint: Float64Array,
  change?: Float64Array,
): Float64Array {
  const [result, d] = [new Float64Array(roots.length), change && withGhosts(cloud.ghosts, change)];
  for (let i = 0; i < cloud.size; i++) {
    for (let p = start[i]; p < start[i + 1]; p++) {
      const j = neighbour[p];
      const term = adjoint[i] * weight[p] * roots[i] * roots[j] * (d ? (d[i] + d[j]) / 2 : 1);
      result[i] += term;
      result[j] -= term;
    }
  }
  return foldGhosts(cloud, result);
}

/** The gradient of adjointᵀLu with respect to log κ, or with a `change` of log κ its derivative that way. */
export function kernelGradient(
  { cloud, start, neighbour, weight }: KernelOperator,
  roots: Float64Array,
  values: Float64Array,
  adjoint: Float64Array,
  change?: Float64Array,
): Float64Array {
  const [u, d] = [withGhosts(cloud.ghosts, values), change && withGhosts(cloud.ghosts, change)];
  const gradient = new Float64Array(roots.length);
  for (let i = 0; i < cloud.size; i++) {
    for (let p = start[i]; p < start[i + 1]; p++) {
      const j = neighbour[p];
      const half = (adjoint[i] * weight[p] * roots[i] * roots[j] * (u[i] - u[j]) * (d ? (d[i] + d[j]) / 2 : 1)) / 2;
      gradient[i] += half;
      gradient[j] += half;
    }
  }
  return foldGhosts(cloud, gradient);
}

/** A point that no chain of terms joins to the boundary, or on a closed cloud to point 0. −1 if there is none. */
export function strandedPoint({ cloud: { size, boundaries }, start, neighbour }: KernelOperator): number {
  const reached = new Set(boundaries.length > 0 ? boundaries.flatMap((piece) => [...piece]) : [0]);
  for (const i of reached)
    for (let p = start[i]; p < start[i + 1]; p++) if (neighbour[p] < size) reached.add(neighbour[p]);
  for (let i = 0; i < size; i++) if (!reached.has(i)) return i;
  return -1;
}
