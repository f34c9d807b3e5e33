import { plus, minus, pointAt, type Mesh, type VolumeMesh } from "./mesh.js";

/** Where a level plane cuts a volume: a triangle or two in each tetrahedron that has corners above it and others not. */
export function sectionOf({ vertices, tetrahedra }: VolumeMesh, level: number): Mesh {
  const [points, triangles]: number[][] = [[], []];
  const known = new Map<number, number>();
  const height = (node: number) => vertices[3 * node + 2] - level;
  function crossing(low: number, high: number): number {
    // All the edges that rise from a node in the plane share that node.
    const key = low * vertices.length + (height(low) === 0 ? low : high);
    if (!known.has(key)) {
      const [from, to] = [pointAt(vertices, low), pointAt(vertices, high)];
      const [x, y] = plus(from, minus(to, from), height(low) / (height(low) - height(high)));
      known.set(key, known.size);
      points.push(x, y, level);
    }
    return known.get(key) as number;
  }
  for (let p = 0; p < tetrahedra.length; p += 4) {
    const corners = Array.from(tetrahedra.subarray(p, p + 4));
    const [above, rest] = [true, false].map((side) => corners.filter((node) => height(node) > 0 === side));
    // In this order, four crossings make a strip of two triangles.
    const strip = rest.flatMap((low) => above.map((high) => crossing(low, high)));
    for (let k = 3; k <= strip.length; k++)
      if (new Set(strip.slice(k - 3, k)).size === 3) triangles.push(...strip.slice(k - 3, k));
  }
  return { vertices: Float64Array.from(points), triangles: Int32Array.from(triangles) };
}
