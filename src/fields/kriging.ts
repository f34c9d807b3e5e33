// Conditions any field on noisy readings, by products with its root R alone. With J = RᵀA for the interpolation Aᵀ, the
// readings have the covariance Σ = JᵀJ + s²I.
import { matrix, transposed, type Matrix } from "../dense/matrix.js";
import type { Kernels } from "../dense/kernels.js";
import { InputError } from "../errors.js";
import { lanczosDraws } from "../krylov/lanczos.js";
import { triMr, type Coupling } from "../krylov/trimr.js";
import type { Interpolation } from "../mesh/interpolation.js";
import { joinArrays } from "../numerics/arrays.js";
import { PURPOSE } from "../numerics/random.js";
import { meanAndError, type Estimated } from "../numerics/sample-moments.js";
import { choleskyRows, dotProduct, invertDefinite, apply, square } from "../numerics/small-matrix.js";
import { addTo, runsOf, signProbes, unitVectors, whiteNoise, type BlockField, type DrawRange } from "./block-field.js";

export interface Readings {
  readonly at: Interpolation;
  readonly values: Float64Array;
  readonly noiseSd: number;
  readonly covariates: readonly Float64Array[];
  readonly tolerance: number;
}

export interface Kriged {
  readonly mean: Float64Array;
  /** By generalised least squares. */
  readonly effects: readonly Readonly<Record<"mean" | "sd", number>>[];
  readonly iterations: number;
  /** Given those effects. */
  draws(range: DrawRange): Matrix;
  logLikelihood(probes?: number): Estimated;
}

/** Up to so many readings, the determinant of Σ is exact unless probes are asked for. */
const MOST_EXACT = 2000;
const MOST_ITERATIONS = 20_000;

function interpolate({ width, nodes, weights }: Interpolation, from: Matrix, to: Matrix, transpose: boolean): Matrix {
  const { rows } = from;
  for (let p = 0; p < nodes.length; p++) {
    const [point, node] = [Math.floor(p / width) * rows, nodes[p] * rows];
    const [source, target] = transpose ? [point, node] : [node, point];
    for (let r = 0; r < rows; r++) to.data[target + r] += weights[p] * from.data[source + r];
  }
  return to;
}

export function krige(
  field: BlockField,
  { at, values, noiseSd, covariates, tolerance }: Readings,
  kernels: Kernels,
): Kriged {
  const [count, variance] = [values.length, noiseSd ** 2];
  const observe = (z: Matrix) => interpolate(at, z, matrix(z.rows, count), false);
  const j: Coupling = {
    apply: (y) => field.rootTransposed(interpolate(at, y, matrix(y.rows, field.size), true)),
    applyTransposed: (w) => observe(field.root(w)),
  };
  const timesCovariance = (y: Matrix) => addTo(j.applyTransposed(j.apply(y)), y, variance);
  const stalled = () => new InputError("The iteration did not converge. Give a larger noiseSd or tolerance.");
  function solve(c: Matrix) {
    const { y, stop, iterations } = triMr(j, variance, c, { tolerance, mostIterations: MOST_ITERATIONS });
    if (stop !== "converged") throw stalled();
    return { solved: addTo(matrix(y.rows, count), y, -1), iterations };
  }

  const given = [values, ...covariates];
  const { solved, iterations } = solve(transposed(matrix(count, given.length, joinArrays(given))));
  const { data } = transposed(solved);
  const [weights, ...others] = given.map((_, k) => data.subarray(k * count, (k + 1) * count));
  const information = square(covariates.length, (a, b) => dotProduct(covariates[a], others[b]));
  if (choleskyRows(information, 1e-8).length < covariates.length)
    throw new InputError("The covariates are not independent: one is zero, or others add up to it.");
  const spread = invertDefinite(information);
  const effects = apply(
    spread,
    covariates.map((column) => dotProduct(column, weights)),
  );
  const lessEffects = (first: Float64Array, columns: readonly Float64Array[]) =>
    first.map((value, i) => columns.reduce((rest, column, k) => rest - effects[k] * column[i], value));
  const [residual, weighted] = [lessEffects(values, covariates), lessEffects(weights, others)];

  function exactLogDeterminant(): Estimated {
    const covariance = matrix(count, count);
    for (const { first, count: rows } of runsOf(count, field.size)) {
      const units = unitVectors(count, first, rows);
      covariance.data.set(transposed(timesCovariance(units)).data, first * count);
    }
    if (kernels.potrf(covariance) >= 0)
      throw new InputError("The readings' covariance is singular to rounding. Give a larger noiseSd.");
    return {
      value: values.reduce((sum, _, i) => sum + 2 * Math.log(covariance.data[i * (count + 1)]), 0),
      standardError: 0,
    };
  }

  function probedLogDeterminant(probes: number): Estimated {
    const operator = { size: count, apply: (y: Matrix, into: Matrix) => into.data.set(timesCovariance(y).data) };
    const options = { tolerance: 1e-3, mostIterations: MOST_ITERATIONS, mostStored: MOST_ITERATIONS };
    const { logForms, stop } = lanczosDraws(
      operator,
      (r, into) => into.data.set(r.data),
      signProbes(count, probes),
      kernels,
      options,
    );
    if (stop !== "converged") throw stalled();
    return meanAndError(Array.from(logForms));
  }

  return {
    mean: field.root(j.apply(matrix(1, count, weighted))).data,
    effects: effects.map((mean, k) => ({ mean, sd: Math.sqrt(spread[k][k]) })),
    iterations,
    // A draw from the prior is moved by the kriging of what its own readings miss.
    draws(range) {
      const w = whiteNoise(field.size, range);
      const missed = matrix(range.count, count);
      residual.forEach((value, i) => missed.data.fill(value, i * range.count, (i + 1) * range.count));
      addTo(addTo(missed, j.applyTransposed(w), -1), whiteNoise(count, range, PURPOSE.noise), noiseSd);
      return field.root(addTo(w, j.apply(solve(missed).solved)));
    },
    logLikelihood(probes = count > MOST_EXACT ? 32 : undefined) {
      const { value, standardError } = probes ? probedLogDeterminant(probes) : exactLogDeterminant();
      return {
        value: -(count * Math.log(2 * Math.PI) + value + dotProduct(residual, weighted)) / 2,
        standardError: standardError / 2,
      };
    },
  };
}
