// Freudenthal's subdivision, in the order of Bey, "Simplicial grid refinement: on Freudenthal's algorithm and the optimal
// number of congruence classes". However often it is repeated, a tetrahedron's descendants have three shapes at most.
import { measured, type Simplices } from "./simplices.js";

export interface Refinement {
  readonly mesh: Simplices;
  /** Of each fine cell. */
  readonly parent: Int32Array;
  /** The two coarse nodes that each fine node lies midway between. They are equal for an old node. */
  readonly ends: Int32Array;
}

/** The corners of a cell's children, one child after another: "ij" lies midway between the cell's corners i and j. */
const CHILDREN = [
  "00 01  01 11",
  "00 01 02  01 11 12  02 12 22  01 02 12",
  "00 01 02 03  01 11 12 13  02 12 22 23  03 13 23 33  01 02 03 13  01 02 12 13  02 03 13 23  02 12 13 23",
].map((children) => children.split(/ +/).map((pair) => Array.from(pair, Number)));

/** Halves every edge. Old nodes keep their numbers, and the 2^d children of a cell follow each other. */
export function refineUniformly({ dimension, vertices, nodes, cells, measure }: Simplices): Refinement {
  const ends = Array.from({ length: 2 * nodes }, (_, p) => p >> 1);
  const middles = Array.from({ length: nodes }, (_, node) => [node]);
  const between = (a: number, b: number): number => {
    const [low, high] = [Math.min(a, b), Math.max(a, b)];
    for (const node of middles[low]) if (ends[2 * node + 1] === high) return node;
    middles[low].push(ends.length / 2);
    return ends.push(low, high) / 2 - 1;
  };
  const fineCells = new Int32Array(cells.length << dimension);
  for (let first = 0, p = 0; first < cells.length; first += dimension + 1)
    for (const [i, j] of CHILDREN[dimension - 1]) fineCells[p++] = between(cells[first + i], cells[first + j]);
  const fineVertices = new Float64Array((3 * ends.length) / 2);
  for (let p = 0, q = 0; p < ends.length; p += 2) {
    for (let axis = 0; axis < 3; axis++)
      fineVertices[q++] = (vertices[3 * ends[p] + axis] + vertices[3 * ends[p + 1] + axis]) / 2;
  }
  return {
    mesh: measured(dimension, fineVertices, fineCells),
    parent: new Int32Array(measure.length << dimension).map((_, c) => c >> dimension),
    ends: Int32Array.from(ends),
  };
}
