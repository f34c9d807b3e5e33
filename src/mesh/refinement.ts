import { distanceFromOrigin, ontoSurface, pointAtDistance } from "./chart.js";
import { delaunay, nextCorner, type Triangulation } from "./delaunay.js";
import { cross, distance, dot, minus, plus, times, type Vector } from "./mesh.js";
import type { Outline } from "./outline.js";

/** What to mesh, in a chart's units. */
export interface Region {
  readonly sites: readonly Vector[];
  /** The sites that become nodes. */
  readonly nodes: readonly Vector[];
  /** Edges are to follow it. */
  readonly outline?: Outline;
  readonly radius: number;
  /** The mesh is the disc of this radius about the origin; the whole sphere if it is Infinity. */
  readonly reach: number;
  /** The longest edge allowed at a point, given its distance from the nearest site. */
  edgeAt(fromSite: number, point: Vector): number;
}

export const MINIMUM_ANGLE = (21 * Math.PI) / 180;

interface Circle {
  readonly centre: Vector;
  readonly radius: number;
}

function circumcircle(a: Vector, b: Vector, c: Vector, sphere: number): Circle {
  const [u, v] = [minus(b, a), minus(c, a)];
  const normal = cross(v, u); // outwards, as the triangles run clockwise
  const squared = dot(normal, normal);
  const inPlane = plus(a, cross(normal, plus(times(v, dot(u, u)), u, -dot(v, v))), 0.5 / squared);
  // A circle as wide as its sphere has the sphere's centre in its plane, and only the normal tells its middle.
  const wide = distance(inPlane, a) > sphere / 2;
  const centre = wide ? plus([0, 0, -sphere], normal, sphere / Math.sqrt(squared)) : ontoSurface(inPlane, sphere);
  return { centre, radius: distance(centre, a) };
}

/**
 * Delaunay refinement (Ruppert, "A Delaunay refinement algorithm for quality 2-dimensional mesh generation"), in
 * rounds. Each round adds a point for every bad triangle that the round's earlier points have not already destroyed,
 * and then triangulates afresh. The given nodes come first among the points. Gives up on passing `mostNodes`.
 */
export function refine(region: Region, mostNodes: number): (Triangulation & { points: Vector[] }) | undefined {
  const { sites, nodes, outline, radius, reach, edgeAt } = region;
  const closed = reach === Infinity;
  const points = [...nodes];
  /** For each point, a site that is nearest or nearly so. */
  const home = [...nodes];
  const nearest = (point: Vector, among: readonly Vector[]) =>
    among.reduce((best, site) => (distance(site, point) < distance(best, point) ? site : best));
  const add = (point: Vector, among: readonly Vector[]) => {
    points.push(point);
    home.push(nearest(point, among));
  };

  /** The boundary's nodes, as ascending angles from 0 to 2π. */
  const rim = [0, 2 * Math.PI];
  const onRim = (angle: number) => pointAtDistance(reach, angle, radius);
  const splitArc = (k: number) => {
    rim.splice(k + 1, 0, (rim[k] + rim[k + 1]) / 2);
    add(onRim(rim[k + 1]), sites);
  };
  /** The arc that a new point would lie beyond or come too close to, or −1. */
  function encroachedArc(point: Vector): number {
    if (closed || distanceFromOrigin(point, radius) < 0.5 * reach) return -1;
    const angle = (Math.atan2(point[1], point[0]) + 2 * Math.PI) % (2 * Math.PI);
    const k = rim.findLastIndex((from) => from <= angle);
    const beyond = distanceFromOrigin(point, radius) >= reach;
    return beyond || dot(minus(onRim(rim[k]), point), minus(onRim(rim[k + 1]), point)) < 0 ? k : -1;
  }

  if (closed) {
    // An octahedron's corners, where no site is near, make sure that the points surround the sphere's centre.
    for (let k = 0; k < 6; k++) {
      const corner = pointAtDistance(radius * Math.PI * (k < 4 ? 0.5 : k - 4), (k * Math.PI) / 2, radius);
      if (distance(corner, nearest(corner, sites)) > 0.4 * radius) add(corner, sites);
    }
  } else {
    const gap = Math.max(0, reach - Math.max(1, distanceFromOrigin([1, 0, 0], radius)));
    const around = 2 * Math.PI * onRim(0)[0];
    const count = Math.max(12, Math.ceil(around / (0.85 * edgeAt(gap, onRim(0)))));
    if (count > mostNodes) return undefined;
    rim.splice(1, 0, ...Array.from({ length: count - 1 }, (_, k) => (2 * Math.PI * (k + 1)) / count));
    for (const angle of rim.slice(0, -1)) add(onRim(angle), sites);
  }

  outline?.start(points, (point) => add(point, sites));

  /** Where to put a point that destroys a triangle, if it is too large or too sharp. */
  function remedy(corners: readonly number[], circle: Circle): Vector | undefined {
    const p = corners.map((v) => points[v]);
    const lengths = p.map((from, k) => distance(from, p[(k + 1) % 3]));
    const shortest = Math.min(...lengths);
    if (shortest < 2 * circle.radius * Math.sin(MINIMUM_ANGLE) && shortest > (outline?.floor ?? 0) / 2) {
      // Üngör's off-centre: only as far from the short edge as makes a good triangle with it, which saves nodes.
      const k = lengths.indexOf(shortest);
      const middle = times(plus(p[k], p[(k + 1) % 3]), 0.5);
      const share = (0.47 * shortest) / Math.tan(MINIMUM_ANGLE / 2) / distance(middle, circle.centre);
      return share < 1 ? ontoSurface(plus(middle, minus(circle.centre, middle), share), radius) : circle.centre;
    }
    const centroid = times(plus(plus(p[0], p[1]), p[2]), 1 / 3);
    const fromSite = Math.min(...corners.map((v) => distance(home[v], centroid)));
    return Math.max(...lengths) > edgeAt(fromSite, centroid) ? circle.centre : undefined;
  }

  /** A triangle needs a look only if it has a corner that is newer than this list, or is marked in it. */
  let unsettled = new Uint8Array(0);
  while (points.length <= mostNodes) {
    const { triangles, twin } = delaunay(points, radius, closed);
    if (outline?.repair({ triangles, twin })) continue;
    const before = points.length;
    const corners = (t: number) => [triangles[3 * t], triangles[3 * t + 1], triangles[3 * t + 2]];
    const circles = new Array<Circle | undefined>(triangles.length / 3);
    const circleOf = (t: number) =>
      (circles[t] ??= circumcircle(
        points[triangles[3 * t]],
        points[triangles[3 * t + 1]],
        points[triangles[3 * t + 2]],
        radius,
      ));
    const bad: { t: number; point: Vector; order: number }[] = [];
    for (let t = 0; t < triangles.length / 3; t++) {
      const [a, b, c] = corners(t);
      if (!unsettled[a] && !unsettled[b] && !unsettled[c] && Math.max(a, b, c) < unsettled.length) continue;
      const point = remedy([a, b, c], circleOf(t));
      if (point) bad.push({ t, point, order: distance(point, points[a]) });
    }
    if (bad.length === 0 && unsettled.length === 0) return { points, triangles, twin };
    // Ties among points on one circle may fall differently in each round, so the last round looks at all again.
    unsettled = new Uint8Array(bad.length > 0 ? points.length : 0);
    for (const { t } of bad) unsettled[triangles[3 * t]] = 1;

    const touchedBy = new Int32Array(circles.length).fill(-1);
    const splitNow = new Set<number>();
    for (const { t, point } of bad.sort((x, y) => x.order - y.order)) {
      if (touchedBy[t] >= 0) continue;
      const arc = encroachedArc(point);
      if (arc >= 0 && (splitNow.has(rim[arc]) || splitNow.has(rim[arc + 1]))) continue;
      if (arc >= 0) {
        splitArc(arc);
        splitNow.add(rim[arc + 1]);
      }
      const added = arc >= 0 ? points[points.length - 1] : point;
      const cavity = [t];
      touchedBy[t] = t;
      for (const inner of cavity) {
        for (let e = 3 * inner; e < 3 * inner + 3; e++) {
          const next = Math.floor(twin[e] / 3);
          if (next < 0 || touchedBy[next] === t) continue;
          if (distance(added, circleOf(next).centre) >= circleOf(next).radius) continue;
          touchedBy[next] = t;
          cavity.push(next);
        }
      }
      const homes = cavity.flatMap((inner) => corners(inner).map((v) => home[v]));
      if (arc < 0 && !outline?.deflects(point, { triangles, twin }, cavity)) add(point, homes);
    }
    // What is still bad lies against detail of the outline that is given up.
    if (outline && bad.length > 0 && points.length === before) return { points, triangles, twin };
  }
  return undefined;
}

/** The lengths of a triangulation's edges, each once, ascending. */
export function edgeLengths(points: readonly Vector[], { triangles, twin }: Triangulation): Float64Array {
  const lengths: number[] = [];
  for (let e = 0; e < triangles.length; e++) {
    if (twin[e] < e) lengths.push(distance(points[triangles[e]], points[triangles[nextCorner(e)]]));
  }
  return Float64Array.from(lengths).sort();
}
