// A hierarchy of bounding boxes in one to three dimensions, for meshes however strongly graded.
import type { Simplices } from "./simplices.js";

/** For each cell and each of the first `dimension` axes, the least and the greatest coordinate. */
export function boxesOf({ dimension, vertices, cells }: Simplices): Float64Array {
  const boxes = new Float64Array((2 * dimension * cells.length) / (dimension + 1));
  for (let first = 0, p = 0; first < cells.length; first += dimension + 1) {
    for (let axis = 0; axis < dimension; axis++, p += 2) {
      boxes[p] = boxes[p + 1] = vertices[3 * cells[first] + axis];
      for (let k = 1; k <= dimension; k++) {
        boxes[p] = Math.min(boxes[p], vertices[3 * cells[first + k] + axis]);
        boxes[p + 1] = Math.max(boxes[p + 1], vertices[3 * cells[first + k] + axis]);
      }
    }
  }
  return boxes;
}

interface Branch {
  readonly box: readonly number[];
  readonly members: Int32Array;
  readonly halves?: readonly [Branch, Branch];
}

/** Visits the boxes whose interior meets that of box number `which` among the `others`. */
export type BoxSearch = (others: Float64Array, which: number, visit: (found: number) => void) => void;

export function boxTree(boxes: Float64Array, dimension: number, leafSize = 8): BoxSearch {
  const width = 2 * dimension;

  /** Cuts across the axis along which the boxes' centres spread most, in the middle of that spread. */
  function grow(members: Int32Array): Branch {
    const box: number[] = [];
    let [widest, across, cut] = [0, 0, 0];
    for (let p = 0; p < width; p += 2) {
      let [least, most, from, to] = [Infinity, -Infinity, Infinity, -Infinity];
      for (let k = 0; k < members.length; k++) {
        const q = members[k] * width + p;
        least = Math.min(least, boxes[q]);
        most = Math.max(most, boxes[q + 1]);
        from = Math.min(from, boxes[q] + boxes[q + 1]);
        to = Math.max(to, boxes[q] + boxes[q + 1]);
      }
      box.push(least, most);
      if (to - from > widest) [widest, across, cut] = [to - from, p, (from + to) / 2];
    }
    if (members.length <= leafSize) return { box, members };
    let below = 0;
    for (let k = 0; k < members.length; k++) {
      const member = members[k];
      if (boxes[member * width + across] + boxes[member * width + across + 1] >= cut) continue;
      members[k] = members[below];
      members[below++] = member;
    }
    if (below === 0 || below === members.length) return { box, members };
    return { box, members, halves: [grow(members.subarray(0, below)), grow(members.subarray(below))] };
  }

  const root = grow(new Int32Array(boxes.length / width).map((_, k) => k));
  return (others, which, visit) => {
    const meets = (own: ArrayLike<number>, at: number) => {
      for (let p = 0, q = which * width; p < width; p += 2)
        if (own[at + p] >= others[q + p + 1] || own[at + p + 1] <= others[q + p]) return false;
      return true;
    };
    const open = [root];
    for (let branch = open.pop(); branch; branch = open.pop()) {
      if (!meets(branch.box, 0)) continue;
      if (branch.halves) open.push(branch.halves[1], branch.halves[0]);
      else for (const member of branch.members) if (meets(boxes, member * width)) visit(member);
    }
  };
}
