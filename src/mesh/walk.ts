import { cornersOf, cross, dot, meanPoint, meshEdges, pointAt, times, type Mesh, type Vector } from "./mesh.js";

/** A point this far inside a triangle, as its least weight, lies in no other. */
const INSIDE = 1e-6;
const MOST_STEPS = 48;

/** For each corner of each triangle, the triangle across the opposite edge, or −1. */
function neighboursOf(mesh: Mesh): Int32Array {
  const { low, ofCell: opposite } = meshEdges(mesh);
  const seenAt = new Int32Array(low.length).fill(-1);
  const across = new Int32Array(opposite.length).fill(-1);
  opposite.forEach((edge, p) => {
    if (seenAt[edge] >= 0) [across[p], across[seenAt[edge]]] = [(seenAt[edge] / 3) | 0, (p / 3) | 0];
    seenAt[edge] = p;
  });
  return across;
}

/**
 * Locates points on a flat mesh or a sphere by walking from triangle to triangle (Devillers, Pion and Teillaud,
 * "Walking in a triangulation"). A grid over the projection onto `axes`, with a layer for each side of it, tells where
 * to start. It leaves a point's triangle at −1 if it is near an edge, or the walk meets the boundary or takes long.
 */
export function walker(mesh: Mesh, [east, north]: readonly [Vector, Vector], radius?: number) {
  const { vertices, triangles } = mesh;
  const count = triangles.length / 3;
  const across = neighboursOf(mesh);
  const side = Math.min(1024, Math.max(128, Math.ceil(2 * Math.sqrt(count))));

  /** The grid's coordinate along an axis, as a vector and a shift. */
  function ruler(axis: Vector): number[] {
    let [least, most] = [Infinity, -Infinity];
    for (let i = 0; i < vertices.length / 3; i++) {
      least = Math.min(least, dot(pointAt(vertices, i), axis));
      most = Math.max(most, dot(pointAt(vertices, i), axis));
    }
    return [...times(axis, side / (most - least)), (-least * side) / (most - least)];
  }
  const frame = Float64Array.of(...ruler(east), ...ruler(north), ...(radius ? cross(east, north) : [0, 0, 0]));
  function cellOf(x: number, y: number, z: number): number {
    const i = Math.max(0, Math.min(side - 1, (frame[0] * x + frame[1] * y + frame[2] * z + frame[3]) | 0));
    const j = Math.max(0, Math.min(side - 1, (frame[4] * x + frame[5] * y + frame[6] * z + frame[7]) | 0));
    return (Number(frame[8] * x + frame[9] * y + frame[10] * z < 0) * side + j) * side + i;
  }

  // Each triangle claims the cell of its middle, and the empty cells go breadth first to the nearest claim.
  const starts = new Int32Array((radius ? 2 : 1) * side * side).fill(-1);
  const queue: number[] = [];
  const claim = (cell: number, t: number) => starts[cell] === -1 && (queue.push(cell), (starts[cell] = t));
  for (let t = 0; t < count; t++) claim(cellOf(...meanPoint(Float64Array.from(cornersOf(mesh, t).flat()))), t);
  for (const cell of queue) for (const step of [-1, 1, -side, side]) claim(cell + step, starts[cell]);

  return (points: Float64Array, triangle: Int32Array, weights: Float64Array): void => {
    for (let i = 0; i < triangle.length; i++) {
      let x = points[3 * i];
      let y = points[3 * i + 1];
      let z = points[3 * i + 2];
      const scale = radius ? radius / Math.sqrt(x * x + y * y + z * z) : 1;
      const cell = cellOf((x *= scale), (y *= scale), (z *= scale));
      for (let t = starts[cell], steps = 0; t >= 0 && steps < MOST_STEPS; steps++) {
        // The volumes that the ray through the point spans with each edge. In the plane that ray is vertical.
        const a = 3 * triangles[3 * t];
        const b = 3 * triangles[3 * t + 1];
        const c = 3 * triangles[3 * t + 2];
        // prettier-ignore
        const ux = vertices[a] - x, uy = vertices[a + 1] - y, uz = vertices[a + 2] - z,
          vx = vertices[b] - x, vy = vertices[b + 1] - y, vz = vertices[b + 2] - z,
          wx = vertices[c] - x, wy = vertices[c + 1] - y, wz = vertices[c + 2] - z;
        let first = vx * wy - vy * wx;
        let second = wx * uy - wy * ux;
        let third = ux * vy - uy * vx;
        if (radius) {
          if (vertices[a] * x + vertices[a + 1] * y + vertices[a + 2] * z <= 0) break;
          first = x * (vy * wz - vz * wy) + y * (vz * wx - vx * wz) + z * first;
          second = x * (wy * uz - wz * uy) + y * (wz * ux - wx * uz) + z * second;
          third = x * (uy * vz - uz * vy) + y * (uz * vx - ux * vz) + z * third;
        }
        const reciprocal = 1 / (first + second + third);
        weights[3 * i] = first *= reciprocal;
        weights[3 * i + 1] = second *= reciprocal;
        weights[3 * i + 2] = third *= reciprocal;
        if (first > INSIDE && second > INSIDE && third > INSIDE) {
          triangle[i] = starts[cell] = t;
          break;
        }
        const corner = first < second && first < third ? 0 : second < third ? 1 : 2;
        t = weights[3 * i + corner] < -INSIDE ? across[3 * t + corner] : -1;
      }
    }
  };
}
