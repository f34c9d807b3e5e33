// Truncation and Kalman's update of a covariance L̃L̃ᵀ. Each multiplies L̃ by a small matrix, so L̃ is multiplied only once.
import type { Kernels } from "../../dense/kernels.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import type { Seen } from "./readings.js";
import type { Scales } from "./scales.js";

export interface Updated {
  /** Lᵀ. Its rows are orthogonal, and their squares are `variances`, which fall. */
  readonly root: Matrix;
  readonly variances: Float64Array;
  /** What to add to the mean. */
  readonly shift?: Float64Array;
  readonly retained: number;
  readonly effectiveRank: number;
}

const sumOf = (values: Float64Array) => values.reduce((sum, value) => sum + value, 0);

/** The largest eigenvalues, falling, with their vectors. */
function leadingPairs(kernels: Kernels, a: Matrix, rank: number) {
  const [order, { values, vectors }] = [a.rows, kernels.eigen(a)];
  const leading = matrix(order, rank);
  for (let j = 0; j < rank; j++) {
    const start = vectors.offset + (order - 1 - j) * vectors.stride;
    leading.data.set(vectors.data.subarray(start, start + order), j * order);
  }
  return {
    values: values
      .toReversed()
      .slice(0, rank)
      .map((value) => Math.max(value, 0)),
    vectors: leading,
  };
}

/** `predicted` is L̃ᵀ, whose rows from `carried` on are yet to be scaled. Undefined if the covariance is not finite. */
export function truncateAndUpdate(
  kernels: Kernels,
  predicted: Matrix,
  carried: number,
  mostRank: number,
  { forcing, noise }: Scales,
  seen?: Seen,
): Updated | undefined {
  const order = predicted.rows;
  if (order === 0) return { root: predicted, variances: new Float64Array(0), retained: 1, effectiveRank: 0 };
  const [rank, gram] = [Math.min(mostRank, order, predicted.columns), matrix(order, order)];
  const scales = new Float64Array(order).fill(1).fill(forcing, carried);
  kernels.syrk(1, predicted, 0, gram);
  for (let j = 0; j < order; j++) for (let i = j; i < order; i++) gram.data[i + j * order] *= scales[i] * scales[j];
  const total = sumOf(scales.map((_, j) => gram.data[j * (order + 1)]));
  if (!Number.isFinite(total)) return undefined;

  // L̂ = L̃·mixing
  const { values, vectors: mixing } = leadingPairs(kernels, gram, rank);
  for (let j = 0; j < rank; j++) for (let i = carried; i < order; i++) mixing.data[i + j * order] *= forcing;
  const kept = sumOf(values);
  const shares = {
    retained: total > 0 ? Math.min(1, kept / total) : 1,
    effectiveRank: kept > 0 ? sumOf(values.map(Math.sqrt)) ** 2 / kept : 0,
  };
  if (!seen) return { root: productOf(kernels, mixing, true, predicted), variances: values, ...shares };

  // With B = HL̂ and S = I + BᵀB/σ² = CCᵀ, the new root is L̂C⁻ᵀ, and the mean moves by L̂S⁻¹Bᵀ(y − Hm̂)/σ².
  const [b, s] = [productOf(kernels, mixing, true, seen.root), matrix(rank, rank)];
  kernels.syrk(noise ** -2, b, 0, s);
  const lengths = matrix(rank, rank);
  for (let j = 0; j < rank; j++) {
    s.data[j * (rank + 1)] += 1;
    lengths.data[j * (rank + 1)] = Math.sqrt(values[j]);
  }
  if (kernels.potrf(s) >= 0) return undefined;
  const pull = productOf(
    kernels,
    matrix(
      1,
      b.columns,
      seen.innovation.map((value) => value / noise ** 2),
    ),
    false,
    b,
    true,
  );
  for (const rows of [pull, mixing, lengths]) kernels.trsm(s, true, rows);
  const shift = productOf(kernels, productOf(kernels, pull, false, mixing, true), false, predicted).data;

  // A rotation, which leaves the covariance as it is, makes the root's vectors the posterior's modes.
  const modes = leadingPairs(kernels, productOf(kernels, lengths, true, lengths), rank);
  const root = productOf(kernels, productOf(kernels, mixing, false, modes.vectors), true, predicted);
  return { root, variances: modes.values, shift, ...shares };
}
