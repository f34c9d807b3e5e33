import Flatbush from "flatbush";
import { distanceToSegment } from "./mesh.js";

/** Each polygon is its outer ring and then its holes. A ring is x and y of each corner, without the first again. */
export type Polygons = readonly (readonly Float64Array[])[];

/** Every side as x and y of its two ends and the number of its polygon, with an index of their boxes. */
function sidesOf(polygons: Polygons): { sides: number[][]; index: Flatbush } {
  const sides = polygons.flatMap((rings, polygon) =>
    rings.flatMap((ring) =>
      Array.from({ length: ring.length / 2 }, (_, k) => {
        const next = (2 * k + 2) % ring.length;
        return [ring[2 * k], ring[2 * k + 1], ring[next], ring[next + 1], polygon];
      }),
    ),
  );
  const index = new Flatbush(sides.length);
  for (const [x, y, u, v] of sides) index.add(Math.min(x, u), Math.min(y, v), Math.max(x, u), Math.max(y, v));
  index.finish();
  return { sides, index };
}

export interface PolygonTester {
  /** Whether a point lies in any of the polygons. They may overlap, and wind either way. */
  contains(x: number, y: number): boolean;
  /** Whether it lies within `reach` of any side. */
  isNear(x: number, y: number, reach: number): boolean;
}

export function polygonTester(polygons: Polygons): PolygonTester {
  const { sides, index } = sidesOf(polygons);
  return {
    contains(px, py) {
      const odd = new Set<number>();
      for (const side of index.search(px, py, Infinity, py)) {
        const [x, y, u, v, polygon] = sides[side];
        const crosses = y > py !== v > py && px < x + ((py - y) / (v - y)) * (u - x);
        if (crosses && !odd.delete(polygon)) odd.add(polygon);
      }
      return odd.size > 0;
    },
    isNear: (px, py, reach) =>
      index.search(px - reach, py - reach, px + reach, py + reach).some((side) => {
        const [x, y, u, v] = sides[side];
        return distanceToSegment([px, py, 0], [x, y, 0], [u, v, 0]) <= reach;
      }),
  };
}

/** The least and greatest x, and the same of y. */
export function boxOf(polygons: Polygons): [[number, number], [number, number]] {
  const box: ReturnType<typeof boxOf> = [
    [Infinity, -Infinity],
    [Infinity, -Infinity],
  ];
  for (const [ring] of polygons) {
    ring.forEach((value, p) => (box[p % 2] = [Math.min(box[p % 2][0], value), Math.max(box[p % 2][1], value)]));
  }
  return box;
}

export const mapPolygons = (polygons: Polygons, convert: (point: [number, number]) => readonly number[]): Polygons =>
  polygons.map((rings) =>
    rings.map((ring) => {
      const converted = new Float64Array(ring.length);
      for (let p = 0; p < ring.length; p += 2) converted.set(convert([ring[p], ring[p + 1]]), p);
      return converted;
    }),
  );
