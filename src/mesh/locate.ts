import Flatbush from "flatbush";
import * as geometry from "./mesh.js";
import type { Mesh, Vector } from "./mesh.js";
import { walker } from "./walk.js";

const { cornersOf, cross, distance, dot, minus, norm, plus, pointAt, times, unit } = geometry;

/** Where points lie on a mesh. */
export interface Locations {
  /** Each point's triangle, or −1 if it is off the mesh. */
  readonly triangle: Int32Array;
  /** Each point's three barycentric weights, for that triangle's corners. */
  readonly weights: Float64Array;
}

/** A point's weights in one triangle, and how far it misses it. Misses above 1 are no match. */
type Match = [weights: Vector, miss: number];

interface Method {
  /** The two directions onto which the index projects. */
  readonly axes: readonly [Vector, Vector];
  /** How far from a triangle a point that matches it can lie, given its longest edge. */
  reach(longest: number): number;
  /** A point as the index sees it. */
  prepare(point: Vector): Vector;
  match(point: Vector, a: Vector, b: Vector, c: Vector): Match;
}

/** A weight may be this far below zero, so that rounding loses no point on the boundary. */
const SLACK = 1e-7;
/** On a curved surface, a point may lie this share of an edge away from its flat triangle. */
const SURFACE_REACH = 0.25;

/** The weights of the place where the line through `point` along `direction` meets a triangle's plane. */
function weightsAlong(direction: Vector, point: Vector, a: Vector, b: Vector, c: Vector): Vector {
  const [u, v, w] = [minus(a, point), minus(b, point), minus(c, point)];
  const volumes: Vector = [dot(direction, cross(v, w)), dot(direction, cross(w, u)), dot(direction, cross(u, v))];
  return times(volumes, 1 / (volumes[0] + volumes[1] + volumes[2]));
}

const inside = (weights: Vector): Match => [weights, -Math.min(weights[0], weights[1], weights[2]) / SLACK];

const PLANE: Method = {
  axes: [
    [1, 0, 0],
    [0, 1, 0],
  ],
  reach: (longest) => SLACK * longest,
  prepare: (point) => point,
  match: (point, a, b, c) => inside(weightsAlong([0, 0, 1], point, a, b, c)),
};

/** A point belongs to the triangle that the ray from the centre meets. */
function onSphere(mesh: Mesh, radius: number): Method {
  const middle = geometry.meanPoint(mesh.vertices);
  return {
    axes: geometry.tangents(norm(middle) > 1e-3 * radius ? unit(middle) : [0, 0, 1]),
    reach: (longest) => longest ** 2 / (2 * radius) + 2e-5 * radius,
    prepare: (point) => times(point, radius / norm(point)),
    match(point, a, b, c) {
      const weights = weightsAlong(point, point, a, b, c);
      const hit = plus(plus(times(a, weights[0]), b, weights[1]), c, weights[2]);
      return dot(hit, point) > 0 ? inside(weights) : [weights, Infinity];
    },
  };
}

/** A point belongs to the nearest triangle, if that is near enough. */
function onSurface({ vertices }: Mesh): Method {
  const middle = geometry.meanPoint(vertices);
  const spread = [0, 0, 0];
  vertices.forEach((x, p) => (spread[p % 3] += (x - middle[p % 3]) ** 2));
  const thinnest = spread.indexOf(Math.min(...spread));
  return {
    axes: geometry.tangents([Number(thinnest === 0), Number(thinnest === 1), Number(thinnest === 2)]),
    reach: (longest) => SURFACE_REACH * longest,
    prepare: (point) => point,
    match(point, a, b, c) {
      const along = (from: Vector, to: Vector) =>
        Math.min(1, Math.max(0, dot(minus(point, from), minus(to, from)) / distance(from, to) ** 2));
      const [ab, bc, ca] = [along(a, b), along(b, c), along(c, a)];
      const foot = weightsAlong(cross(minus(b, a), minus(c, a)), point, a, b, c);
      const onEdges: Vector[] = [
        [1 - ab, ab, 0],
        [0, 1 - bc, bc],
        [ca, 0, 1 - ca],
      ];
      const reach = SURFACE_REACH * Math.max(distance(a, b), distance(b, c), distance(c, a));
      return (Math.min(...foot) >= 0 ? [foot] : onEdges)
        .map((w): Match => [w, distance(point, plus(plus(times(a, w[0]), b, w[1]), c, w[2])) / reach])
        .reduce((best, next) => (next[1] < best[1] ? next : best));
    },
  };
}

/** A walk is several times as quick as a search, and worth its set-up from about this many points. */
const WORTH_WALKING = 4000;

/**
 * Indexes a mesh once. The result locates points, given as x, y and z of each, and can put the weights into an array
 * given.
 */
export function locator(mesh: Mesh): (points: Float64Array, weights?: Float64Array) => Locations {
  const radius = geometry.sphereRadius(mesh.vertices);
  const method = radius ? onSphere(mesh, radius) : geometry.isFlat(mesh.vertices) ? PLANE : onSurface(mesh);
  const [east, north] = method.axes;
  const count = mesh.triangles.length / 3;
  const index = new Flatbush(count);
  for (let t = 0; t < count; t++) {
    const [a, b, c] = cornersOf(mesh, t);
    const reach = method.reach(Math.max(distance(a, b), distance(b, c), distance(c, a)));
    const x = [dot(a, east), dot(b, east), dot(c, east)];
    const y = [dot(a, north), dot(b, north), dot(c, north)];
    index.add(Math.min(...x) - reach, Math.min(...y) - reach, Math.max(...x) + reach, Math.max(...y) + reach);
  }
  index.finish();
  let walk: ReturnType<typeof walker> | undefined;
  let asked = 0;

  return (points, weights = new Float64Array(points.length)) => {
    const triangle = new Int32Array(points.length / 3).fill(-1);
    asked += triangle.length;
    if ((radius || method === PLANE) && asked > WORTH_WALKING + count / 2)
      (walk ??= walker(mesh, method.axes, radius))(points, triangle, weights);
    for (let i = triangle.indexOf(-1); i >= 0; i = triangle.indexOf(-1, i + 1)) {
      weights.fill(0, 3 * i, 3 * i + 3);
      const point = method.prepare(pointAt(points, i));
      const [x, y] = [dot(point, east), dot(point, north)];
      if (!Number.isFinite(x + y)) continue;
      let least = 1;
      for (const t of index.search(x, y, x, y)) {
        const [found, miss] = method.match(point, ...cornersOf(mesh, t));
        if (!(miss < least)) continue;
        least = miss;
        triangle[i] = t;
        for (let k = 0; k < 3; k++) weights[3 * i + k] = found[k];
      }
    }
    return { triangle, weights };
  };
}
