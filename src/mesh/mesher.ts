import { InputError } from "../errors.js";
import { carve } from "./carve.js";
import { chartOf, distanceFromOrigin, ontoSurface, pointAtDistance } from "./chart.js";
import { delaunay, nextCorner } from "./delaunay.js";
import { distance, dot, isFlat, plus, times, pointAt, sphereRadius, type Mesh, type Vector } from "./mesh.js";
import { Outline, type Rings } from "./outline.js";
import { edgeLengths, refine } from "./refinement.js";

export interface MeshRequest {
  /** The longest edge among the sites. By default it follows their spacing. */
  readonly edge?: number;
  /** The longest edge in the gaps between sites, as far as `mostNodes` allows. By default edges grow freely there. */
  readonly gapEdge?: number;
  /** About this many nodes, in place of `edge`. */
  readonly nodes?: number;
  /** The mesh is coarsened until it has no more nodes than this. */
  readonly mostNodes?: number;
  /** How far the mesh reaches past the sites' enclosing circle. By default that circle's radius. */
  readonly margin?: number;
}

export interface SiteMesh {
  readonly mesh: Mesh;
  readonly edge: number;
  /** The longest edge within the sites' convex hull. */
  readonly gapEdge: number;
  /** Absent on a whole sphere, and within a boundary. */
  readonly margin?: number;
  /** Whether `mostNodes` made it coarser than asked. */
  readonly capped: boolean;
}

export interface Mesher {
  /** The diameter of a circle around the sites. */
  readonly extent: number;
  build(request?: MeshRequest): SiteMesh;
}

/** Away from the sites, edges grow by this much for each unit of distance. */
const GRADING = 0.8;
/** On a sphere no edge spans more than this many radii, so that flat triangles stay close to it. */
const LONGEST_ARC = 0.5;
/** A cap that would reach farther than this many radii from its centre becomes the whole sphere. */
const LARGEST_CAP = 2.4;
const NODE_LIMIT = 5_000_000;
/** A boundary is followed to within this share of the edge, or twice that where nodes are short. */
const OUTLINE_DETAIL = 0.08;

/** The indices of sites no two of which are within `cutoff`; every other site is that close to one of them. */
function thin(sites: readonly Vector[], cutoff: number): number[] {
  const cells = new Map<number, Vector[]>();
  const cell = (x: number) => Math.floor(x / (2 * cutoff));
  const key = (x: number, y: number, z: number) => (Math.imul(x, 73856093) ^ Math.imul(y, 19349663) ^ z) >> 1;
  const crowded = (site: Vector) => {
    for (let corner = 0; corner < 8; corner++) {
      const [x, y, z] = site.map((value, axis) => cell(value + ((corner >> axis) & 1 ? cutoff : -cutoff)));
      if (cells.get(key(x, y, z))?.some((other) => distance(site, other) < cutoff)) return true;
    }
    return false;
  };
  return Array.from(sites.keys()).filter((i) => {
    if (crowded(sites[i])) return false;
    const home = key(cell(sites[i][0]), cell(sites[i][1]), cell(sites[i][2]));
    cells.set(home, [...(cells.get(home) ?? []), sites[i]]);
    return true;
  });
}

/** The typical distance between neighbouring sites: the median edge of their triangulation, however they cluster. */
function spacingOf(sites: readonly Vector[], radius: number): number {
  const lengths = edgeLengths(sites, delaunay(sites, radius, sites.length > 3 && radius < 0.6));
  return lengths.length > 0 ? lengths[lengths.length >> 1] : 2 / sites.length;
}

/** About how far a point lies outside the sites' convex hull, judged in a few directions; 0 inside. */
function hullDistance(sites: readonly Vector[]): (point: Vector) => number {
  const around = Array.from({ length: 16 }, (_, k) => pointAtDistance(1, (k * Math.PI) / 8, Infinity));
  const directions: Vector[] = [...around, [0, 0, -1]];
  const support = directions.map((direction) =>
    sites.reduce((most, site) => Math.max(most, dot(site, direction)), -Infinity),
  );
  return (point) => directions.reduce((most, direction, k) => Math.max(most, dot(point, direction) - support[k]), 0);
}

/**
 * Meshes around sites, given as x, y and z of each: in the plane, or on the sphere about the origin with that radius.
 * The result depends neither on the sites' order nor on their units. With a `boundary` the mesh fills that, and has no
 * margin.
 */
export function mesher(world: Float64Array, givenRadius?: number, boundary?: Rings): Mesher {
  const sphere = givenRadius ?? sphereRadius(world);
  if (!sphere && !isFlat(world)) {
    throw new InputError(
      "Sites with a z coordinate must lie on a sphere about the origin, or on a mesh that is given. For a volume, give a --mesh of tetrahedra.",
    );
  }
  const apart = (i: number) => distance(pointAt(world, i), pointAt(world, 0)) > 1e-9 * (sphere ?? 0);
  const indices = Array.from({ length: world.length / 3 }, (_, i) => i);
  if (!indices.some(apart))
    throw new InputError(
      "A field needs readings at two different sites at least, and there is only one. Add more stations.",
    );
  const chart = chartOf(boundary ? Float64Array.from([...world, ...boundary.flat(3)]) : world, sphere);
  const { radius, scale } = chart;
  const charted = indices.map((i) => chart.fromWorld(pointAt(world, i)));
  indices.sort(
    (i, j) => charted[i][0] - charted[j][0] || charted[i][1] - charted[j][1] || charted[i][2] - charted[j][2],
  );
  const sites = indices.map((i) => charted[i]);
  const siteReach = distanceFromOrigin([1, 0, 0], radius);
  if (boundary && siteReach > 0.8 * LARGEST_CAP * radius)
    throw new InputError("The boundary spans most of the globe. Leave it out, or give a --mesh.");
  const spacing = Math.max(spacingOf(sites, radius), 1e-5);
  const naturalEdge = Math.min(2 * spacing, siteReach / 3);
  const inChart = (length: number) => Math.fround(length / scale);

  const beyondHull = hullDistance(sites);

  function widestGap(points: readonly Vector[], triangles: Int32Array, beyond: (point: Vector) => number): number {
    return triangles.reduce((widest, node, e) => {
      const [a, b] = [points[node], points[triangles[nextCorner(e)]]];
      return distance(a, b) > widest && beyond(times(plus(a, b), 0.5)) === 0 ? distance(a, b) : widest;
    }, 0);
  }

  function attempt(edge: number, margin: number, mostNodes: number, gapEdge = Infinity): SiteMesh | undefined {
    // A fine mesh keeps all but the closest sites apart. One that is short of nodes must merge more of them.
    const coarseness = Math.max(1, edge / naturalEdge);
    const apartBy = (share: number) => thin(sites, Math.max(share * Math.min(edge, radius * LONGEST_ARC), 1e-6));
    let kept = apartBy(Math.min(mostNodes < NODE_LIMIT ? 0.45 : 0.2, 0.15 * coarseness ** 2));
    // Where only a few sites lie close, it costs little to keep those apart too.
    if (coarseness === 1 && kept.length < sites.length && kept.length >= 0.9 * sites.length) kept = apartBy(0.05);
    const reach = siteReach + margin > LARGEST_CAP * radius ? Infinity : siteReach + margin;
    const outline = boundary && new Outline(boundary, chart, OUTLINE_DETAIL * edge * Math.min(2, coarseness));
    const beyond = outline ? (point: Vector) => (outline.contains(point) ? 0 : Infinity) : beyondHull;
    const edgeAt = (fromSite: number, point: Vector) => {
      const graded = Math.min(
        edge + GRADING * Math.max(0, fromSite - Math.max(spacing, edge / 2)),
        radius * LONGEST_ARC,
      );
      return graded > gapEdge ? Math.min(graded, gapEdge + GRADING * beyond(point)) : graded;
    };
    const thinned = kept.map((k) => sites[k]);
    if (outline) kept = kept.filter((k) => !outline.isNear(sites[k]));
    const region = { sites: thinned, nodes: kept.map((k) => sites[k]), outline, radius, reach, edgeAt };
    // What lies outside a boundary is meshed too, and then cut away.
    const refined = refine(region, outline ? Math.min(NODE_LIMIT, 3 * mostNodes + 100) : mostNodes);
    if (!refined) return undefined;
    const { points, triangles } = refined;
    const vertices = new Float64Array(3 * points.length);
    points.forEach((point, i) => {
      vertices.set(
        i < kept.length ? pointAt(world, indices[kept[i]]) : (outline?.inWorld.get(i) ?? chart.toWorld(point)),
        3 * i,
      );
    });
    const gap = widestGap(points, triangles, beyond);
    const whole = { vertices, triangles: triangles.reverse() };
    const isInside = (_: unknown, t: number) => {
      const centroid = times(
        pointAt(triangles, t).reduce<Vector>((sum, node) => plus(sum, points[node]), [0, 0, 0]),
        1 / 3,
      );
      return Number(beyond(ontoSurface(centroid, radius)) === 0);
    };
    const mesh = outline ? carve(whole, Uint8Array.from({ length: triangles.length / 3 }, isInside), world) : whole;
    if (mesh.vertices.length > 3 * mostNodes) return undefined;
    return {
      mesh,
      edge: edge * scale,
      gapEdge: gap * scale,
      margin: reach === Infinity || outline ? undefined : margin * scale,
      capped: false,
    };
  }

  /** The finest mesh of at most `nodes` nodes whose edge is `finest` or longer, to within a few percent. */
  function within(nodes: number, finest: number, margin: number): SiteMesh {
    let [tooFine, edge] = [finest, finest];
    let best: SiteMesh | undefined;
    while (!(best = attempt(edge, margin, edge > 2 * siteReach ? NODE_LIMIT - 1 : nodes)))
      [tooFine, edge] = [edge, 1.5 * edge];
    if (edge === finest) return best;
    while (edge > 1.02 * tooFine && best.mesh.vertices.length < 0.95 * 3 * nodes) {
      const between = Math.sqrt(tooFine * edge);
      const trial = attempt(between, margin, nodes);
      if (trial) [best, edge] = [trial, between];
      else tooFine = between;
    }
    return { ...best, capped: true };
  }

  function build(request: MeshRequest = {}): SiteMesh {
    const margin = boundary ? 0.2 * siteReach : request.margin === undefined ? siteReach : inChart(request.margin);
    const tooMany = (advice: string) => new InputError(`The mesh would have over ${NODE_LIMIT} nodes. ${advice}`);
    if (request.nodes !== undefined) {
      if (request.nodes > NODE_LIMIT) throw tooMany("Ask for fewer.");
      const finest = Math.min(naturalEdge, spacing * Math.sqrt(sites.length / request.nodes));
      return { ...within(request.nodes, finest, margin), capped: false };
    }
    const edge = request.edge === undefined ? naturalEdge : inChart(request.edge);
    if (request.mostNodes !== undefined) {
      // The sites have the first claim on the nodes, and the gaps get what is left.
      for (let gap = Math.max(edge, inChart(request.gapEdge ?? Infinity)); gap < siteReach; gap *= 1.5) {
        const filled = attempt(edge, margin, request.mostNodes, gap);
        if (filled) return filled;
      }
      return within(request.mostNodes, edge, margin);
    }
    const hopeless = Math.max((spacing / edge) ** 2 * sites.length, boundary ? edge ** -2 : 0) > NODE_LIMIT;
    const mesh = hopeless ? undefined : attempt(edge, margin, NODE_LIMIT, boundary && edge);
    if (!mesh)
      throw tooMany(
        `Is the edge, ${request.edge}, in the sites' units? They span ${(2 * siteReach * scale).toPrecision(3)}.`,
      );
    return mesh;
  }

  return { extent: 2 * siteReach * scale, build };
}
