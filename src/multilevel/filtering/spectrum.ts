// A grid's modes are products of one wave for each axis: Hartley's where it is periodic, and cosines between walls.
// They are the eigenvectors of the filter.
import { cosineTransform, fourier } from "../../dense/cosine-transform.js";
import type { Kernels } from "../../dense/kernels.js";
import { matrix, transposed, type Matrix } from "../../dense/matrix.js";
import { cellCount, cellVolume, placeOf, type UniformGrid } from "./nested-grids.js";
import type { GridMap } from "./transfers.js";

/**
 * Takes each row x to Σ_j x_j·(cos a + sin a)/√n, with a = (2j + 1)kπ/n. That is Re Y − Im Y, where Y_k is the row's
 * DFT times e^(−iπk/n)/√n.
 */
function hartleyTransform(length: number): (from: Matrix, to: Matrix) => void {
  const [dft, z] = [fourier(length), new Float64Array(2 * length)];
  const [cos, sin] = [Math.cos, Math.sin].map((wave) =>
    Float64Array.from({ length }, (_, k) => wave((Math.PI * k) / length) / Math.sqrt(length)),
  );
  return ({ rows, data: x }, { data: y }) => {
    for (let r = 0; r < rows; r++) {
      z.fill(0);
      for (let j = 0; j < length; j++) z[2 * j] = x[r + j * rows];
      dft(z);
      for (let k = 0; k < length; k++)
        y[r + k * rows] = (cos[k] + sin[k]) * z[2 * k] + (sin[k] - cos[k]) * z[2 * k + 1];
    }
  };
}

/** A field's coefficients in the orthonormal modes, which are numbered like the cells. */
export function modeTransform({ cells, periodic }: UniformGrid, kernels: Kernels): GridMap {
  const transforms = cells.map((count, k) => (periodic[k] ? hartleyTransform(count) : cosineTransform(count, kernels)));
  // Each turn transforms the slowest axis, and makes it the fastest.
  return (values) =>
    cells.reduceRight((x, count, axis) => {
      const to = matrix(x.length / count, count);
      transforms[axis](matrix(to.rows, count, x), to, false);
      return transposed(to).data;
    }, values);
}

function frequencyOf(grid: UniformGrid, mode: number): number {
  const { cells, widths, periodic } = grid;
  const waves = placeOf(grid, mode).map((k, axis) => (periodic[axis] ? Math.min(k, cells[axis] - k) : k / 2));
  return Math.hypot(...waves.map((count, axis) => count / (cells[axis] * widths[axis])));
}

/** Each array has a number for each mode, in the order of rising frequency. */
export interface SpectralVariance {
  /** The mode's number, which is that of the cell whose place along each axis is the mode's wave number there. */
  readonly mode: Int32Array;
  /** In cycles for each unit of length. */
  readonly frequency: Float64Array;
  readonly variance: Float64Array;
  /** Of the modes up to this one. The last is the integral of the fields' variance over the box. */
  readonly cumulative: Float64Array;
}

/** The sample variance of two or more fields, split among the modes. */
export function varianceByMode(fields: readonly Float64Array[], grid: UniformGrid, kernels: Kernels): SpectralVariance {
  const [transform, size] = [modeTransform(grid, kernels), cellCount(grid)];
  const [mean, squares] = [new Float64Array(size), new Float64Array(size)];
  for (const field of fields) field.forEach((value, i) => (mean[i] += value / fields.length));
  for (const field of fields)
    transform(field.map((value, i) => value - mean[i])).forEach((value, k) => (squares[k] += value * value));
  const frequencies = squares.map((_, k) => frequencyOf(grid, k));
  const mode = Int32Array.from(squares.keys()).sort((a, b) => frequencies[a] - frequencies[b] || a - b);
  const weight = cellVolume(grid) / (fields.length - 1);
  const variance = Float64Array.from(mode, (k) => weight * squares[k]);
  let sum = 0;
  const cumulative = variance.map((own) => (sum += own));
  return { mode, frequency: Float64Array.from(mode, (k) => frequencies[k]), variance, cumulative };
}
