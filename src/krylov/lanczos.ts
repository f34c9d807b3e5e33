import type { Kernels } from "../dense/kernels.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { notPositiveDefinite } from "../sparse/definiteness.js";
import { addScaled, innerProducts, negated, rescale } from "./operator.js";
import type { KrylovOptions, KrylovStop, Operator, SplitPreconditioner } from "./operator.js";

export interface LanczosOptions extends KrylovOptions {
  /**
   * Basis vectors beyond this many are not kept, but computed a second time. That takes products with the operator, so
   * every rank must give the same number.
   */
  readonly mostStored: number;
}

export interface Draws {
  readonly x: Matrix;
  /** For each draw zᵀ log(L⁻¹QL⁻ᵀ) z, whose mean is log|Q| − log|L Lᵀ|. */
  readonly logForms: Float64Array;
  readonly stop: KrylovStop;
  readonly iterations: number;
}

/** T^(−½)e_1 and e_1ᵀ log(T) e_1, for a tridiagonal T. */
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
    logarithm += first * first * Math.log(value);
    for (let j = 0; j < size; j++) root[j] += (first * vectors.data[j + k * size]) / Math.sqrt(value);
  });
  return { root, logarithm };
}

/**
 * Draws from N(0, Q⁻¹), as x = L⁻ᵀ V T^(−½) e_1 |z| from the Lanczos process on L⁻¹QL⁻ᵀ and white noise z (Chow and
 * Saad, "Preconditioned Krylov subspace methods for sampling multivariate Gaussian distributions"). Each draw stops by
 * its own residual, so it does not depend on the others in its block.
 */
export function lanczosDraws(
  q: Operator,
  split: SplitPreconditioner,
  z: Matrix,
  kernels: Kernels,
  { tolerance, mostIterations, mostStored }: LanczosOptions,
): Draws {
  const { rows } = z;
  const [alphas, betas]: Float64Array[][] = [[], []];
  const reciprocal = (values: Float64Array) => values.map((value) => (value > 0 ? 1 / value : 0));
  const lengths = innerProducts(q, z, z).map(Math.sqrt);
  const first = matrix(rows, z.columns, z.data.slice());
  rescale(first, reciprocal(lengths));

  /** v_(j+1) from v_j and v_(j−1). The coefficients are computed the first time, and looked up the second. */
  function advance(j: number, v: Matrix, previous: Matrix | undefined): Matrix {
    const w = split.forward(q.apply(split.backward(v)));
    if (previous) addScaled(w, negated(betas[j - 1]), previous);
    addScaled(w, negated((alphas[j] ??= innerProducts(q, w, v))), v);
    rescale(w, reciprocal((betas[j] ??= innerProducts(q, w, w).map(Math.sqrt))));
    return w;
  }

  // The residual of conjugate gradients after step j is Π β_i / d_i, where d are the pivots of T.
  const stored = [first];
  const steps = new Int32Array(rows);
  const [pivot, residual] = [new Float64Array(rows), new Float64Array(rows).fill(1)];
  let [v, previous]: [Matrix, Matrix | undefined] = [first, undefined];
  while (steps.includes(0) && alphas.length < mostIterations) {
    const j = alphas.length;
    [v, previous] = [advance(j, v, previous), v];
    if (stored.length < mostStored) stored.push(v);
    for (let r = 0; r < rows; r++) {
      if (steps[r] > 0) continue;
      pivot[r] = alphas[j][r] - (j > 0 ? betas[j - 1][r] ** 2 / pivot[r] : 0);
      if (!(pivot[r] > 0)) throw notPositiveDefinite();
      if ((residual[r] *= betas[j][r] / pivot[r]) <= tolerance) steps[r] = j + 1;
    }
  }
  const iterations = alphas.length;
  const stop = steps.includes(0) ? "iteration-limit" : "converged";

  const functions = Array.from(steps, (count, r) => {
    const own = (list: Float64Array[]) => list.slice(0, count || iterations).map((values) => values[r]);
    return functionsOf(kernels, own(alphas), own(betas));
  });
  const sum = matrix(rows, z.columns);
  [v, previous] = [first, undefined];
  for (let j = 0; j < iterations; j++) {
    addScaled(
      sum,
      lengths.map((length, r) => length * (functions[r].root.at(j) ?? 0)),
      v,
    );
    if (j + 1 < iterations) [v, previous] = [stored.at(j + 1) ?? advance(j, v, previous), v];
  }
  const logForms = lengths.map((length, r) => length ** 2 * functions[r].logarithm);
  return { x: split.backward(sum), logForms, stop, iterations };
}
