// The nearest of scattered points in space.
import { boxTree } from "./box-tree.js";
import type { Vector } from "./mesh.js";

export interface Neighbours {
  /** Nearest first. */
  readonly index: Int32Array;
  readonly squaredDistance: Float64Array;
}

export function squaredDistance(points: Float64Array, i: number, [x, y, z]: Vector): number {
  return (points[3 * i] - x) ** 2 + (points[3 * i + 1] - y) ** 2 + (points[3 * i + 2] - z) ** 2;
}

/** Finds the `count` nearest points, or all if there are fewer, in a ball that grows from the size of the last answer. */
export function neighbourSearch(points: Float64Array): (point: Vector, count: number) => Neighbours {
  const size = points.length / 3;
  const search = boxTree(
    new Float64Array(6 * size).map((_, p) => points[p >> 1]),
    3,
  );
  const [box, away] = [new Float64Array(6), new Float64Array(size)];
  let reach = 0;
  return (point, count) => {
    reach ||= Math.sqrt(squaredDistance(points, 0, point)) / size || 1;
    for (; ; reach *= 2) {
      const found: number[] = [];
      for (let p = 0; p < 6; p++) box[p] = point[p >> 1] + (p % 2 ? reach : -reach);
      search(box, 0, (i) => {
        if ((away[i] = squaredDistance(points, i, point)) <= reach * reach) found.push(i);
      });
      if (found.length < Math.min(count, size)) continue;
      const index = new Int32Array(found.sort((i, j) => away[i] - away[j] || i - j).slice(0, count));
      reach = 1.1 * Math.sqrt(away[index[index.length - 1]]);
      return { index, squaredDistance: new Float64Array(index.length).map((_, k) => away[index[k]]) };
    }
  };
}
