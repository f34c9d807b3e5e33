// Products of one vector with a matrix on a mesh's pattern, and with the matrix that reads sensors.
import type { Elements } from "../../mesh/assembly.js";
import type { Interpolation } from "../../mesh/interpolation.js";

type Pattern = Elements["pattern"];

/** y ← y + Ax */
export function addProductWith(
  { size, columnStart, row }: Pattern,
  a: Float64Array,
  x: Float64Array,
  y: Float64Array,
): Float64Array {
  for (let j = 0, p = 0; j < size; j++)
    for (let end = columnStart[j + 1], weight = x[j]; p < end; p++) y[row[p]] += a[p] * weight;
  return y;
}

/** y ← y + Aᵀx */
export function addTransposedProduct(
  { size, columnStart, row }: Pattern,
  a: Float64Array,
  x: Float64Array,
  y: Float64Array,
): Float64Array {
  for (let j = 0, p = 0; j < size; j++) {
    let sum = 0;
    for (let end = columnStart[j + 1]; p < end; p++) sum += a[p] * x[row[p]];
    y[j] += sum;
  }
  return y;
}

/** Ou, the values of u at the sensors. */
export function readingsOf({ width, nodes, weights }: Interpolation, u: Float64Array): Float64Array {
  const readings = new Float64Array(nodes.length / width);
  for (let i = 0, p = 0; i < readings.length; i++)
    for (let k = 0; k < width; k++, p++) readings[i] += weights[p] * u[nodes[p]];
  return readings;
}

/** y ← y + Oᵀw */
export function addSpread({ width, nodes, weights }: Interpolation, w: Float64Array, y: Float64Array): Float64Array {
  for (let i = 0, p = 0; p < nodes.length; i++) for (let k = 0; k < width; k++, p++) y[nodes[p]] += weights[p] * w[i];
  return y;
}
