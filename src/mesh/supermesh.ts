// The simplices in which the cells of two meshes meet. A point is held as its barycentric coordinates in both cells. The
// smaller cell is cut where one of the other's coordinates changes sign, one edge at a time. Each cut splits a simplex
// into two, in the ratio in which it splits the edge, so a sliver needs no determinant and no measure is negative.
import { InputError } from "../errors.js";
import { boxesOf, boxTree } from "./box-tree.js";
import type { Simplices } from "./simplices.js";

/** The pairs of cells that share some length, area or volume, in the order of the first mesh's cells. */
export interface Overlaps {
  /** The cell of the first mesh. */
  readonly first: Int32Array;
  /** The cell of the second mesh. */
  readonly second: Int32Array;
  readonly measure: Float64Array;
}

/** Here each entry is a simplex. The pieces of one pair of cells follow each other. */
export interface Supermesh extends Overlaps {
  /** With n = dimension + 1, entry (piece·n + corner)·n + k is that corner's weight for corner k of the parent. */
  readonly inFirst: Float64Array;
  readonly inSecond: Float64Array;
}

/** `corners` holds, for each corner, its weights in the first cell and then in the second. It is overwritten later. */
export type PieceVisitor = (first: number, second: number, measure: number, corners: Float64Array) => void;

/** Coordinates are taken to be uncertain by this share of their size. A corner so near a face lies on it. */
const ROUNDING = 8 * Number.EPSILON;

export function requireComparable(a: Simplices, b: Simplices): void {
  if (a.dimension !== b.dimension)
    throw new InputError(`Meshes of ${a.dimension} and of ${b.dimension} dimensions cannot be intersected.`);
  const isLevel = (x: number, p: number) => p % 3 < a.dimension || x === a.vertices[p % 3];
  if (a.vertices.every(isLevel) && b.vertices.every(isLevel)) return;
  throw new InputError(
    a.dimension === 1
      ? "Meshes of segments can be intersected only if they lie on one line along the x axis."
      : "Meshes of triangles can be intersected only if they lie in one plane of constant z.",
  );
}

/**
 * Writes the weights in the host's cell h of each corner of the guest's cell g, at `offset` in that corner's row. False
 * if one face of the host has the whole guest outside.
 */
function weigh(guest: Simplices, g: number, host: Simplices, h: number, rows: Float64Array, offset: number): boolean {
  const n = host.dimension + 1;
  for (let k = 0; k < n; k++) {
    const onFace = 3 * host.cells[h * n + ((k + 1) % n)];
    let isInside = false;
    for (let corner = 0; corner < n; corner++) {
      let weight = 0;
      let size = 0;
      for (let axis = 0, point = 3 * guest.cells[g * n + corner]; axis < n - 1; axis++) {
        const slope = host.gradients[3 * (h * n + k) + axis];
        weight += slope * (guest.vertices[point + axis] - host.vertices[onFace + axis]);
        size += Math.abs(slope) * (Math.abs(guest.vertices[point + axis]) + Math.abs(host.vertices[onFace + axis]));
      }
      rows[2 * n * corner + offset + k] = Math.abs(weight) > ROUNDING * size ? weight : 0;
      isInside ||= weight > ROUNDING * size;
    }
    if (!isInside) return false;
  }
  return true;
}

/** Visits the pieces in the order of the first mesh's cells. The meshes need not cover the same region. */
export function forEachPiece(a: Simplices, b: Simplices, visit: PieceVisitor): void {
  requireComparable(a, b);
  const n = a.dimension + 1;
  const width = 2 * n;
  // Each of the n faces has fewer than n corners outside it, and each step down cuts one off.
  const stack = Array.from({ length: n * n }, () => new Float64Array(n * width));
  let [first, second] = [0, 0];

  /** Visits the part of the simplex at this depth in which the weights `from`…`to` − 1 are positive. */
  function clip(depth: number, measure: number, from: number, to: number): void {
    const rows = stack[depth];
    for (let k = from; k < to;) {
      let inner = 0;
      let outer = 0;
      for (let p = width; p < rows.length; p += width) {
        if (rows[p + k] > rows[inner + k]) inner = p;
        if (rows[p + k] < rows[outer + k]) outer = p;
      }
      if (rows[inner + k] <= 0) return;
      if (rows[outer + k] >= 0) {
        k++;
        continue;
      }
      const near = rows[inner + k] / (rows[inner + k] - rows[outer + k]);
      const far = rows[outer + k] / (rows[outer + k] - rows[inner + k]);
      const half = stack[depth + 1];
      half.set(rows);
      for (let j = 0; j < width; j++) {
        const weight = far * rows[inner + j] + near * rows[outer + j];
        const isZero = j === k || Math.abs(weight) <= ROUNDING * Math.abs(far * rows[inner + j]);
        rows[inner + j] = half[outer + j] = isZero ? 0 : weight;
      }
      clip(depth + 1, near * measure, k, to);
      measure *= far;
    }
    visit(first, second, measure, rows);
  }

  function intersect(found: number): void {
    second = found;
    const rows = stack[0];
    if (!weigh(a, first, b, second, rows, n) || !weigh(b, second, a, first, rows, 0)) return;
    const own = a.measure[first] <= b.measure[second] ? 0 : n;
    for (let corner = 0; corner < n; corner++)
      for (let k = 0; k < n; k++) rows[corner * width + own + k] = Number(corner === k);
    clip(0, Math.min(a.measure[first], b.measure[second]), n - own, width - own);
  }

  const [boxes, search] = [boxesOf(a), boxTree(boxesOf(b), b.dimension)];
  for (; first < a.measure.length; first++) search(boxes, first, intersect);
}

const typed = (first: number[], second: number[], measure: number[]): Overlaps => ({
  first: Int32Array.from(first),
  second: Int32Array.from(second),
  measure: Float64Array.from(measure),
});

/** It stores no pieces. */
export function overlapsOf(a: Simplices, b: Simplices): Overlaps {
  const [first, second, measure]: number[][] = [[], [], []];
  forEachPiece(a, b, (i, j, size) => {
    const last = measure.length - 1;
    if (last >= 0 && first[last] === i && second[last] === j) measure[last] += size;
    else {
      first.push(i);
      second.push(j);
      measure.push(size);
    }
  });
  return typed(first, second, measure);
}

export function supermeshOf(a: Simplices, b: Simplices): Supermesh {
  const n = a.dimension + 1;
  const [first, second, measure, inFirst, inSecond]: number[][] = [[], [], [], [], []];
  forEachPiece(a, b, (i, j, size, corners) => {
    first.push(i);
    second.push(j);
    measure.push(size);
    corners.forEach((weight, p) => (p % (2 * n) < n ? inFirst : inSecond).push(weight));
  });
  return {
    ...typed(first, second, measure),
    inFirst: Float64Array.from(inFirst),
    inSecond: Float64Array.from(inSecond),
  };
}
