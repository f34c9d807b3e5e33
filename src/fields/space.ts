import { sequence } from "../../partitions/graph.js";
import { directionalStiffness, elementsOf, finiteElementsOf, type FiniteElements } from "../mesh/assembly.js";
import { radiusOf, type CellMesh } from "../mesh/mesh.js";
import { soundSimplices } from "../mesh/simplices.js";
import type { Vector } from "../numerics/small-matrix.js";
import { multiplySparse, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { spatialOrder, type Orders } from "./models.js";

/** The matrix that goes with one product of the weights h_d in the expansion of P_j = C(C⁻¹G)^j, for G = Σ h_d G_d. */
export interface Term {
  readonly degree: number;
  readonly exponents: Vector;
  /** The term is the sum of G_d C⁻¹ times these earlier ones. */
  readonly parents: readonly { readonly direction: number; readonly term: number }[];
  readonly matrix: SparseMatrix;
}

/** The matrices of a mesh that no hyperparameter changes. */
export interface Space extends FiniteElements {
  readonly mesh: CellMesh;
  /** 2 for triangles, and 3 for tetrahedra. */
  readonly dimension: number;
  readonly nodes: number;
  /** If the mesh lies on a sphere about the origin. */
  readonly radius?: number;
  /** The G_d, on one pattern. Without anisotropy there is G alone, and the terms are the P_j themselves. */
  readonly directions: readonly SparseMatrix[];
  /** From degree 0 to the model's highest order. Those of one degree have one pattern. */
  readonly terms: readonly Term[];
}

function termsOf(mass: Float64Array, directions: readonly SparseMatrix[], highest: number): Term[] {
  const size = mass.length;
  const laplacians = directions.map((g) => ({ ...g, value: g.value.map((value, p) => value / mass[g.row[p]]) }));
  const diagonal = { size, columnStart: sequence(size + 1), row: sequence(size), value: mass };
  const terms = [{ degree: 0, exponents: directions.map(() => 0), parents: [] as Term["parents"], matrix: diagonal }];
  for (let term = 0; terms[term].degree < highest; term++) {
    directions.forEach((g, direction) => {
      const { degree, exponents: lower, matrix: factor } = terms[term];
      const exponents = lower.map((exponent, d) => exponent + Number(d === direction));
      const matrix = degree === 0 ? g : multiplySparse(factor, laplacians[direction]);
      const known = terms.find((other) => other.exponents.join() === exponents.join());
      if (!known) return void terms.push({ degree: degree + 1, exponents, parents: [{ direction, term }], matrix });
      known.parents = [...known.parents, { direction, term }];
      matrix.value.forEach((value, p) => (known.matrix.value[p] += value));
    });
  }
  return terms;
}

export function spaceOf(mesh: CellMesh, orders: Orders): Space {
  const elements = elementsOf(soundSimplices(mesh));
  const { nodes, dimension } = elements;
  const { mass, stiffness } = finiteElementsOf(elements);
  const terms = termsOf(mass, [stiffness], spatialOrder(orders, 0));
  return { mesh, dimension, nodes, radius: radiusOf(mesh), mass, stiffness, directions: [stiffness], terms };
}

/** The same for an anisotropic field, on a plane or a sphere. */
export function withDirections(space: Space): Space {
  const directions = directionalStiffness(elementsOf(soundSimplices(space.mesh)), space.radius !== undefined);
  return { ...space, directions, terms: termsOf(space.mass, directions, space.terms.length - 1) };
}

export const patternOf = ({ terms }: Space, degree: number): SparseMatrix =>
  (terms.find((term) => term.degree === degree) as Term).matrix;

/** The entries of Σ weights[d]·G_d. */
export function stiffnessWith({ directions }: Space, weights: Vector): Float64Array {
  const sum = new Float64Array(directions[0].value.length);
  weights.forEach((weight, d) => {
    const { value } = directions[d];
    for (let p = 0; p < sum.length; p++) sum[p] += weight * value[p];
  });
  return sum;
}

/** Each term times x, one after the other in `products`. */
export function applyTerms({ nodes, mass, directions, terms }: Space, x: Float64Array, products: Float64Array): void {
  const scaled = new Float64Array(nodes);
  for (let i = 0; i < nodes; i++) products[i] = mass[i] * x[i];
  products.fill(0, nodes);
  terms.forEach(({ parents }, j) => {
    for (const { direction, term } of parents) {
      const { columnStart, row, value } = directions[direction];
      for (let i = 0; i < nodes; i++) scaled[i] = term === 0 ? x[i] : products[term * nodes + i] / mass[i];
      for (let i = 0; i < nodes; i++) {
        let sum = 0;
        for (let p = columnStart[i], end = columnStart[i + 1]; p < end; p++) sum += value[p] * scaled[row[p]];
        products[j * nodes + i] += sum;
      }
    }
  });
}
