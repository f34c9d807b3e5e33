// Matrices of linear elements on simplices. All share one pattern, so each is its values alone.
import { compress, entryColumns, findEntry, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { dot, type Vector } from "./mesh.js";
import { cornerGradients, type Facet, type Simplices } from "./simplices.js";

export interface Elements extends Simplices {
  /** Both triangles, with an entry for every pair of nodes in a cell. */
  readonly pattern: Omit<SparseMatrix, "value">;
  /** Where entry (i, j) of each cell lies in the pattern, with j varying fastest. */
  readonly slots: Int32Array;
}

export function elementsOf(mesh: Simplices): Elements {
  const { cells, nodes: size } = mesh;
  const n = mesh.dimension + 1;
  const [row, column] = [new Int32Array(n * cells.length), new Int32Array(n * cells.length)];
  for (let p = 0; p < row.length; p++) {
    row[p] = cells[Math.floor(p / n)];
    column[p] = cells[n * Math.floor(p / (n * n)) + (p % n)];
  }
  const { columnStart, row: rows } = compress({ size, row, column, value: row });
  const pattern = { size, columnStart, row: rows };
  return { ...mesh, pattern, slots: row.map((i, p) => findEntry(pattern, i, column[p])) };
}

/** `formOn` gives a cell's entries for its corners i and j, per unit of its measure. */
export function assemble(elements: Elements, formOn: (cell: number) => (i: number, j: number) => number): Float64Array {
  const { dimension, measure, slots, pattern } = elements;
  const values = new Float64Array(pattern.row.length);
  for (let c = 0, p = 0; c < measure.length; c++) {
    const form = formOn(c);
    for (let i = 0; i <= dimension; i++)
      for (let j = 0; j <= dimension; j++) values[slots[p++]] += measure[c] * form(i, j);
  }
  return values;
}

/** `mixed` is the integral of a basis function over a node's box. */
export type MassKind = "consistent" | "lumped" | "mixed";

/** The entries on and off the diagonal, per unit measure of a simplex with so many corners. */
function massEntries(kind: MassKind, n: number): [number, number] {
  // The largest barycentric coordinate has the mean (1 + ½ + … + 1/n)/n.
  const harmonic = Array.from({ length: n }, (_, k) => 1 / (k + 1)).reduce((a, b) => a + b);
  const diagonal = { consistent: 2 / (n * (n + 1)), lumped: 1 / n, mixed: harmonic / n ** 2 }[kind];
  return [diagonal, n > 1 ? (1 / n - diagonal) / (n - 1) : 0];
}

export function massOf(elements: Elements, kind: MassKind, weightOn: (cell: number) => number = () => 1): Float64Array {
  const [diagonal, beside] = massEntries(kind, elements.dimension + 1);
  return assemble(elements, (c) => {
    const weight = weightOn(c);
    return (i, j) => weight * (i === j ? diagonal : beside);
  });
}

/** Keeps the entries whose nodes' numbers differ by `band` at most, and adds the others to their row's diagonal. */
export function withinBand({ pattern }: Elements, values: Float64Array, band: number): Float64Array {
  const kept = new Float64Array(values.length);
  entryColumns(pattern).forEach((j, p) => {
    const i = pattern.row[p];
    kept[Math.abs(i - j) <= band ? p : findEntry(pattern, i, i)] += values[p];
  });
  return kept;
}

/** A number, or a symmetric 3×3 matrix by rows. */
export type Tensor = number | ArrayLike<number>;

export const applyTensor = (h: Tensor, [x, y, z]: Vector): Vector =>
  typeof h === "number"
    ? [h * x, h * y, h * z]
    : [h[0] * x + h[1] * y + h[2] * z, h[3] * x + h[4] * y + h[5] * z, h[6] * x + h[7] * y + h[8] * z];

/** Of −∇·H∇, for an H that is constant in each cell. */
export function stiffnessOf(elements: Elements, tensorOn: (cell: number) => Tensor = () => 1): Float64Array {
  return assemble(elements, (c) => {
    const [h, gradients] = [tensorOn(c), cornerGradients(elements, c)];
    const fluxes = gradients.map((gradient) => applyTensor(h, gradient));
    return (i, j) => dot(gradients[i], fluxes[j]);
  });
}

/** The mass of the boundary, with a weight on each facet. */
export function facetMassOf(
  { pattern, dimension }: Elements,
  kind: MassKind,
  facets: readonly Facet[],
  weights: ArrayLike<number>,
): Float64Array {
  const [diagonal, beside] = massEntries(kind, dimension);
  const values = new Float64Array(pattern.row.length);
  facets.forEach(({ nodes, measure }, f) => {
    for (const i of nodes)
      for (const j of nodes) values[findEntry(pattern, i, j)] += weights[f] * measure * (i === j ? diagonal : beside);
  });
  return values;
}
