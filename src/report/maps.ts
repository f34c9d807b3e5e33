import type { PosteriorReader } from "../inference/posterior-reader.js";
import { longitudeTurner } from "../inference/posterior.js";
import { knotLabel } from "../inference/timeline.js";
import { submesh } from "../mesh/carve.js";
import { fromLonLat, toLonLat } from "../mesh/geography.js";
import { cellLocator, type CellPlaces } from "../mesh/interpolation.js";
import { isVolume, nodeCount, pointAt, type CellMesh, type Mesh, type Vector } from "../mesh/mesh.js";
import { sectionOf } from "../mesh/section.js";

import type { MapData } from "./report-data.js";
import { evenly, pack, typicalCovariates } from "./sampling.js";
import { isInSight, projectAll, type View } from "./view.js";

/** Of a map, and of all its frames together. */
const [MOST_POINTS, MOST_VALUES] = [25_000, 600_000];

/** Points of the fit's mesh at which the maps have values, and triangles among them to fill in between. */
interface Canvas {
  readonly inSpace: Float64Array;
  readonly inView: readonly Vector[];
  readonly triangles: Int32Array;
  readonly locations: CellPlaces;
}

/** A grid of longitude and latitude, which unlike the mesh has the picture's edges. */
function globeCanvas(view: View, mesh: Mesh, radius: number): Canvas {
  const rows = Math.min(90, 30 * Math.ceil(Math.sqrt(nodeCount(mesh)) / 20));
  const width = 2 * rows + 1;
  const angles = Array.from({ length: width * (rows + 1) }, (_, i) => [
    (180 * (i % width)) / rows - 180,
    (180 * Math.floor(i / width)) / rows - 90,
  ]);
  const inSpace = Float64Array.from(angles.flatMap(([lon, lat]) => fromLonLat(lon, lat, radius)));
  const locations = cellLocator(mesh)(inSpace);
  const squares = angles.flatMap((_, i) =>
    i % width > 0 && i > width
      ? [
          [i, i - 1, i - width],
          [i - 1, i - width - 1, i - width],
        ]
      : [],
  );
  const triangles = Int32Array.from(squares.filter((corners) => corners.every((i) => locations.cell[i] >= 0)).flat());
  return {
    inSpace,
    inView: angles.map(([lon, lat]) => (view.earth as NonNullable<View["earth"]>).place(lon, lat)),
    triangles,
    locations,
  };
}

/** Each node goes to the first in its cell of a lattice, and the triangles that collapse are dropped. */
function clustered(triangles: Int32Array, places: readonly Vector[], cell: number): Int32Array {
  const first = new Map<number, number>();
  const leaders = places.map((place, node) => {
    const key = place.reduce((sum, value) => 8192 * sum + Math.floor(value / cell), 0);
    return first.get(key) ?? (first.set(key, node), node);
  });
  const moved = triangles.map((node) => leaders[node]);
  return moved.filter((_, p) => {
    const t = p - (p % 3);
    return moved[t] !== moved[t + 1] && moved[t + 1] !== moved[t + 2] && moved[t + 2] !== moved[t];
  });
}

/** The mesh's own nodes that are in sight, or as many of them as a page can hold. */
function meshCanvas(view: View, mesh: Mesh): Canvas {
  const all = projectAll(view, mesh.vertices).map(([x, y, depth]): Vector => [
    x,
    y,
    view.kind === "surface" ? depth * view.zoom : 0,
  ]);
  const shown = Array.from({ length: mesh.triangles.length / 3 }, (_, t) =>
    isInSight(
      view,
      pointAt(mesh.triangles, t).map((node) => all[node]),
    ),
  );
  let triangles: Int32Array = mesh.triangles.filter((_, p) => shown[Math.floor(p / 3)]);
  for (let cell = 5; triangles.length > 6 * MOST_POINTS; cell *= 1.4) triangles = clustered(triangles, all, cell);

  const corner = new Int32Array(all.length);
  mesh.triangles.forEach((node, p) => (corner[node] = p));
  const nodes = Int32Array.from(new Set(triangles)).sort();
  const weights = new Float64Array(3 * nodes.length);
  nodes.forEach((node, i) => (weights[3 * i + (corner[node] % 3)] = 1));
  const kept = submesh({ vertices: mesh.vertices, triangles }, () => true);
  const locations = { cell: nodes.map((node) => Math.floor(corner[node] / 3)), weights };
  return {
    inSpace: kept.vertices,
    inView: Array.from(nodes, (node) => all[node]),
    triangles: kept.triangles,
    locations,
  };
}

/** What the maps show: a surface itself, and of a volume the level section at the sites' median height. */
export function mappedSurface(mesh: CellMesh, sites: Float64Array): Mesh {
  if (!isVolume(mesh)) return mesh;
  const heights = sites.filter((_, p) => p % 3 === 2).sort();
  const median = heights[heights.length >> 1];
  const section = sectionOf(mesh, median);
  if (section.triangles.length > 0) return section;
  // The plane only touches the volume, as at its top, so it moves to the middle of the nearest tetrahedron.
  let nearest = Infinity;
  for (let p = 0; p < mesh.tetrahedra.length; p += 4) {
    const middle = mesh.tetrahedra.subarray(p, p + 4).reduce((sum, node) => sum + mesh.vertices[3 * node + 2] / 4, 0);
    if (Math.abs(middle - median) < Math.abs(nearest - median)) nearest = middle;
  }
  return sectionOf(mesh, nearest);
}

export function mapsOf(reader: PosteriorReader, view: View, surface: Mesh): MapData {
  const { posterior } = reader.estimate;
  const { design, mesh } = posterior;
  const { timeline, radius } = design;
  const canvas = view.kind === "globe" ? globeCanvas(view, surface, radius as number) : meshCanvas(view, surface);
  const { inSpace, inView, triangles } = canvas;
  const locations = isVolume(mesh) ? cellLocator(mesh)(inSpace) : canvas.locations;
  const count = inView.length;
  const turn = longitudeTurner(posterior);
  const coordinates = design.coordinates.map((_, axis) =>
    Float64Array.from({ length: count }, (__, i) => {
      const value = radius ? toLonLat(pointAt(inSpace, i))[axis] : inSpace[3 * i + axis];
      return radius && axis === 0 ? turn(value) : value;
    }),
  );
  const knots = evenly(timeline?.knots ?? 1, Math.min(2000, Math.floor(MOST_VALUES / count)));
  const places = { cell: locations.cell.map((t) => Math.max(0, t)), weights: locations.weights };
  const [means, sds] = [0, 1].map(() => new Float64Array(knots.length * count));
  knots.forEach((knot, frame) => {
    const positions = new Float64Array(count).fill(knot);
    const { mean, variance } = reader.moments({
      ...places,
      positions,
      covariates: typicalCovariates(posterior, coordinates, positions),
    });
    for (let i = 0, p = frame * count; i < count; i++, p++) {
      means[p] = locations.cell[i] < 0 ? NaN : mean[i];
      sds[p] = locations.cell[i] < 0 ? NaN : Math.sqrt(variance[i]);
    }
  });
  const faces = Array.from({ length: triangles.length / 3 }, (_, t) => pointAt(triangles, t));
  const depthOf = (face: Vector) => inView[face[0]][2] + inView[face[1]][2] + inView[face[2]][2];
  if (view.kind === "surface") faces.sort((a, b) => depthOf(a) - depthOf(b));
  return {
    width: view.width,
    height: view.height,
    points: inView.flatMap(([x, y]) => [x, y].map((value) => Math.round(10 * value) / 10)),
    triangles: faces.flat(),
    times: knots.map((knot) => (timeline ? knotLabel(timeline, knot) : "")),
    mean: pack(means),
    sd: pack(sds),
  };
}
