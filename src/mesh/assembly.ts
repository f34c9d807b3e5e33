// Matrices of linear elements on simplices. All share one pattern, so each is its values alone.
import { entryColumns, findEntry, sortByKey, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Vector } from "./mesh.js";
import { compassOf, type Facet, type Simplices } from "./simplices.js";

export interface Elements extends Simplices {
  /** Both triangles, with an entry for every pair of nodes in a cell. */
  readonly pattern: Omit<SparseMatrix, "value">;
  /** Where entry (i, j) of each cell lies in the pattern, with j varying fastest. */
  readonly slots: Int32Array;
}

export function elementsOf(mesh: Simplices): Elements {
  const { cells, nodes: size } = mesh;
  const n = mesh.dimension + 1;
  const { start, order } = sortByKey(cells, size);
  const [slots, columnStart] = [new Int32Array(n * cells.length), new Int32Array(size + 1)];
  const lastRow = new Int32Array(size).fill(-1);
  // Rows are met in ascending order, so each entry's place within its column is known at once.
  for (let i = 0; i < size; i++) {
    for (let q = start[i]; q < start[i + 1]; q++) {
      for (let p = order[q], first = p - (p % n), k = 0; k < n; k++) {
        const j = cells[first + k];
        if (lastRow[j] !== i) columnStart[j + 1]++;
        lastRow[j] = i;
        slots[p * n + k] = columnStart[j + 1] - 1;
      }
    }
  }
  for (let j = 0; j < size; j++) columnStart[j + 1] += columnStart[j];
  const row = new Int32Array(columnStart[size]);
  for (let p = 0; p < cells.length; p++) {
    for (let first = p - (p % n), k = 0; k < n; k++)
      row[(slots[p * n + k] += columnStart[cells[first + k]])] = cells[p];
  }
  return { ...mesh, pattern: { size, columnStart, row }, slots };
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
  const { dimension, measure, gradients, slots, pattern } = elements;
  const n = dimension + 1;
  const values = new Float64Array(pattern.row.length);
  for (let c = 0; c < measure.length; c++) {
    const h = tensorOn(c);
    for (let i = 0, p = 3 * n * c; i < n; i++, p += 3) {
      const flux = applyTensor(h, [gradients[p], gradients[p + 1], gradients[p + 2]]);
      for (let j = 0, q = 3 * n * c; j <= i; j++, q += 3) {
        const value = measure[c] * (flux[0] * gradients[q] + flux[1] * gradients[q + 1] + flux[2] * gradients[q + 2]);
        values[slots[(c * n + i) * n + j]] += value;
        if (j < i) values[slots[(c * n + j) * n + i]] += value;
      }
    }
  }
  return values;
}

/** Linear elements with no boundary terms. */
export interface FiniteElements {
  /** The diagonal of the lumped mass matrix C: each cell's area or volume, shared evenly among its corners. */
  readonly mass: Float64Array;
  /** G, with both triangles stored, and an entry for every edge even where it is zero. */
  readonly stiffness: SparseMatrix;
}

export function finiteElementsOf(elements: Elements): FiniteElements {
  const { cells, measure, nodes, dimension, pattern } = elements;
  const mass = new Float64Array(nodes);
  for (let c = 0, p = 0; c < measure.length; c++)
    for (let k = 0; k <= dimension; k++) mass[cells[p++]] += measure[c] / (dimension + 1);
  return { mass, stiffness: { ...pattern, value: stiffnessOf(elements) } };
}

/** On triangles, the G of −∇·H∇ for a unit entry of H: east–east, north–north, and east–north with its mirror image. */
export function directionalStiffness(elements: Elements, onSphere: boolean): SparseMatrix[] {
  const tensor = new Float64Array(9);
  const between = (first: number, second: number) => (c: number) => {
    const compass = compassOf(elements, c, onSphere);
    const [u, v, share] = [compass[first], compass[second], first === second ? 0.5 : 1];
    for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) tensor[3 * i + j] = share * (u[i] * v[j] + v[i] * u[j]);
    return tensor;
  };
  return [between(0, 0), between(1, 1), between(0, 1)].map((tensorOn) => ({
    ...elements.pattern,
    value: stiffnessOf(elements, tensorOn),
  }));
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
