import { compress, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { cornersOf, cross, dot, minus, nodeCount, norm, type Mesh } from "./mesh.js";

/** Linear elements on flat triangles, with no boundary terms. */
export interface FiniteElements {
  /** The diagonal of the lumped mass matrix C: a third of the area around each node. */
  readonly mass: Float64Array;
  /** G, with both triangles stored, and an entry for every edge even where it is zero. */
  readonly stiffness: SparseMatrix;
}

/** With e_i the edge opposite corner i, a triangle of area A adds e_i·e_j / 4A to G_ij. */
export function finiteElements(mesh: Mesh): FiniteElements {
  const { triangles } = mesh;
  const size = nodeCount(mesh);
  const mass = new Float64Array(size);
  const [row, column] = [new Int32Array(3 * triangles.length), new Int32Array(3 * triangles.length)];
  const value = new Float64Array(row.length);
  for (let t = 0, entry = 0; t < triangles.length / 3; t++) {
    const [a, b, c] = cornersOf(mesh, t);
    const edges = [minus(c, b), minus(a, c), minus(b, a)];
    const area = norm(cross(edges[0], edges[1])) / 2;
    for (let i = 0; i < 3; i++) {
      mass[triangles[3 * t + i]] += area / 3;
      for (let j = 0; j < 3; j++, entry++) {
        row[entry] = triangles[3 * t + i];
        column[entry] = triangles[3 * t + j];
        value[entry] = dot(edges[i], edges[j]) / (4 * area);
      }
    }
  }
  return { mass, stiffness: compress({ size, row, column, value }) };
}
