import { InputError } from "../errors.js";
import { compress, findEntry } from "../sparse/sparse-matrix.js";

/** Flat triangles in space. A mesh in the plane has z = 0. */
export interface Mesh {
  /** x, y and z of each node. */
  readonly vertices: Float64Array;
  /** The three nodes of each triangle, counted from 0. */
  readonly triangles: Int32Array;
}

export interface VolumeMesh {
  /** x, y and z of each node. */
  readonly vertices: Float64Array;
  /** The four nodes of each tetrahedron, counted from 0. */
  readonly tetrahedra: Int32Array;
}

/** What a model can be fitted on. Its cells are triangles or tetrahedra. */
export type CellMesh = Mesh | VolumeMesh;

export type Vector = readonly [number, number, number];

export const isVolume = (mesh: CellMesh): mesh is VolumeMesh => (mesh as VolumeMesh).tetrahedra !== undefined;
export const cellsOf = (mesh: CellMesh): Int32Array => (isVolume(mesh) ? mesh.tetrahedra : mesh.triangles);
/** Of each cell. */
export const cornerCount = (mesh: CellMesh): 3 | 4 => (isVolume(mesh) ? 4 : 3);
export const dimensionOf = (mesh: CellMesh): number => cornerCount(mesh) - 1;
export const cellCount = (mesh: CellMesh): number => cellsOf(mesh).length / cornerCount(mesh);
export const nodeCount = (mesh: CellMesh): number => mesh.vertices.length / 3;

/** A mesh of the same kind. */
export const meshLike = <M extends CellMesh>(mesh: M, vertices: Float64Array, cells: Int32Array): M =>
  (isVolume(mesh) ? { vertices, tetrahedra: cells } : { vertices, triangles: cells }) as M;

/** As summaries give them. */
export const cellCounts = (mesh: CellMesh): { triangles: number; tetrahedra?: number } =>
  isVolume(mesh) ? { triangles: 0, tetrahedra: cellCount(mesh) } : { triangles: cellCount(mesh) };

/** The corners that each edge of a cell joins. First, edge k joins k + 1 and k + 2 in a ring: in a triangle it faces k. */
// prettier-ignore
export const CELL_EDGES = {
  3: [[1, 2], [2, 0], [0, 1]],
  4: [[1, 2], [2, 3], [3, 0], [0, 1], [0, 2], [1, 3]],
} as const;

export const pointAt = (points: ArrayLike<number>, i: number): Vector => [
  points[3 * i],
  points[3 * i + 1],
  points[3 * i + 2],
];
export const cornersOf = ({ vertices, triangles }: Mesh, t: number): [Vector, Vector, Vector] => [
  pointAt(vertices, triangles[3 * t]),
  pointAt(vertices, triangles[3 * t + 1]),
  pointAt(vertices, triangles[3 * t + 2]),
];

export const minus = (a: Vector, b: Vector): Vector => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
export const times = (a: Vector, s: number): Vector => [a[0] * s, a[1] * s, a[2] * s];
/** a + s·b */
export const plus = (a: Vector, b: Vector, s = 1): Vector => [a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]];
export const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const cross = (a: Vector, b: Vector): Vector => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
export const norm = (a: Vector): number => Math.sqrt(dot(a, a));
export const distance = (a: Vector, b: Vector): number => norm(minus(a, b));
export const unit = (a: Vector): Vector => times(a, 1 / norm(a));

export function distanceToSegment(point: Vector, a: Vector, b: Vector): number {
  const along = minus(b, a);
  return distance(
    point,
    plus(a, along, Math.min(1, Math.max(0, dot(minus(point, a), along) / dot(along, along) || 0))),
  );
}

function edgeLengths(mesh: CellMesh, c: number): number[] {
  const [cells, corners] = [cellsOf(mesh), cornerCount(mesh)];
  const at = (corner: number) => pointAt(mesh.vertices, cells[corners * c + corner]);
  return CELL_EDGES[corners].map(([a, b]) => distance(at(a), at(b)));
}

export function meanEdge(mesh: CellMesh, c: number): number {
  const lengths = edgeLengths(mesh, c);
  return lengths.reduce((sum, length) => sum + length) / lengths.length;
}

/** Two unit vectors that make a right-handed frame with the unit vector `up`. */
export function tangents(up: Vector): [Vector, Vector] {
  const east = unit(cross(Math.abs(up[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0], up));
  return [east, cross(up, east)];
}

export function meanPoint(points: Float64Array): Vector {
  const sum: [number, number, number] = [0, 0, 0];
  for (let p = 0; p < points.length; p++) sum[p % 3] += points[p];
  return times(sum, 3 / points.length);
}

export const isFlat = (points: Float64Array): boolean => points.every((z, p) => p % 3 !== 2 || z === points[2]);

/** The mean distance from the origin, if every point has it within 1e-5 and they do not lie in one level plane. */
export function sphereRadius(points: Float64Array): number | undefined {
  const radii = Float64Array.from({ length: points.length / 3 }, (_, i) => norm(pointAt(points, i)));
  const mean = radii.reduce((sum, radius) => sum + radius, 0) / radii.length;
  return radii.every((radius) => Math.abs(radius - mean) <= 1e-5 * mean) && !isFlat(points) ? mean : undefined;
}

/** The radius of a surface that lies on a sphere about the origin. A volume has none, even if all its nodes do. */
export const radiusOf = (mesh: CellMesh): number | undefined =>
  isVolume(mesh) ? undefined : sphereRadius(mesh.vertices);

/** The edges in ascending order of (low, high), and those of each cell in the order of `CELL_EDGES`. */
export function meshEdges(mesh: CellMesh): { low: Int32Array; high: Int32Array; ofCell: Int32Array } {
  const [cells, corners] = [cellsOf(mesh), cornerCount(mesh)];
  const ends = CELL_EDGES[corners];
  const [column, row] = [0, 1].map(() => new Int32Array(cellCount(mesh) * ends.length));
  for (let first = 0, p = 0; first < cells.length; first += corners) {
    for (let k = 0; k < ends.length; k++, p++) {
      column[p] = Math.min(cells[first + ends[k][0]], cells[first + ends[k][1]]);
      row[p] = Math.max(cells[first + ends[k][0]], cells[first + ends[k][1]]);
    }
  }
  const pattern = compress({ size: nodeCount(mesh), row, column, value: row });
  const low = new Int32Array(pattern.row.length);
  const ofCell = row.map((i, p) => findEntry(pattern, i, column[p]));
  ofCell.forEach((edge, p) => (low[edge] = column[p]));
  return { low, high: pattern.row, ofCell };
}

/**
 * Refuses a mesh on which the finite element matrices would be singular, and marks the vertices that are in use.
 * Messages count from `base`.
 */
export function checkMesh(
  mesh: CellMesh,
  name = "The mesh",
  base = 0,
  lenience?: "may have unused vertices",
): Uint8Array {
  const [vertices, cells, corners] = [mesh.vertices, cellsOf(mesh), cornerCount(mesh)];
  const [cell, extent] = isVolume(mesh) ? ["tetrahedron", "volume"] : ["triangle", "area"];
  const refuse = (problem: string) => {
    throw new InputError(`${name}: ${problem}`);
  };
  if (!cells?.length) refuse(`it has no ${isVolume(mesh) ? "tetrahedra" : "triangles"}.`);
  if (vertices.length % 3 !== 0 || cells.length % corners !== 0)
    refuse(
      isVolume(mesh)
        ? "vertices must come in threes, and tetrahedra in fours."
        : "vertices and triangles must come in threes.",
    );
  if (!vertices.every(Number.isFinite)) refuse("a coordinate is not a finite number.");
  const used = new Uint8Array(nodeCount(mesh));
  for (let c = 0, first = 0; first < cells.length; c++, first += corners) {
    for (const node of cells.subarray(first, first + corners)) {
      if (node < 0 || node >= used.length) refuse(`${cell} ${c + base} names vertex ${node + base}, which is absent.`);
      used[node] = 1;
    }
    const edgeTo = (k: number) => minus(pointAt(vertices, cells[first + k]), pointAt(vertices, cells[first]));
    const normal = cross(edgeTo(1), edgeTo(2));
    const size = corners === 3 ? norm(normal) : Math.abs(dot(normal, edgeTo(3)));
    if (!(size > 1e-12 * Math.max(...edgeLengths(mesh, c)) ** (corners - 1)))
      refuse(`${cell} ${c + base} has no ${extent}. Remove it, or merge its repeated vertices.`);
  }
  if (!lenience && used.includes(0)) refuse(`vertex ${used.indexOf(0) + base} belongs to no ${cell}. Remove it.`);
  return used;
}

/** The smallest angle of a triangle, in degrees. */
export function smallestAngle(mesh: Mesh, t: number): number {
  const [a, b, c] = cornersOf(mesh, t);
  const [, middle, longest] = [distance(a, b), distance(b, c), distance(c, a)].sort((x, y) => x - y);
  return (Math.asin(Math.min(1, norm(cross(minus(b, a), minus(c, a))) / (middle * longest))) * 180) / Math.PI;
}

/** The smallest angle between two faces of a tetrahedron, in degrees. */
export function smallestDihedral({ vertices, tetrahedra }: VolumeMesh, c: number): number {
  const [a, ...others] = [0, 1, 2, 3].map((k) => pointAt(vertices, tetrahedra[4 * c + k]));
  const [u, v, w] = others.map((corner) => minus(corner, a));
  const normals = [cross(v, w), cross(w, u), cross(u, v), cross(minus(w, u), minus(v, u))].map(unit);
  const cosine = Math.max(...CELL_EDGES[4].map(([i, j]) => -dot(normals[i], normals[j])));
  return (Math.acos(Math.min(1, cosine)) * 180) / Math.PI;
}

/** Whether it is a plane or a sphere, and so has east and north. */
export const hasCompass = (mesh: CellMesh): boolean => isFlat(mesh.vertices) || radiusOf(mesh) !== undefined;
