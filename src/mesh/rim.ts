import { cornersOf, cross, distanceToSegment, dot, isVolume, meshEdges, minus, norm, pointAt } from "./mesh.js";
import type { CellMesh, Mesh, Vector, VolumeMesh } from "./mesh.js";
import { boundaryOf, soundSimplices } from "./simplices.js";

/** The edges that belong to one triangle alone, as pairs of nodes. */
export function rimOf(mesh: Mesh): [number, number][] {
  const { low, high, ofCell } = meshEdges(mesh);
  const uses = new Int32Array(low.length);
  for (const edge of ofCell) uses[edge]++;
  return Array.from(uses.keys()).flatMap((edge) =>
    uses[edge] === 1 ? [[low[edge], high[edge]] as [number, number]] : [],
  );
}

/** The faces that belong to one tetrahedron alone, among all the volume's vertices. */
export const skinOf = (mesh: VolumeMesh): Mesh => ({
  vertices: mesh.vertices,
  triangles: Int32Array.from(boundaryOf(soundSimplices(mesh)).flatMap(({ nodes }) => nodes)),
});

/** To a segment or a triangle, or `known` if that is less. */
function distanceToSide(point: Vector, side: readonly Vector[], known: number): number {
  const [a, b, c] = side;
  if (!c) return Math.min(known, distanceToSegment(point, a, b));
  const normal = cross(minus(b, a), minus(c, a));
  const height = Math.abs(dot(normal, minus(point, a))) / norm(normal);
  if (height >= known) return known;
  if (side.every((from, k) => dot(normal, cross(minus(side[(k + 1) % 3], from), minus(point, from))) >= 0))
    return height;
  return Math.min(known, ...side.map((from, k) => distanceToSegment(point, from, side[(k + 1) % 3])));
}

function sidesOf(mesh: CellMesh): Vector[][] {
  if (!isVolume(mesh)) return rimOf(mesh).map((ends) => ends.map((node) => pointAt(mesh.vertices, node)));
  const skin = skinOf(mesh);
  return Array.from({ length: skin.triangles.length / 3 }, (_, t) => cornersOf(skin, t));
}

/** About the median distance of some points from a surface's rim or a volume's skin; nothing if the surface is closed. */
export function distanceFromRim(mesh: CellMesh, points: Float64Array): number | undefined {
  const rim = sidesOf(mesh);
  if (rim.length === 0) return undefined;
  const count = points.length / 3;
  const taken = Math.min(count, 201, Math.ceil(2e6 / rim.length));
  const distances = Float64Array.from({ length: taken }, (_, k) => {
    const point = pointAt(points, Math.floor(((k + 0.5) * count) / taken));
    return rim.reduce((least, side) => distanceToSide(point, side, least), Infinity);
  });
  return distances.sort()[taken >> 1];
}
