// Truncation and Kalman's update of a covariance L̃L̃ᵀ. Each multiplies L̃ by a small matrix, so L̃ is multiplied only once.
import type { Kernels } from "../../dense/kernels.js";
import { columnRange, matrix, type Matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { short } from "../../words.js";
import type { Seen } from "./readings.js";
import type { Scales } from "./scales.js";
import { FilterError } from "./system.js";

export interface Truncated {
  /** L̂ = L̃·mixing */
  readonly mixing: Matrix;
  /** The squares of L̂'s columns, which are orthogonal. They fall. */
  readonly variances: Float64Array;
  /** The share of the variance that was kept: of all species together, and of each. */
  readonly retained: number;
  readonly retainedBySpecies: readonly number[];
  readonly effectiveRank: number;
}

export interface Updated {
  /** Lᵀ. Its rows are orthogonal, and their squares are `variances`, which fall. */
  readonly root: Matrix;
  readonly variances: Float64Array;
  /** What to add to the mean. */
  readonly shift?: Float64Array;
  /** The innovation's square in units of its own covariance. About the number of readings, if the model fits. */
  readonly surprise: number;
}

/** Past this size, rounding error in BᵀB/σ² spoils the I beside it by more than a thousandth. */
const MAX_INFORMATION = 1e13;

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

/** Σ a_ij b_ij for symmetric matrices, from their lower triangles. */
function innerProduct({ rows: order, data: a }: Matrix, { data: b }: Matrix): number {
  let sum = 0;
  for (let j = 0; j < order; j++)
    for (let i = j, p = j * (order + 1); i < order; i++, p++) sum += (i === j ? 1 : 2) * a[p] * b[p];
  return sum;
}

/**
 * `predicted` is L̃ᵀ, whose rows from `carried` on are yet to be scaled by `forcing`. Undefined if the covariance is not
 * finite.
 */
export function truncate(
  kernels: Kernels,
  predicted: Matrix,
  { carried, nodes, maxRank, forcing }: Readonly<Record<"carried" | "nodes" | "maxRank" | "forcing", number>>,
): Truncated | undefined {
  const { rows: order, columns: unknowns } = predicted;
  if (order === 0)
    return {
      mixing: matrix(0, 0),
      variances: new Float64Array(0),
      retained: 1,
      retainedBySpecies: [],
      effectiveRank: 0,
    };
  const scales = new Float64Array(order).fill(1).fill(forcing, carried);
  const traceOf = ({ data }: Matrix) => sumOf(scales.map((_, j) => data[j * (order + 1)]));
  const gram = matrix(order, order);
  const speciesGrams = Array.from({ length: unknowns / nodes }, (_, a) => {
    const own = matrix(order, order);
    kernels.syrk(1, columnRange(predicted, a * nodes, (a + 1) * nodes), 0, own);
    for (let j = 0; j < order; j++)
      for (let i = j, p = j * (order + 1); i < order; i++, p++) gram.data[p] += own.data[p] *= scales[i] * scales[j];
    return own;
  });
  const total = traceOf(gram);
  if (!Number.isFinite(total)) return undefined;

  const rank = Math.min(maxRank, order, unknowns);
  const { values, vectors: mixing } = leadingPairs(kernels, gram, rank);
  const projector = productOf(kernels, mixing, false, mixing, true);
  for (let j = 0; j < rank; j++) for (let i = carried; i < order; i++) mixing.data[i + j * order] *= forcing;
  const kept = sumOf(values);
  const share = (part: number, whole: number) => (whole > 0 ? Math.max(0, Math.min(1, part / whole)) : 1);
  return {
    mixing,
    variances: values,
    retained: share(kept, total),
    retainedBySpecies: speciesGrams.map((own) => share(innerProduct(own, projector), traceOf(own))),
    effectiveRank: kept > 0 ? sumOf(values.map(Math.sqrt)) ** 2 / kept : 0,
  };
}

/** With B = HL̂ and S = I + BᵀB/σ² = CCᵀ, the new root is L̂C⁻ᵀ, and the mean moves by L̂S⁻¹Bᵀ(y − Hm̂)/σ². */
export function update(
  kernels: Kernels,
  predicted: Matrix,
  { mixing, variances }: Truncated,
  { noise }: Scales,
  seen?: Seen,
): Updated {
  const rank = variances.length;
  if (!seen || rank === 0) return { root: productOf(kernels, mixing, true, predicted), variances, surprise: 0 };

  const b = productOf(kernels, mixing, true, seen.root);
  const [s, lengths] = [matrix(rank, rank), matrix(rank, rank)];
  kernels.syrk(noise ** -2, b, 0, s);
  let information = 0;
  for (let j = 0; j < rank; j++) {
    information = Math.max(information, (s.data[j * (rank + 1)] += 1));
    lengths.data[j * (rank + 1)] = Math.sqrt(variances[j]);
  }
  if (!(information <= MAX_INFORMATION) || kernels.potrf(s) >= 0)
    throw new FilterError(
      "ill-conditioned",
      `The readings are ${short(Math.sqrt(information), 1)} times as precise as the prediction, so rounding error would spoil the update. Raise noiseSd, or lower the forcing's sd.`,
    );
  const weighted = seen.innovation.map((value) => value / noise ** 2);
  const pull = productOf(kernels, matrix(1, b.columns, weighted), false, b, true);
  const narrowed = matrix(mixing.rows, rank, mixing.data.slice());
  for (const rows of [pull, narrowed, lengths]) kernels.trsm(s, true, rows);
  const shift = productOf(kernels, productOf(kernels, pull, false, narrowed, true), false, predicted).data;
  const surprise = dotProduct(weighted, seen.innovation) - dotProduct(pull.data, pull.data);

  // A rotation, which leaves the covariance as it is, makes the root's vectors the posterior's modes.
  const modes = leadingPairs(kernels, productOf(kernels, lengths, true, lengths), rank);
  const root = productOf(kernels, productOf(kernels, narrowed, false, modes.vectors), true, predicted);
  return { root, variances: modes.values, shift, surprise };
}
