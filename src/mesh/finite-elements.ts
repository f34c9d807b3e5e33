import { compress, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { cornersOf, cross, dot, minus, nodeCount, norm, plus, times, type Mesh, type Vector } from "./mesh.js";

/** Linear elements on flat triangles, with no boundary terms. */
export interface FiniteElements {
  /** The diagonal of the lumped mass matrix C: a third of the area around each node. */
  readonly mass: Float64Array;
  /** G, with both triangles stored, and an entry for every edge even where it is zero. */
  readonly stiffness: SparseMatrix;
}

/** A form of two edges of a triangle with these corners. */
type EdgeForm = (corners: readonly Vector[]) => (e: Vector, f: Vector) => number;

/** With e_i the edge opposite corner i, a triangle of area A adds form(e_i, e_j) / 4A to G_ij. */
function assemble(mesh: Mesh, formOn: EdgeForm): FiniteElements {
  const { triangles } = mesh;
  const size = nodeCount(mesh);
  const mass = new Float64Array(size);
  const [row, column] = [new Int32Array(3 * triangles.length), new Int32Array(3 * triangles.length)];
  const value = new Float64Array(row.length);
  for (let t = 0, entry = 0; t < triangles.length / 3; t++) {
    const corners = cornersOf(mesh, t);
    const [a, b, c] = corners;
    const edges = [minus(c, b), minus(a, c), minus(b, a)];
    const area = norm(cross(edges[0], edges[1])) / 2;
    const form = formOn(corners);
    for (let i = 0; i < 3; i++) {
      mass[triangles[3 * t + i]] += area / 3;
      for (let j = 0; j < 3; j++, entry++) {
        row[entry] = triangles[3 * t + i];
        column[entry] = triangles[3 * t + j];
        value[entry] = form(edges[i], edges[j]) / (4 * area);
      }
    }
  }
  return { mass, stiffness: compress({ size, row, column, value }) };
}

export const finiteElements = (mesh: Mesh): FiniteElements => assemble(mesh, () => dot);

/** East and north within a triangle: on a sphere about the origin, or else along x and y. */
function compass([a, b, c]: readonly Vector[], onSphere: boolean): [east: Vector, north: Vector] {
  if (!onSphere)
    return [
      [1, 0, 0],
      [0, 1, 0],
    ];
  const unit = (p: Vector) => times(p, 1 / norm(p));
  const normal = cross(minus(b, a), minus(c, a));
  const up = unit(times(normal, Math.sign(dot(normal, a))));
  const [x, y] = plus(plus(a, b), c);
  const north = unit(cross(up, x === 0 && y === 0 ? [0, 1, 0] : [-y, x, 0]));
  return [cross(north, up), north];
}

/** The G of −∇·H∇ for a unit entry of H: east–east, north–north, and east–north with its mirror image. */
export function directionalStiffness(mesh: Mesh, onSphere: boolean): SparseMatrix[] {
  // A corner's gradient is its opposite edge turned by a right angle.
  const forms = [
    (_: Vector, north: Vector) => (e: Vector, f: Vector) => dot(e, north) * dot(f, north),
    (east: Vector) => (e: Vector, f: Vector) => dot(e, east) * dot(f, east),
    (east: Vector, north: Vector) => (e: Vector, f: Vector) =>
      -dot(e, east) * dot(f, north) - dot(e, north) * dot(f, east),
  ];
  return forms.map((form) => assemble(mesh, (corners) => form(...compass(corners, onSphere))).stiffness);
}
