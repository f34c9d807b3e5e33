import type { Matrix } from "../dense/matrix.js";
import type { KrylovOptions, KrylovOutcome } from "./operator.js";
import type { SparseRows } from "./sparse-operator.js";

export interface RelaxationOptions extends KrylovOptions {
  readonly omega: number;
  /** Runs of consecutive unknowns. Within a sweep each sees the others as they were before it. */
  readonly blocks: number;
}

/**
 * x ← A⁻¹x by block successive over-relaxation from 0, until each residual is within the tolerance of its right side.
 * The count is of the vector that took most sweeps.
 */
export function relax({ start, column, value }: SparseRows, x: Matrix, options: RelaxationOptions): KrylovOutcome {
  const { omega, blocks, tolerance, mostIterations } = options;
  const { rows, columns: size, data } = x;
  const [b, now, before] = [0, 1, 2].map(() => new Float64Array(size));
  const diagonal = b.map((_, i) => value[start[i] + column.subarray(start[i], start[i + 1]).indexOf(i)]);
  function residualAt(i: number, from: number, to: number): number {
    let residual = b[i];
    for (let p = start[i]; p < start[i + 1]; p++)
      residual -= value[p] * (column[p] >= from && column[p] < to ? now[column[p]] : before[column[p]]);
    return residual;
  }
  const squares = () => b.reduce((sum, _, i) => sum + residualAt(i, 0, size) ** 2, 0);

  let iterations = 0;
  for (let r = 0; r < rows; r++) {
    for (let i = 0; i < size; i++) b[i] = data[i * rows + r];
    now.fill(0);
    const goal = tolerance ** 2 * squares();
    for (let sweeps = 0, left; !((left = squares()) <= goal); iterations = Math.max(iterations, ++sweeps)) {
      if (sweeps >= mostIterations || !(left < Infinity)) return { stop: "iteration-limit", iterations: sweeps };
      before.set(now);
      for (let k = 0; k < blocks; k++) {
        const [from, to] = [k, k + 1].map((end) => Math.round((end * size) / blocks));
        for (let i = from; i < to; i++) now[i] += (omega * residualAt(i, from, to)) / diagonal[i];
      }
    }
    for (let i = 0; i < size; i++) data[i * rows + r] = now[i];
  }
  return { stop: "converged", iterations };
}
