// The geometry that intervals, triangles, surfaces and tetrahedra have in common.
import { InputError } from "../errors.js";
import { cross, dot, minus, norm, plus, pointAt, times, type Mesh, type Vector } from "./mesh.js";

/** Segments in space. An interval has y = z = 0. */
export interface LineMesh {
  /** x, y and z of each node. */
  readonly vertices: Float64Array;
  /** The two nodes of each segment, counted from 0. */
  readonly segments: Int32Array;
}

export interface VolumeMesh {
  /** x, y and z of each node. */
  readonly vertices: Float64Array;
  /** The four nodes of each tetrahedron, counted from 0. */
  readonly tetrahedra: Int32Array;
}

export type SimplexMesh = LineMesh | Mesh | VolumeMesh;

export interface Simplices {
  readonly dimension: number;
  readonly vertices: Float64Array;
  readonly nodes: number;
  /** The dimension + 1 corners of each cell. */
  readonly cells: Int32Array;
  /** Each cell's length, area or volume. */
  readonly measure: Float64Array;
  /** For each corner of each cell, the gradient of its linear basis function, as x, y and z. */
  readonly gradients: Float64Array;
}

/** The measure of the parallelotope on some edges, and the basis that is dual to them within their span. */
function dualBasis([a, b, c]: readonly Vector[]): [measure: number, dual: Vector[]] {
  if (!b) return [norm(a), [times(a, 1 / dot(a, a))]];
  const third = c ?? times(cross(a, b), 1 / norm(cross(a, b)));
  const volume = dot(cross(a, b), third);
  const dual = [cross(b, third), cross(third, a), ...(c ? [cross(a, b)] : [])];
  return [Math.abs(volume), dual.map((vector) => times(vector, 1 / volume))];
}

/** Refuses a mesh on which the finite element matrices would be singular. */
export function simplicesOf(mesh: SimplexMesh): Simplices {
  const { vertices, segments, triangles, tetrahedra } = (mesh ?? {}) as Partial<LineMesh & Mesh & VolumeMesh>;
  const kinds = [segments, triangles, tetrahedra];
  const dimension = 1 + kinds.findLastIndex(Boolean);
  const [cells, corners] = [kinds[dimension - 1], dimension + 1];
  if (!(vertices instanceof Float64Array && cells instanceof Int32Array))
    throw new InputError(
      "A mesh needs vertices as a Float64Array, and segments, triangles or tetrahedra as an Int32Array.",
    );
  if (cells.length === 0 || cells.length % corners !== 0 || vertices.length % 3 !== 0)
    throw new InputError(`The mesh needs three coordinates for each vertex, and cells of ${corners} nodes each.`);
  if (!vertices.every(Number.isFinite)) throw new InputError("A coordinate of the mesh is not a finite number.");
  const used = new Uint8Array(vertices.length / 3);
  const [measure, gradients] = [new Float64Array(cells.length / corners), new Float64Array(3 * cells.length)];
  for (let c = 0; c < measure.length; c++) {
    const own = Array.from(cells.subarray(c * corners, (c + 1) * corners), (node) => {
      if (used[node] === undefined)
        throw new InputError(`Cell ${c} of the mesh names vertex ${node}, which is absent.`);
      used[node] = 1;
      return pointAt(vertices, node);
    });
    const edges = own.slice(1).map((corner) => minus(corner, own[0]));
    const [size, dual] = dualBasis(edges);
    if (!(size > 1e-12 * Math.max(...edges.map(norm)) ** dimension))
      throw new InputError(`Cell ${c} of the mesh is flat. Remove it, or merge its repeated vertices.`);
    measure[c] = size / [1, 2, 6][dimension - 1];
    const first = dual.reduce<Vector>((sum, vector) => minus(sum, vector), [0, 0, 0]);
    [first, ...dual].forEach((gradient, k) => gradients.set(gradient, 3 * (c * corners + k)));
  }
  if (used.includes(0)) throw new InputError(`Vertex ${used.indexOf(0)} of the mesh belongs to no cell. Remove it.`);
  return { dimension, vertices, nodes: used.length, cells, measure, gradients };
}

export const cornerGradients = ({ dimension, gradients }: Simplices, c: number): Vector[] =>
  Array.from({ length: dimension + 1 }, (_, k) => pointAt(gradients, c * (dimension + 1) + k));

/** The point of cell c with these barycentric coordinates. */
export function pointIn({ dimension, vertices, cells }: Simplices, c: number, weights: ArrayLike<number>): Vector {
  let [x, y, z] = [0, 0, 0];
  for (let k = 0; k <= dimension; k++) {
    const [p, weight] = [3 * cells[c * (dimension + 1) + k], weights[k]];
    x += weight * vertices[p];
    y += weight * vertices[p + 1];
    z += weight * vertices[p + 2];
  }
  return [x, y, z];
}

const CENTRES = [1, 2, 3].map((d) => new Array<number>(d + 1).fill(1 / (d + 1)));
export const centroidOf = (mesh: Simplices, c: number): Vector => pointIn(mesh, c, CENTRES[mesh.dimension - 1]);

/** A side that belongs to one cell alone. */
export interface Facet {
  readonly nodes: readonly number[];
  readonly measure: number;
  readonly centre: Vector;
  /** Of unit length, and out of the cell. */
  readonly normal: Vector;
}

/** In the order of their cells. */
export function boundaryOf(mesh: Simplices): Facet[] {
  const { dimension, cells, vertices, gradients } = mesh;
  const corners = dimension + 1;
  const nodesOf = (p: number) =>
    Array.from({ length: dimension }, (_, k) => cells[p - (p % corners) + ((p + k + 1) % corners)]).sort(
      (a, b) => a - b,
    );
  const lone = new Map<string, number>();
  for (let p = 0; p < cells.length; p++) {
    const key = nodesOf(p).join();
    if (!lone.delete(key)) lone.set(key, p);
  }
  return Array.from(lone.values(), (p) => {
    const [nodes, inward] = [nodesOf(p), pointAt(gradients, p)];
    return {
      nodes,
      measure: dimension * mesh.measure[Math.floor(p / corners)] * norm(inward),
      centre: nodes.reduce<Vector>((sum, node) => plus(sum, pointAt(vertices, node), 1 / dimension), [0, 0, 0]),
      normal: times(inward, -1 / norm(inward)),
    };
  });
}

/** The nodes that are not on the boundary. */
export function innerNodes(mesh: Simplices): Int32Array {
  const fixed = new Set(boundaryOf(mesh).flatMap(({ nodes }) => nodes));
  const inner = Int32Array.from({ length: mesh.nodes }, (_, node) => node).filter((node) => !fixed.has(node));
  if (inner.length === 0)
    throw new InputError("Every node lies on the boundary, where Dirichlet's condition holds it at 0.");
  return inner;
}
