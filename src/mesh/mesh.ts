import { InputError } from "../errors.js";
import { compress, findEntry } from "../sparse/sparse-matrix.js";

/** Flat triangles in space. A mesh in the plane has z = 0. */
export interface Mesh {
  /** x, y and z of each node. */
  readonly vertices: Float64Array;
  /** The three nodes of each triangle, counted from 0. */
  readonly triangles: Int32Array;
}

export type Vector = readonly [number, number, number];

export const nodeCount = (mesh: Mesh): number => mesh.vertices.length / 3;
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

export function meanEdge(mesh: Mesh, t: number): number {
  const [a, b, c] = cornersOf(mesh, t);
  return (distance(a, b) + distance(b, c) + distance(c, a)) / 3;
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

/** The edges in ascending order of (low, high), and for each triangle the edges opposite its three corners. */
export function meshEdges(mesh: Mesh): { low: Int32Array; high: Int32Array; opposite: Int32Array } {
  const { triangles } = mesh;
  const ends = (pick: (a: number, b: number) => number) =>
    triangles.map((_, p) => pick(triangles[p - (p % 3) + ((p + 1) % 3)], triangles[p - (p % 3) + ((p + 2) % 3)]));
  const [column, row] = [ends(Math.min), ends(Math.max)];
  const pattern = compress({ size: nodeCount(mesh), row, column, value: row });
  const low = new Int32Array(pattern.row.length);
  const opposite = row.map((i, p) => findEntry(pattern, i, column[p]));
  opposite.forEach((edge, p) => (low[edge] = column[p]));
  return { low, high: pattern.row, opposite };
}

/**
 * Refuses a mesh on which the finite element matrices would be singular, and marks the vertices that are in use.
 * Messages count from `base`.
 */
export function checkMesh(mesh: Mesh, name = "The mesh", base = 0, lenience?: "may have unused vertices"): Uint8Array {
  const { vertices, triangles } = mesh;
  const refuse = (problem: string) => {
    throw new InputError(`${name}: ${problem}`);
  };
  if (triangles.length === 0) refuse("it has no triangles.");
  if (vertices.length % 3 !== 0 || triangles.length % 3 !== 0) refuse("vertices and triangles must come in threes.");
  if (!vertices.every(Number.isFinite)) refuse("a coordinate is not a finite number.");
  const used = new Uint8Array(nodeCount(mesh));
  for (let t = 0; t < triangles.length / 3; t++) {
    for (const node of triangles.subarray(3 * t, 3 * t + 3)) {
      if (node < 0 || node >= used.length) refuse(`triangle ${t + base} names vertex ${node + base}, which is absent.`);
      used[node] = 1;
    }
    const [a, b, c] = cornersOf(mesh, t);
    const longest = Math.max(distance(a, b), distance(b, c), distance(c, a));
    if (!(norm(cross(minus(b, a), minus(c, a))) > 1e-12 * longest ** 2)) {
      refuse(`triangle ${t + base} has no area. Remove it, or merge its repeated vertices.`);
    }
  }
  if (!lenience && used.includes(0)) refuse(`vertex ${used.indexOf(0) + base} belongs to no triangle. Remove it.`);
  return used;
}

/** The smallest angle of a triangle, in degrees. */
export function smallestAngle(mesh: Mesh, t: number): number {
  const [a, b, c] = cornersOf(mesh, t);
  const [, middle, longest] = [distance(a, b), distance(b, c), distance(c, a)].sort((x, y) => x - y);
  return (Math.asin(Math.min(1, norm(cross(minus(b, a), minus(c, a))) / (middle * longest))) * 180) / Math.PI;
}
