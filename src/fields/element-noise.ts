// White noise as linear elements see it: the vector b of its integrals against the basis functions, whose covariance is the
// mass matrix. That matrix is a sum over cells, so b is a sum of independent parts, and nothing large is factored
// (Calafà, "Solving PDEs with log-normal random field coefficients").
import type { Simplices } from "../mesh/simplices.js";
import type { Random } from "../numerics/random.js";
import { choleskyRows, square } from "../numerics/small-matrix.js";

/** Entry (i, j) of the mass matrix of a simplex with n corners and measure 1. */
export const unitMass = (n: number, i: number, j: number): number => (i === j ? 2 : 1) / (n * (n + 1));

/** A cell's mass matrix has one of these roots, times the root of the cell's measure. */
const ROOTS = [2, 3, 4].map((n) => choleskyRows(square(n, (i, j) => unitMass(n, i, j))));
export const massRoot = (dimension: number): readonly number[][] => ROOTS[dimension - 1];

/**
 * Cz, where CCᵀ is the matrix of any form that is positive definite in each cell, and C has a column for each corner of each
 * cell (Villa, Petra and Ghattas, "hIPPYlib", appendix C). `rootOn` gives the rows of the Cholesky factor of a cell's matrix,
 * per unit of its measure.
 */
export function applyElementFactor(
  { dimension, nodes, cells, measure }: Simplices,
  rootOn: (cell: number) => readonly ArrayLike<number>[],
  z: Float64Array,
): Float64Array {
  const noise = new Float64Array(nodes);
  for (let c = 0, first = 0; c < measure.length; c++, first += dimension + 1) {
    const scale = Math.sqrt(measure[c]);
    const root = rootOn(c);
    for (let i = 0; i <= dimension; i++) {
      let sum = 0;
      for (let j = 0; j <= i; j++) sum += root[i][j] * z[first + j];
      noise[cells[first + i]] += scale * sum;
    }
  }
  return noise;
}

/** Cᵀx */
export function applyElementFactorTransposed(
  { dimension, cells, measure }: Simplices,
  rootOn: (cell: number) => readonly ArrayLike<number>[],
  x: Float64Array,
): Float64Array {
  const z = new Float64Array(cells.length);
  for (let c = 0, first = 0; c < measure.length; c++, first += dimension + 1) {
    const scale = Math.sqrt(measure[c]);
    const root = rootOn(c);
    for (let i = 0; i <= dimension; i++)
      for (let j = 0; j <= i; j++) z[first + j] += scale * root[i][j] * x[cells[first + i]];
  }
  return z;
}

export const elementNoise = (mesh: Simplices, random: Random): Float64Array =>
  applyElementFactor(mesh, () => massRoot(mesh.dimension), random.normals(mesh.cells.length));
