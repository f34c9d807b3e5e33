import type { Design } from "../inference/design.js";
import { projectionOf, type Point } from "../io/earth/crs.js";
import { fromLonLat, toLonLat } from "../mesh/geography.js";
import { dot, isFlat, meanPoint, norm, pointAt, unit, cross, type Mesh, type Vector } from "../mesh/mesh.js";
import { rangeOf } from "../numerics/arrays.js";

/** A picture of some part of a plane, a sphere or a surface. Its y runs down. */
export interface View {
  readonly width: number;
  readonly height: number;
  /** The whole globe has longitude and latitude as its axes. */
  readonly kind: "map" | "globe" | "surface";
  /** The picture's units in one unit of length, near its middle. */
  readonly zoom: number;
  /** x and y in the picture, and how near the eye. NaN on the far side of a sphere. */
  project(point: Vector): Vector;
  /** Where it is known to lie on the Earth: its middle, the degrees that it reaches from there, and a place in it. */
  readonly earth?: { readonly middle: Point; readonly reach: number; place(lon: number, lat: number): Vector };
}

/** The longer side of a picture. */
const SIZE = 1000;
const DEGREE = Math.PI / 180;
/** Beyond this angle from their middle, points are shown on the whole globe. */
const WIDEST_CAP = 75 * DEGREE;

/** Lambert's equal-area projection, with north up. */
function azimuthal(up: Vector, radius: number): View["project"] {
  const east = Math.abs(up[2]) > 0.9999 ? ([0, 1, 0] as const) : unit(cross([0, 0, 1], up));
  const north = cross(up, east);
  return (point) => {
    const direction = unit(point);
    const stretch = dot(direction, up) > -0.5 ? radius * Math.sqrt(2 / (1 + dot(direction, up))) : NaN;
    return [stretch * dot(direction, east), stretch * dot(direction, north), 0];
  };
}

/** Along the axis in which the points spread least. */
function fromSide(points: Float64Array): View["project"] {
  const spans = [0, 1, 2]
    .map((axis) => rangeOf(points.filter((_, p) => p % 3 === axis)))
    .map(([least, most]) => most - least);
  const depth = spans.lastIndexOf(Math.min(...spans));
  return (point) => [point[(depth + 1) % 3], point[(depth + 2) % 3], point[depth]];
}

/** A view that holds the points of `focus`. On a curved surface it holds the whole mesh. */
export function viewOf({ radius, crs }: Pick<Design, "radius" | "crs">, mesh: Mesh, focus: Float64Array): View {
  const isSurface = !radius && !isFlat(mesh.vertices);
  const held = isSurface || focus.length < 6 ? mesh.vertices : focus;
  const ofAll = (value: (point: Vector) => number) =>
    rangeOf(Float64Array.from({ length: held.length / 3 }, (_, i) => value(pointAt(held, i))));
  const up = meanPoint(held);
  if (radius && !(norm(up) > 1e-6 * radius && ofAll((point) => dot(unit(point), unit(up)))[0] > Math.cos(WIDEST_CAP))) {
    const place = (lon: number, lat: number): Vector => [(SIZE * (lon + 180)) / 360, (SIZE * (90 - lat)) / 360, 0];
    const project = (point: Vector) => place(...toLonLat(point));
    return {
      width: SIZE,
      height: SIZE / 2,
      kind: "globe",
      zoom: NaN,
      project,
      earth: { middle: [0, 0], reach: 180, place },
    };
  }

  const flatten = radius ? azimuthal(unit(up), radius) : isSurface ? fromSide(held) : (point: Vector) => point;
  const [across, down] = [0, 1].map((axis) => ofAll((point) => flatten(point)[axis]));
  const longer = Math.max(across[1] - across[0], down[1] - down[0]);
  const zoom = SIZE / (1.12 * longer);
  const [width, height] = [across, down].map(([least, most]) =>
    Math.round(zoom * Math.max(most - least + 0.12 * longer, 0.45 * longer)),
  );
  const [x, y] = [across, down].map(([least, most]) => (least + most) / 2);
  function project(point: Vector): Vector {
    const [u, v, depth] = flatten(point);
    return [width / 2 + zoom * (u - x), height / 2 - zoom * (v - y), depth];
  }
  const projection = crs && projectionOf(crs);
  const middle = radius ? toLonLat(up) : projection?.toLonLat([x, y]);
  const corner = projection?.toLonLat([x + longer, y + longer]);
  const earth = middle && {
    middle,
    reach: radius
      ? (1.4 * longer) / radius / DEGREE
      : Math.hypot(...(corner as Point).map((angle, k) => angle - middle[k])) || 60,
    place: (lon: number, lat: number) =>
      project(projection ? [...projection.fromLonLat([lon, lat]), 0] : fromLonLat(lon, lat, 1)),
  };
  return { width, height, kind: isSurface ? "surface" : "map", zoom, project, earth };
}

export const projectAll = (view: View, points: Float64Array): Vector[] =>
  Array.from({ length: points.length / 3 }, (_, i) => view.project(pointAt(points, i)));

/** Whether the box of some points of the picture meets it, and none is out of sight or across the globe's seam. */
export function isInSight({ width, height, kind }: View, corners: readonly Vector[]): boolean {
  const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
  const [left, right] = [Math.min(...xs), Math.max(...xs)];
  return (
    right >= 0 &&
    left <= width &&
    Math.max(...ys) >= 0 &&
    Math.min(...ys) <= height &&
    (kind !== "globe" || right - left < width / 2)
  );
}
