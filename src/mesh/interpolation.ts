import Flatbush from "flatbush";
import { InputError } from "../errors.js";
import { locator } from "./locate.js";
import { distance, isVolume, pointAt, type CellMesh, type Mesh } from "./mesh.js";
import { pointIn, soundSimplices, type Simplices } from "./simplices.js";

/** Where points lie among the cells of a mesh. */
export interface CellPlaces {
  /** Each point's cell, or −1 if it is off the mesh. */
  readonly cell: Int32Array;
  /** Each point's barycentric weights, one for each corner of that cell. */
  readonly weights: Float64Array;
}

/** It takes x, y and z of each point, and can put the weights into an array given. */
export type CellLocator = (points: Float64Array, weights?: Float64Array) => CellPlaces;

/** Each point is a weighted sum of `width` unknowns. */
export interface Interpolation {
  readonly width: number;
  readonly nodes: Int32Array;
  readonly weights: Float64Array;
}

/** A weight may be this far below zero, so that rounding loses no point on the boundary. */
const SLACK = 1e-7;

/** For segments and tetrahedra. The index holds the cells' shadows along the axis on which they lie fewest deep. */
function shadowLocator(mesh: Simplices): CellLocator {
  const { vertices, cells, measure, gradients, dimension } = mesh;
  const width = dimension + 1;
  const marginOf = (c: number) => SLACK * measure[c] ** (1 / dimension);
  const bounds = [0, 1, 2].map((axis) => {
    const [least, most] = [Infinity, -Infinity].map((end) => new Float64Array(measure.length).fill(end));
    let [from, to, sum] = [Infinity, -Infinity, 0];
    for (let c = 0; c < measure.length; c++) {
      for (let p = c * width, margin = marginOf(c); p < (c + 1) * width; p++) {
        least[c] = Math.min(least[c], vertices[3 * cells[p] + axis] - margin);
        most[c] = Math.max(most[c], vertices[3 * cells[p] + axis] + margin);
      }
      from = Math.min(from, least[c]);
      to = Math.max(to, most[c]);
      sum += most[c] - least[c];
    }
    return { axis, least, most, layers: (to - from) / sum };
  });
  const [depth, u, v] = bounds.sort((a, b) => a.layers - b.layers);
  const index = new Flatbush(measure.length);
  for (let c = 0; c < measure.length; c++) index.add(u.least[c], v.least[c], u.most[c], v.most[c]);
  index.finish();

  const at = new Float64Array(width);
  /** Leaves the point's weights in `at`. */
  function holds(c: number, x: number, y: number, z: number): boolean {
    const origin = 3 * cells[c * width];
    const [dx, dy, dz] = [x - vertices[origin], y - vertices[origin + 1], z - vertices[origin + 2]];
    for (let k = 0, p = 3 * c * width; k < width; k++, p += 3) {
      at[k] = Number(k === 0) + gradients[p] * dx + gradients[p + 1] * dy + gradients[p + 2] * dz;
      if (!(at[k] >= -SLACK)) return false;
    }
    return dimension === 3 || distance(pointIn(mesh, c, at), [x, y, z]) <= marginOf(c);
  }

  return (points, weights = new Float64Array((width * points.length) / 3)) => {
    const cell = new Int32Array(points.length / 3).fill(-1);
    for (let i = 0; i < cell.length; i++) {
      const point = pointAt(points, i);
      const [a, b, level] = [point[u.axis], point[v.axis], point[depth.axis]];
      const isLevel = (c: number) => depth.least[c] <= level && level <= depth.most[c];
      if (Number.isFinite(a + b)) cell[i] = index.search(a, b, a, b, isLevel).find((c) => holds(c, ...point)) ?? -1;
      weights.set(cell[i] < 0 ? at.fill(0) : at, i * width);
    }
    return { cell, weights };
  };
}

function triangleLocator(mesh: Mesh): CellLocator {
  const locate = locator(mesh);
  return (points, into) => {
    const { triangle, weights } = locate(points, into);
    return { cell: triangle, weights };
  };
}

/** Indexes a mesh once. */
export const cellLocator = (mesh: CellMesh): CellLocator =>
  isVolume(mesh) ? shadowLocator(soundSimplices(mesh)) : triangleLocator(mesh);

/** The places of some of the points, in the order given. */
export function pickPlaces({ cell, weights }: CellPlaces, picked: Int32Array): CellPlaces {
  const corners = weights.length / cell.length || 0;
  const some = new Float64Array(corners * picked.length);
  for (let i = 0; i < picked.length; i++)
    for (let k = 0; k < corners; k++) some[corners * i + k] = weights[corners * picked[i] + k];
  return { cell: picked.map((point) => cell[point]), weights: some };
}

/** Points are x, y and z of each. One that is off the mesh is refused. */
export function interpolationAt(mesh: Simplices, points: Float64Array): Interpolation {
  const width = mesh.dimension + 1;
  const locate =
    mesh.dimension === 2 ? triangleLocator({ vertices: mesh.vertices, triangles: mesh.cells }) : shadowLocator(mesh);
  const { cell, weights } = locate(points);
  const lost = cell.indexOf(-1);
  if (lost >= 0) throw new InputError(`Point ${lost}, at (${pointAt(points, lost).join(", ")}), is off the mesh.`);
  const nodes = Int32Array.from(weights, (_, p) => mesh.cells[cell[Math.floor(p / width)] * width + (p % width)]);
  return { width, nodes, weights };
}
