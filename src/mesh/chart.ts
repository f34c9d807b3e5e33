import { distance, dot, meanPoint, minus, norm, plus, pointAt, tangents, times, unit, type Vector } from "./mesh.js";

/**
 * The mesher's own coordinates: the sites' centre is the origin, and the farthest site about 1 away. A sphere touches
 * the plane z = 0 there from below. Coordinates are rounded, so that the same sites in other units give the same
 * numbers, and every tie in the triangulation falls the same way.
 */
export interface Chart {
  /** The length of one unit of the chart in the world. */
  readonly scale: number;
  /** The sphere's radius in the chart's units; Infinity in the plane. */
  readonly radius: number;
  fromWorld(point: Vector): Vector;
  toWorld(point: Vector): Vector;
}

/** Not a round number, so that sites on a regular grid do not fall halfway between two steps. */
const STEPS_PER_UNIT = Math.PI * 2 ** 26;
const snap = (x: number) => Math.round(x * STEPS_PER_UNIT) / STEPS_PER_UNIT + 0;

/** The centre of a nearly smallest ball around the points: the middle of their box in a frame that faces them. */
function middleOf(sites: Float64Array, axes: readonly Vector[]): Vector {
  return axes.reduce<Vector>(
    (middle, axis) => {
      let [least, most] = [Infinity, -Infinity];
      for (let i = 0; i < sites.length / 3; i++) {
        const along = dot(pointAt(sites, i), axis);
        [least, most] = [Math.min(least, along), Math.max(most, along)];
      }
      return plus(middle, axis, (least + most) / 2);
    },
    [0, 0, 0],
  );
}

/** `sites` must hold two different points at least. */
export function chartOf(sites: Float64Array, sphereRadius: number | undefined): Chart {
  const frame = (up: Vector): Vector[] => [...tangents(up), up];
  let axes: Vector[] = [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
  ];
  let centre = middleOf(sites, axes);
  if (sphereRadius) {
    const facing = (point: Vector) => (norm(point) > 1e-3 * sphereRadius ? frame(unit(point)) : axes);
    axes = facing(meanPoint(sites));
    axes = facing(middleOf(sites, axes));
    centre = times(axes[2], sphereRadius);
  }
  let scale = 0;
  for (let i = 0; i < sites.length / 3; i++) scale = Math.max(scale, distance(pointAt(sites, i), centre));
  const radius = sphereRadius ? Math.fround(sphereRadius / scale) : Infinity;
  if (sphereRadius) scale = sphereRadius / radius;

  return {
    scale,
    radius,
    fromWorld(point) {
      const offset = times(minus(sphereRadius ? times(unit(point), sphereRadius) : point, centre), 1 / scale);
      return ontoSurface([snap(dot(offset, axes[0])), snap(dot(offset, axes[1])), snap(dot(offset, axes[2]))], radius);
    },
    toWorld: (point) => axes.reduce((sum, axis, k) => plus(sum, axis, point[k] * scale), centre),
  };
}

/** The nearest point of a chart's plane or sphere. */
export function ontoSurface([x, y, z]: Vector, radius: number): Vector {
  if (radius === Infinity) return [x, y, 0];
  const length = norm([x, y, z + radius]);
  // The radius less that length, in a form that keeps its digits on a small patch of a large sphere.
  const deficit = -(x * x + y * y + z * (z + 2 * radius)) / (radius + length);
  return plus([x, y, z], [x, y, z + radius], deficit / length);
}

/** The point at a distance along the surface from the origin, in the direction `angle`. */
export function pointAtDistance(reach: number, angle: number, radius: number): Vector {
  const across = radius === Infinity ? reach : radius * Math.sin(reach / radius);
  const drop = radius === Infinity ? 0 : 2 * radius * Math.sin(reach / radius / 2) ** 2;
  return [across * Math.cos(angle), across * Math.sin(angle), -drop];
}

/** The distance along the surface from the origin. */
export function distanceFromOrigin(point: Vector, radius: number): number {
  return radius === Infinity ? norm(point) : 2 * radius * Math.asin(Math.min(1, norm(point) / (2 * radius)));
}
