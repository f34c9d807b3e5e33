import type { Kernels } from "../dense/kernels.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { notPositiveDefinite } from "../sparse/definiteness.js";
import { BlockPool } from "./block-pool.js";
import { addScaled, innerProducts, negated, rescale } from "./operator.js";
import type { KrylovOptions, KrylovOutcome, Operator, Precondition } from "./operator.js";

export interface LanczosOptions extends KrylovOptions {
  /**
   * Basis vectors beyond this many are not kept, but computed a second time. That takes products with the operator, so
   * every rank must give the same number.
   */
  readonly mostStored: number;
}

export interface Draws extends KrylovOutcome {
  /** For each draw zᵀ log(L⁻¹QL⁻ᵀ) z, whose mean is log|Q| − log|M|, if the draw was L⁻ᵀz with M = L Lᵀ. */
  readonly logForms: Float64Array;
}

/** T^(−½)e_1 and e_1ᵀ T⁻¹ log(T) e_1, for a tridiagonal T. */
function functionsOf(kernels: Kernels, diagonal: readonly number[], beside: readonly number[]) {
  const size = diagonal.length;
  const t = matrix(size, size);
  diagonal.forEach((value, j) => {
    t.data[j * (size + 1)] = value;
    if (j + 1 < size) t.data[j * (size + 1) + 1] = beside[j];
  });
  const { values, vectors } = kernels.eigen(t);
  if (!(values[0] > 0)) throw notPositiveDefinite();
  const root = new Float64Array(size);
  let logarithm = 0;
  values.forEach((value, k) => {
    const first = vectors.data[k * size];
    logarithm += (first * first * Math.log(value)) / value;
    for (let j = 0; j < size; j++) root[j] += (first * vectors.data[j + k * size]) / Math.sqrt(value);
  });
  return { root, logarithm };
}

/**
 * Turns draws y from N(0, M⁻¹) into draws (M⁻¹Q)^(−½) y from N(0, Q⁻¹), in place, by the Lanczos process on M⁻¹Q in the
 * inner product of Q. With y = L⁻ᵀz this is the sampler of Chow and Saad, "Preconditioned Krylov subspace methods for
 * sampling multivariate Gaussian distributions", but it also serves preconditioners that have no square factor. Each
 * draw stops by its own residual, so it does not depend on the others in its block.
 */
export function lanczosDraws(
  q: Operator,
  precondition: Precondition,
  y: Matrix,
  kernels: Kernels,
  { tolerance, mostIterations, mostStored, pool = new BlockPool() }: LanczosOptions,
): Draws {
  const { rows } = y;
  const [alphas, betas]: Float64Array[][] = [[], []];
  /** Q times the latest basis vector. */
  let image = pool.take(y);

  /** Scales w to unit length. What is known of an earlier pass is not computed again. */
  function normalise(w: Matrix, known?: Float64Array, rounding?: Float64Array): Float64Array {
    q.apply(w, image);
    const lengths =
      known ??
      innerProducts(q, w, image).map((square, r) => {
        if (!(square >= -1e-12 * (rounding?.[r] ?? 0) ** 2)) throw notPositiveDefinite();
        return Math.sqrt(Math.max(0, square));
      });
    const reciprocals = lengths.map((length) => (length > 0 ? 1 / length : 0));
    rescale(w, reciprocals);
    rescale(image, reciprocals);
    return lengths;
  }

  const basis = [pool.copyOf(y)];
  const lengths = normalise(basis[0]);
  const kept = Math.max(1, Math.floor(mostStored));
  /** Makes v_(j+1), and gives up v_(j−1) unless it is kept. */
  function advance(j: number): void {
    const w = (basis[j + 1] = pool.take(y));
    precondition(image, w);
    if (j > 0) addScaled(w, negated(betas[j - 1]), basis[j - 1]);
    addScaled(w, negated((alphas[j] ??= innerProducts(q, w, image))), basis[j]);
    betas[j] = normalise(w, betas[j], alphas[j]);
    if (j > kept) pool.give(basis[j - 1]);
  }

  // The residual of conjugate gradients after step j is Π β_i / d_i, where d are the pivots of T.
  const steps = new Int32Array(rows);
  const [pivot, residual] = [new Float64Array(rows), new Float64Array(rows).fill(1)];
  let lastKeptImage: Matrix | undefined;
  for (let j = 0; steps.includes(0) && j < mostIterations; j++) {
    if (j + 1 === kept) lastKeptImage = pool.copyOf(image);
    advance(j);
    for (let r = 0; r < rows; r++) {
      if (steps[r] > 0) continue;
      pivot[r] = alphas[j][r] - (j > 0 ? betas[j - 1][r] ** 2 / pivot[r] : 0);
      if (!(pivot[r] > 0)) throw notPositiveDefinite();
      if ((residual[r] *= betas[j][r] / pivot[r]) <= tolerance) steps[r] = j + 1;
    }
  }
  const iterations = alphas.length;
  const giveUpLast = (last: number) => pool.give(...basis.slice(Math.max(kept, last - 1), last + 1));
  giveUpLast(iterations);
  if (lastKeptImage) {
    pool.give(image);
    image = lastKeptImage;
  }

  const logForms = new Float64Array(rows).fill(NaN);
  const stop = steps.includes(0) ? "iteration-limit" : "converged";
  if (stop === "converged") {
    const roots = Array.from(steps, (count, r) => {
      const own = (list: Float64Array[]) => list.slice(0, count).map((values) => values[r]);
      const { root, logarithm } = functionsOf(kernels, own(alphas), own(betas));
      logForms[r] = lengths[r] ** 2 * logarithm;
      return root;
    });
    y.data.fill(0);
    for (let j = 0; j < iterations; j++) {
      if (j >= kept) advance(j - 1);
      const weights = lengths.map((length, r) => length * (roots[r].at(j) ?? 0));
      addScaled(y, weights, basis[j]);
    }
    giveUpLast(iterations - 1);
  }
  pool.give(image, ...basis.slice(0, kept));
  return { logForms, stop, iterations };
}
