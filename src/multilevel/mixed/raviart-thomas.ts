// On a simplex K of dimension d with centre c, the basis function of the face with centre f is
// φ(x) = ((x − c)/d + f − c) / |K|.
import type { SparseRows } from "../../krylov/sparse-operator.js";
import { pointAt, type Vector } from "../../mesh/mesh.js";
import { twinSides, type Simplices } from "../../mesh/simplices.js";
import { newFluxes, newSpace, type Cells, type Fluxes, type MixedSpace } from "./space.js";

/** What holds at the face of the boundary with this centre. Undefined means that it is sealed. */
export type Boundary = (centre: Vector) => { readonly pressure: number; readonly outlet: boolean } | undefined;

export const SEALED: Boundary = () => undefined;

export function simplexCells({ dimension, vertices, cells, measure }: Simplices): Cells {
  const [centre, corners] = [new Float64Array(3 * measure.length), dimension + 1];
  for (let p = 0; p < cells.length; p++) {
    const c = Math.floor(p / corners);
    for (let axis = 0; axis < 3; axis++) centre[3 * c + axis] += vertices[3 * cells[p] + axis] / corners;
  }
  return { volume: measure, centre };
}

/** Of the side that faces the corner at place p. It lies exactly in any plane x = a that the side's corners lie in. */
function putCentre({ dimension, vertices, cells }: Simplices, p: number, into: Float64Array, at: number): void {
  const first = p - (p % (dimension + 1));
  for (let axis = 0; axis < 3; axis++) {
    const origin = vertices[3 * cells[p === first ? p + 1 : first] + axis];
    let sum = 0;
    for (let q = first; q <= first + dimension; q++) if (q !== p) sum += vertices[3 * cells[q] + axis] - origin;
    into[3 * at + axis] = origin + sum / dimension;
  }
}

/** The sides on the boundary, with the points at which a `Boundary` is asked about them. */
export function outerSides(mesh: Simplices, twin = twinSides(mesh)): { side: number; centre: Vector }[] {
  const [sides, centre] = [new Array<{ side: number; centre: Vector }>(), new Float64Array(3)];
  for (let side = twin.indexOf(-1); side >= 0; side = twin.indexOf(-1, side + 1)) {
    putCentre(mesh, side, centre, 0);
    sides.push({ side, centre: pointAt(centre, 0) });
  }
  return sides;
}

function fluxesOf(mesh: Simplices, boundary: Boundary): Fluxes {
  const { dimension, measure, gradients } = mesh;
  const [twin, corners] = [twinSides(mesh), dimension + 1];
  const sides: number[] = [];
  for (let p = 0; p < twin.length; p++) if (twin[p] > p) sides.push(p);
  const open = outerSides(mesh, twin).flatMap(({ side, centre }) => {
    const condition = boundary(centre);
    return condition ? { side, ...condition } : [];
  });
  const inner = sides.length;
  const fluxes = newFluxes(inner, inner + open.length);
  open.forEach(({ side, pressure, outlet }, k) => {
    sides.push(side);
    fluxes.pressure[inner + k] = pressure;
    fluxes.outlet[inner + k] = Number(outlet);
  });
  sides.forEach((p, f) => {
    const c = (fluxes.from[f] = Math.floor(p / corners));
    if (f < inner) fluxes.to[f] = Math.floor(twin[p] / corners);
    putCentre(mesh, p, fluxes.centre, f);
    let squares = 0;
    for (let axis = 0; axis < 3; axis++)
      squares += (fluxes.constant[3 * f + axis] = -dimension * measure[c] * gradients[3 * p + axis]) ** 2;
    fluxes.area[f] = Math.sqrt(squares);
  });
  return fluxes;
}

/** (a − c)·(b − c), of the points with these numbers. */
function productAbout(points: Float64Array, a: number, b: number, centres: Float64Array, c: number): number {
  let sum = 0;
  for (let axis = 0; axis < 3; axis++)
    sum += (points[3 * a + axis] - centres[3 * c + axis]) * (points[3 * b + axis] - centres[3 * c + axis]);
  return sum;
}

export function raviartThomas(mesh: Simplices, cells: Cells, boundary: Boundary): MixedSpace {
  const space = newSpace(cells, fluxesOf(mesh, boundary));
  const { start, flux, mass, fluxes } = space;
  const d = mesh.dimension;
  for (let c = 0, at = 0; c < cells.volume.length; c++) {
    // The mean of |x − c|² is the sum of that at the corners, over (d + 1)(d + 2).
    let spread = 0;
    for (let p = c * (d + 1); p < (c + 1) * (d + 1); p++)
      spread +=
        productAbout(mesh.vertices, mesh.cells[p], mesh.cells[p], cells.centre, c) / (d * d * (d + 1) * (d + 2));
    for (let p = start[c]; p < start[c + 1]; p++)
      for (let q = start[c]; q < start[c + 1]; q++)
        mass[at++] = (spread + productAbout(fluxes.centre, flux[p], flux[q], cells.centre, c)) / cells.volume[c];
  }
  return space;
}

/** The coarse basis functions in the basis of a refined mesh: their flows through its faces. A row for each of those. */
export function refinedFluxes(coarse: MixedSpace, fine: MixedSpace, parent: Int32Array, dimension: number): SparseRows {
  const { from, centre, constant } = fine.fluxes;
  const start = new Int32Array(from.length + 1);
  const [column, value] = [
    new Int32Array((dimension + 1) * from.length),
    new Float64Array((dimension + 1) * from.length),
  ];
  for (let f = 0, at = 0; f < from.length; start[++f] = at) {
    const c = parent[from[f]];
    for (let p = coarse.start[c]; p < coarse.start[c + 1]; p++, at++) {
      column[at] = coarse.flux[p];
      for (let axis = 0; axis < 3; axis++) {
        const middle = coarse.cells.centre[3 * c + axis];
        const phi = (centre[3 * f + axis] - middle) / dimension + coarse.fluxes.centre[3 * column[at] + axis] - middle;
        value[at] += (coarse.sign[p] * phi * constant[3 * f + axis]) / coarse.cells.volume[c];
      }
    }
  }
  return { start, column: column.subarray(0, start[from.length]), value: value.subarray(0, start[from.length]) };
}
