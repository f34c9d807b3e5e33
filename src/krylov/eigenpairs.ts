// The largest eigenvalues of a symmetric map that is known only by its action. Vectors are the columns of a matrix.
import type { Kernels } from "../dense/kernels.js";
import { columnRange, matrix, type Matrix } from "../dense/matrix.js";
import { orthonormalBasis, productOf } from "../dense/orthonormal.js";
import type { Random } from "../numerics/random.js";
import { dotProduct, normOf } from "../numerics/small-matrix.js";

export interface Eigenpairs {
  /** Falling. There are fewer than were asked for if the map's rank is lower. */
  readonly values: Float64Array;
  /** Orthonormal. */
  readonly vectors: Matrix;
}

/** A solver yields columns and is sent their products, so that it serves maps that answer at once and those that do not. */
export type EigenSolver = Generator<Matrix, Eigenpairs, Matrix>;

export interface EigenRequest {
  readonly size: number;
  readonly rank: number;
  readonly random: Random;
  readonly kernels: Kernels;
  /** Whether negative eigenvalues are wanted too, so that the largest are chosen by their size. */
  readonly indefinite?: boolean;
}

export function eigenpairsOf(solver: EigenSolver, apply: (columns: Matrix) => Matrix): Eigenpairs {
  let step = solver.next();
  while (!step.done) step = solver.next(apply(step.value));
  return step.value;
}

export async function awaitedEigenpairs(
  solver: EigenSolver,
  apply: (columns: Matrix) => Promise<Matrix>,
): Promise<Eigenpairs> {
  let step = solver.next();
  while (!step.done) step = solver.next(await apply(step.value));
  return step.value;
}

/** Among rising eigenvalues, the places of those that are wanted, from the last down. */
function wantedOf(values: Float64Array, { rank, indefinite }: EigenRequest): number[] {
  const places = Array.from(values.keys()).reverse();
  if (indefinite) places.sort((j, k) => Math.abs(values[k]) - Math.abs(values[j]));
  return places.slice(0, rank).sort((j, k) => k - j);
}

/** The wanted pairs of basis · small · basisᵀ. */
function ritzPairs(request: EigenRequest, basis: Matrix, small: Matrix): Eigenpairs {
  const [{ kernels }, order] = [request, small.rows];
  if (order === 0) return { values: new Float64Array(0), vectors: basis };
  const { values, vectors } = kernels.eigen(small);
  const wanted = wantedOf(values, request);
  const leading = matrix(order, wanted.length);
  wanted.forEach((k, j) => {
    for (let i = 0; i < order; i++) leading.data[i + j * order] = vectors.data[vectors.offset + i + k * vectors.stride];
  });
  return { values: Float64Array.from(wanted, (k) => values[k]), vectors: productOf(kernels, basis, false, leading) };
}

/** The symmetric T that best fits T·W = Z, which solves T·WWᵀ + WWᵀ·T = ZWᵀ + WZᵀ. */
function symmetricFit(kernels: Kernels, w: Matrix, z: Matrix): Matrix {
  const order = w.rows;
  if (order === 0) return matrix(0, 0);
  const { values, vectors } = kernels.eigen(productOf(kernels, w, false, w, true));
  const [turnedW, turnedZ] = [w, z].map((side) => productOf(kernels, vectors, true, side));
  const [{ data }, fit] = [productOf(kernels, turnedZ, false, turnedW, true), matrix(order, order)];
  for (let j = 0; j < order; j++)
    for (let i = 0; i < order; i++)
      fit.data[i + j * order] = (data[i + j * order] + data[j + i * order]) / (values[i] + values[j]);
  return productOf(kernels, productOf(kernels, vectors, false, fit), false, vectors, true);
}

/**
 * From the products with random columns Ω, all of which are independent jobs. With Q a basis of Y = AΩ, two passes take the
 * pairs of QᵀAQ, and one pass fits that matrix to QᵀΩ and QᵀY (Villa, Petra and Ghattas, "hIPPYlib", algorithms 3 and 4).
 */
export function* randomised(request: EigenRequest, oversampling: number, passes: 1 | 2): EigenSolver {
  const { size, rank, random, kernels } = request;
  const count = Math.min(rank + oversampling, size);
  let probes: Matrix | undefined = matrix(size, count, random.normals(size * count));
  let products: Matrix | undefined = yield probes;
  const basis = orthonormalBasis(kernels, products);
  if (passes === 1) {
    const [w, z] = [probes, products].map((side) => productOf(kernels, basis, true, side));
    return ritzPairs(request, basis, symmetricFit(kernels, w, z));
  }
  // A suspended generator would keep them alive.
  probes = products = undefined;
  return ritzPairs(request, basis, productOf(kernels, basis, true, basis.columns > 0 ? yield basis : basis));
}

/**
 * Lanczos with full reorthogonalisation, one product at a time. It ends when the residual of each wanted pair is below
 * `tolerance` times the largest eigenvalue, and below `maxResidual` if rounding allows. A Krylov space holds one vector of
 * a multiple eigenvalue, and finds the others only through rounding, or through the new random start that follows when it
 * closes.
 */
export function* lanczos(request: EigenRequest, tolerance = 1e-10, maxResidual = Infinity): EigenSolver {
  const { size, rank, random, kernels } = request;
  let basis = matrix(size, Math.min(2 * rank + 10, size));
  const [diagonal, beside]: number[][] = [[], []];
  const tridiagonal = (order: number): Matrix => {
    const t = matrix(order, order);
    for (let k = 0; k < order; k++)
      t.data.set(k + 1 < order ? [diagonal[k], beside[k]] : [diagonal[k]], k * (order + 1));
    return t;
  };
  /** Returns the length that is left. */
  function orthogonalise(vector: Float64Array, count: number): number {
    const [known, column] = [columnRange(basis, 0, count), matrix(size, 1, vector)];
    for (let pass = 0; pass < 2 && count > 0; pass++)
      kernels.gemm(-1, known, false, productOf(kernels, known, true, column), false, 1, column);
    return normOf(vector);
  }

  let next = random.normals(size);
  let [length, scale, isFresh, due] = [orthogonalise(next, 0), 0, true, rank];
  for (let count = 1; ; count++) {
    if (count > basis.columns) {
      const wider = matrix(size, Math.min(2 * basis.columns, size));
      wider.data.set(basis.data);
      basis = wider;
    }
    const vector = next.map((value) => value / length);
    basis.data.set(vector, (count - 1) * size);
    next = (yield matrix(size, 1, vector)).data.slice();
    diagonal.push(dotProduct(vector, next));
    length = orthogonalise(next, count);
    scale = Math.max(scale, Math.abs(diagonal[count - 1]), length);
    const closes = length <= 1e-13 * scale;
    let done = count === size || (closes && isFresh && Math.abs(diagonal[count - 1]) <= 1e-13 * scale);
    if (!done && !closes && !isFresh && count >= due) {
      const { values, vectors } = kernels.eigen(tridiagonal(count));
      const goal = Math.min(tolerance * scale, Math.max(maxResidual, 1e-13 * scale));
      const residual = (k: number) => length * Math.abs(vectors.data[vectors.offset + count - 1 + k * vectors.stride]);
      done = wantedOf(values, request).every((k) => residual(k) <= goal);
      due = count + Math.ceil(count / 20);
    }
    if (done) return ritzPairs(request, columnRange(basis, 0, count), tridiagonal(count));
    beside.push(closes ? 0 : length);
    isFresh = closes;
    if (closes) length = orthogonalise((next = random.normals(size)), count);
  }
}
