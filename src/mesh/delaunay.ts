import Delaunator from "delaunator";
import { dot, minus, plus, tangents, unit, type Vector } from "./mesh.js";

/** Half-edge e runs from corner e of `triangles` to the next corner; `twin[e]` runs back, or is −1 on the boundary. */
export interface Triangulation {
  readonly triangles: Int32Array;
  readonly twin: Int32Array;
}

export const nextCorner = (e: number): number => (e % 3 === 2 ? e - 2 : e + 1);

/** A point of a chart, projected from the far pole onto the plane z = 0. */
export const flatten = ([x, y, z]: Vector, radius: number): [number, number] => [
  x / (1 + z / (2 * radius)),
  y / (1 + z / (2 * radius)),
];

/**
 * The Delaunay triangulation of points in a chart, clockwise from outside. A sphere is projected stereographically,
 * which keeps circles, and so keeps the triangulation. A cap is projected from the far pole. A `closed` sphere is
 * projected from the last point, which then closes the hole.
 */
export function delaunay(points: readonly Vector[], radius: number, closed: boolean): Triangulation {
  const count = closed ? points.length - 1 : points.length;
  const flat = new Float64Array(2 * count);
  if (closed) {
    const pole = points[count];
    const [east, north] = tangents(unit(plus(pole, [0, 0, radius])));
    for (let i = 0; i < count; i++) {
      const offset = minus(points[i], pole);
      flat[2 * i] = dot(offset, north) / dot(offset, offset);
      flat[2 * i + 1] = dot(offset, east) / dot(offset, offset);
    }
  } else {
    points.forEach((point, i) => flat.set(flatten(point, radius), 2 * i));
  }
  const planar = new Delaunator(flat);
  const open = planar.triangles.length;
  const rim = closed ? Array.from(planar.halfedges.keys()).filter((e) => planar.halfedges[e] < 0) : [];
  const triangles = new Int32Array(open + 3 * rim.length);
  const twin = new Int32Array(triangles.length);
  triangles.set(planar.triangles);
  twin.set(planar.halfedges);
  const fanFrom = new Map(rim.map((e, k) => [triangles[e], open + 3 * k]));
  rim.forEach((e, k) => {
    const first = open + 3 * k;
    const following = fanFrom.get(triangles[nextCorner(e)]) as number;
    triangles.set([triangles[nextCorner(e)], triangles[e], count], first);
    twin[(twin[e] = first)] = e;
    twin[(twin[first + 2] = following + 1)] = first + 2;
  });
  return { triangles, twin };
}
