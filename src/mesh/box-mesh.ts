import type { SimplexMesh } from "./simplices.js";

/** The orders in which a path from one corner of a cell to the opposite one can take the axes. */
const PATHS = [["0"], ["01", "10"], ["012", "021", "102", "120", "201", "210"]];

/**
 * A regular mesh of an interval, a rectangle or a box, with x varying fastest among the nodes. Every cell is cut along its
 * rising diagonal.
 */
export function boxMesh(counts: readonly number[], from: readonly number[], to: readonly number[]): SimplexMesh {
  const strides = counts.map((_, axis) => counts.slice(0, axis).reduce((product, count) => product * (count + 1), 1));
  const nodes = counts.reduce((product, count) => product * (count + 1), 1);
  const [vertices, cells] = [new Float64Array(3 * nodes), new Array<number>()];
  for (let node = 0; node < nodes; node++) {
    const place = counts.map((count, axis) => Math.floor(node / strides[axis]) % (count + 1));
    place.forEach((k, axis) => (vertices[3 * node + axis] = from[axis] + ((to[axis] - from[axis]) * k) / counts[axis]));
    if (place.some((k, axis) => k === counts[axis])) continue;
    for (const path of PATHS[counts.length - 1]) {
      let corner = node;
      cells.push(corner, ...Array.from(path, (axis) => (corner += strides[Number(axis)])));
    }
  }
  const all = Int32Array.from(cells);
  if (counts.length === 1) return { vertices, segments: all };
  return counts.length === 2 ? { vertices, triangles: all } : { vertices, tetrahedra: all };
}
