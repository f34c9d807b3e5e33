// The geometry that intervals, triangles, surfaces and tetrahedra have in common.
import { InputError } from "../errors.js";
import { sortByKey } from "../sparse/sparse-matrix.js";
import { cellsOf, cornerCount, cross, dot, minus, norm, plus, pointAt, times, unit } from "./mesh.js";
import type { CellMesh, Mesh, Vector, VolumeMesh } from "./mesh.js";

export type { VolumeMesh };

/** Segments in space. An interval has y = z = 0. */
export interface LineMesh {
  /** x, y and z of each node. */
  readonly vertices: Float64Array;
  /** The two nodes of each segment, counted from 0. */
  readonly segments: Int32Array;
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

/** out[to…] = in[a…] × in[b…] */
function crossAt(vectors: Float64Array, a: number, b: number, out: Float64Array, to: number): void {
  out[to] = vectors[a + 1] * vectors[b + 2] - vectors[a + 2] * vectors[b + 1];
  out[to + 1] = vectors[a + 2] * vectors[b] - vectors[a] * vectors[b + 2];
  out[to + 2] = vectors[a] * vectors[b + 1] - vectors[a + 1] * vectors[b];
}

/** The gradients at corners 1…d are the basis that is dual to the edges from corner 0, within their span. */
export function measured(dimension: number, vertices: Float64Array, cells: Int32Array): Simplices {
  const corners = dimension + 1;
  const [measure, gradients] = [new Float64Array(cells.length / corners), new Float64Array(3 * cells.length)];
  const [edges, dual] = [new Float64Array(9), new Float64Array(9)];
  const factorial = [1, 2, 6][dimension - 1];
  for (let c = 0, first = 0; c < measure.length; c++, first += corners) {
    for (let k = 0; k < dimension; k++) {
      for (let axis = 0; axis < 3; axis++)
        edges[3 * k + axis] = vertices[3 * cells[first + k + 1] + axis] - vertices[3 * cells[first] + axis];
    }
    // A triangle's normal stands in for a third edge.
    if (dimension === 2) crossAt(edges, 0, 3, edges, 6);
    if (dimension === 1) dual.set(edges);
    else for (let k = 0; k < dimension; k++) crossAt(edges, 3 * ((k + 1) % 3), 3 * ((k + 2) % 3), dual, 3 * k);
    const scale = edges[0] * dual[0] + edges[1] * dual[1] + edges[2] * dual[2];
    measure[c] = (dimension === 3 ? Math.abs(scale) : Math.sqrt(scale)) / factorial;
    for (let k = 0; k < dimension; k++) {
      for (let axis = 0; axis < 3; axis++)
        gradients[3 * first + axis] -= gradients[3 * (first + k + 1) + axis] = dual[3 * k + axis] / scale;
    }
  }
  return { dimension, vertices, nodes: vertices.length / 3, cells, measure, gradients };
}

/** For a mesh that has been checked, or is empty. */
export const soundSimplices = (mesh: CellMesh): Simplices =>
  measured(cornerCount(mesh) - 1, mesh.vertices, cellsOf(mesh));

export function meshOfSimplices({ dimension, vertices, cells }: Simplices): SimplexMesh {
  if (dimension === 1) return { vertices, segments: cells };
  return dimension === 2 ? { vertices, triangles: cells } : { vertices, tetrahedra: cells };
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
  cells.forEach((node, p) => {
    if (used[node] === undefined)
      throw new InputError(`Cell ${Math.floor(p / corners)} of the mesh names vertex ${node}, which is absent.`);
    used[node] = 1;
  });
  const simplices = measured(dimension, vertices, cells);
  simplices.measure.forEach((measure, c) => {
    const origin = pointAt(vertices, cells[c * corners]);
    let longest = 0;
    for (let k = 1; k < corners; k++)
      longest = Math.max(longest, norm(minus(pointAt(vertices, cells[c * corners + k]), origin)));
    if (!(measure * [1, 2, 6][dimension - 1] > 1e-12 * longest ** dimension))
      throw new InputError(`Cell ${c} of the mesh is flat. Remove it, or merge its repeated vertices.`);
  });
  if (used.includes(0)) throw new InputError(`Vertex ${used.indexOf(0)} of the mesh belongs to no cell. Remove it.`);
  return simplices;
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

/** Unit vectors to the east and the north within a triangle: on a sphere about the origin, or else along x and y. */
export function compassOf(mesh: Simplices, cell: number, onSphere: boolean): [east: Vector, north: Vector] {
  if (!onSphere)
    return [
      [1, 0, 0],
      [0, 1, 0],
    ];
  const [a, b, c] = [0, 1, 2].map((k) => pointAt(mesh.vertices, mesh.cells[3 * cell + k]));
  const normal = cross(minus(b, a), minus(c, a));
  const up = unit(times(normal, Math.sign(dot(normal, a))));
  const [x, y] = plus(plus(a, b), c);
  const north = unit(cross(up, x === 0 && y === 0 ? [0, 1, 0] : [-y, x, 0]));
  return [cross(north, up), north];
}

/** A side that belongs to one cell alone. */
export interface Facet {
  readonly cell: number;
  readonly nodes: readonly number[];
  readonly measure: number;
  readonly centre: Vector;
  /** Of unit length, and out of the cell. */
  readonly normal: Vector;
}

/** A side is named by the place in `cells` of the corner that it faces. Its twin is its name in the next cell, or −1. */
export function twinSides(mesh: Simplices): Int32Array {
  const { cells } = mesh;
  const corners = mesh.dimension + 1;
  // A side is matched among those that have its lowest node.
  const [lowest, others] = [new Int32Array(cells.length), new Float64Array(cells.length)];
  for (let p = 0; p < cells.length; p++) {
    let [low, high, sum] = [mesh.nodes, 0, 0];
    for (let first = p - (p % corners), q = first; q < first + corners; q++) {
      if (q === p) continue;
      low = Math.min(low, cells[q]);
      high = Math.max(high, cells[q]);
      sum += cells[q];
    }
    lowest[p] = low;
    others[p] = sum * mesh.nodes + high;
  }
  const { start, order } = sortByKey(lowest, mesh.nodes);
  const twin = new Int32Array(cells.length).fill(-1);
  for (let node = 0; node < mesh.nodes; node++) {
    const open = new Map<number, number>();
    for (const p of order.subarray(start[node], start[node + 1])) {
      const q = open.get(others[p]);
      if (q === undefined) open.set(others[p], p);
      else {
        twin[p] = q;
        twin[q] = p;
        open.delete(others[p]);
      }
    }
  }
  return twin;
}

/** In the order of their cells. */
export function boundaryOf(mesh: Simplices): Facet[] {
  const { dimension, cells, vertices, gradients } = mesh;
  const corners = dimension + 1;
  const nodesOf = (p: number) =>
    Array.from({ length: dimension }, (_, k) => cells[p - (p % corners) + ((p + k + 1) % corners)]).sort(
      (a, b) => a - b,
    );
  const lone: number[] = [];
  twinSides(mesh).forEach((twin, p) => twin < 0 && lone.push(p));
  return lone.map((p) => {
    const [nodes, inward] = [nodesOf(p), pointAt(gradients, p)];
    return {
      cell: Math.floor(p / corners),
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
