import { distanceToSegment, meshEdges, pointAt, type Mesh } from "./mesh.js";

/** The edges that belong to one triangle alone, as pairs of nodes. */
export function rimOf(mesh: Mesh): [number, number][] {
  const { low, high, opposite } = meshEdges(mesh);
  const uses = new Int32Array(low.length);
  for (const edge of opposite) uses[edge]++;
  return Array.from(uses.keys()).flatMap((edge) =>
    uses[edge] === 1 ? [[low[edge], high[edge]] as [number, number]] : [],
  );
}

/** About the median distance of some points from a mesh's rim; nothing if it is closed. */
export function distanceFromRim(mesh: Mesh, points: Float64Array): number | undefined {
  const rim = rimOf(mesh).map((ends) => ends.map((node) => pointAt(mesh.vertices, node)));
  if (rim.length === 0) return undefined;
  const count = points.length / 3;
  const taken = Math.min(count, 201, Math.ceil(2e6 / rim.length));
  const distances = Float64Array.from({ length: taken }, (_, k) => {
    const point = pointAt(points, Math.floor(((k + 0.5) * count) / taken));
    return rim.reduce((least, [a, b]) => Math.min(least, distanceToSegment(point, a, b)), Infinity);
  });
  return distances.sort()[taken >> 1];
}
