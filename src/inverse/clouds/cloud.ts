// Points on a curve or a surface, continued past their boundary by ghost points (Harlim, Jiang, Kim and Sanz-Alonso,
// "Graph-based prior and forward models for inverse problems on manifolds with boundaries", section 3.1).
import { graphFromEdges, sequence, type Graph } from "../../../partitions/graph.js";
import { pointAt } from "../../mesh/mesh.js";
import { neighbourSearch, type Neighbours } from "../../mesh/neighbours.js";

/** It lies `step` secants beyond the boundary point `edge`, seen from the interior point `inner`. */
export interface Ghost {
  readonly edge: number;
  readonly inner: number;
  readonly step: number;
}

/** Two points are joined if either is among the other's nearest. None is joined to itself. */
export interface NeighbourGraph extends Graph {
  readonly points: Float64Array;
  /** Of each point, itself first. */
  readonly nearest: readonly Neighbours[];
}

export interface Cloud {
  /** Of real points. The ghosts are numbered after them. */
  readonly size: number;
  readonly boundaries: readonly Int32Array[];
  readonly interior: Int32Array;
  readonly ghosts: readonly Ghost[];
  /** On real points and ghosts. */
  readonly graph: NeighbourGraph;
}

export function neighbourGraph(points: Float64Array, count: number): NeighbourGraph {
  const search = neighbourSearch(points);
  const nearest = Array.from({ length: points.length / 3 }, (_, i) => search(pointAt(points, i), count));
  const [from, to]: number[][] = [[], []];
  nearest.forEach(({ index }, i) => {
    for (const j of index) {
      from.push(i);
      to.push(j);
    }
  });
  return { ...graphFromEdges(nearest.length, from, to), points, nearest };
}

export const pointsAmong = (points: Float64Array, chosen: Int32Array): Float64Array =>
  new Float64Array(3 * chosen.length).map((_, p) => points[3 * chosen[Math.floor(p / 3)] + (p % 3)]);

/** The values u, and after them (k + 1) u_edge − k u_inner at each ghost. A point may have several, such as x, y and z. */
export function withGhosts(ghosts: readonly Ghost[], u: Float64Array, width = 1): Float64Array {
  const all = new Float64Array(u.length + width * ghosts.length);
  all.set(u);
  let p = u.length;
  for (const { edge, inner, step } of ghosts)
    for (let k = 0; k < width; k++) all[p++] = (step + 1) * u[width * edge + k] - step * u[width * inner + k];
  return all;
}

/** The transpose of `withGhosts`. */
export function foldGhosts({ size, ghosts }: Cloud, all: Float64Array): Float64Array {
  const u = all.slice(0, size);
  ghosts.forEach(({ edge, inner, step }, g) => {
    u[edge] += (step + 1) * all[size + g];
    u[inner] -= step * all[size + g];
  });
  return u;
}

export function cloudOf(points: Float64Array, boundaries: Int32Array[], layers: number, neighbours: number): Cloud {
  const size = points.length / 3;
  const edges = new Set(boundaries.flatMap((piece) => [...piece]));
  const interior = sequence(size).filter((i) => !edges.has(i));
  const search = neighbourSearch(pointsAmong(points, interior));
  const ghosts = [...edges].flatMap((edge) => {
    const inner = interior[search(pointAt(points, edge), 1).index[0]];
    return Array.from({ length: layers }, (_, k) => ({ edge, inner, step: k + 1 }));
  });
  return { size, boundaries, interior, ghosts, graph: neighbourGraph(withGhosts(ghosts, points, 3), neighbours) };
}
