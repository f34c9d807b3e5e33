import Flatbush from "flatbush";
import { InputError } from "../errors.js";
import { locator } from "./locate.js";
import { distance, dot, minus, pointAt } from "./mesh.js";
import { cornerGradients, pointIn, type Simplices } from "./simplices.js";

/** Each point is a weighted sum of `width` unknowns. */
export interface Interpolation {
  readonly width: number;
  readonly nodes: Int32Array;
  readonly weights: Float64Array;
}

/** A weight may be this far below zero, so that rounding loses no point on the boundary. */
const SLACK = 1e-7;

/** For segments and tetrahedra, among the cells whose shadows on the plane z = 0 are near the point's. */
function locateInCells(mesh: Simplices, points: Float64Array): { cell: Int32Array; weights: Float64Array } {
  const { vertices, cells, measure, dimension } = mesh;
  const width = dimension + 1;
  const index = new Flatbush(measure.length);
  for (let c = 0; c < measure.length; c++) {
    const [xs, ys] = [0, 1].map((axis) =>
      Array.from(cells.subarray(c * width, (c + 1) * width), (node) => vertices[3 * node + axis]),
    );
    const margin = SLACK * measure[c] ** (1 / dimension);
    index.add(Math.min(...xs) - margin, Math.min(...ys) - margin, Math.max(...xs) + margin, Math.max(...ys) + margin);
  }
  index.finish();
  const weights = new Float64Array((width * points.length) / 3);
  const cell = Int32Array.from({ length: points.length / 3 }, (_, i) => {
    const point = pointAt(points, i);
    const holds = (c: number) => {
      const offset = minus(point, pointAt(vertices, cells[c * width]));
      const at = cornerGradients(mesh, c).map((gradient, k) => Number(k === 0) + dot(gradient, offset));
      weights.set(at, i * width);
      return (
        Math.min(...at) >= -SLACK && distance(pointIn(mesh, c, at), point) <= SLACK * measure[c] ** (1 / dimension)
      );
    };
    return index.search(point[0], point[1], point[0], point[1]).find(holds) ?? -1;
  });
  return { cell, weights };
}

/** Points are x, y and z of each. One that is off the mesh is refused. */
export function interpolationAt(mesh: Simplices, points: Float64Array): Interpolation {
  const width = mesh.dimension + 1;
  const onTriangles = mesh.dimension === 2 && locator({ vertices: mesh.vertices, triangles: mesh.cells })(points);
  const { cell, weights } = onTriangles ? { ...onTriangles, cell: onTriangles.triangle } : locateInCells(mesh, points);
  const lost = cell.indexOf(-1);
  if (lost >= 0) throw new InputError(`Point ${lost}, at (${pointAt(points, lost).join(", ")}), is off the mesh.`);
  const nodes = Int32Array.from(weights, (_, p) => mesh.cells[cell[Math.floor(p / width)] * width + (p % width)]);
  return { width, nodes, weights };
}
