// Where the unknowns of discontinuous elements lie.
import { dot, norm, pointAt, type Vector } from "../../mesh/mesh.js";
import { centroidOf, cornerGradients, measured, pointIn, twinSides, type Simplices } from "../../mesh/simplices.js";
import { referenceCell, type ReferenceCell } from "./reference-cell.js";

export interface Face {
  /** Its name in each of its cells, as in `twinSides`. On the boundary the twin is −1. */
  readonly side: number;
  readonly twin: number;
  readonly measure: number;
  readonly centre: Vector;
}

/**
 * A wave is a vector of rows with an entry for each cell. The first `modes` rows hold the integrals ∫eφ_i of the dilatation.
 * Then come as many for each m_a of the momentum ρv = Σ m_a ∇λ_a, where λ_1…λ_d are barycentric coordinates.
 */
export interface WaveSpace {
  /** Each cell's corners are in rising order, so that two cells see their face in one orientation. */
  readonly mesh: Simplices;
  readonly reference: ReferenceCell;
  readonly cells: number;
  readonly modes: number;
  readonly faceModes: number;
  /** Of a wave. */
  readonly size: number;
  /** Those within the mesh come first. */
  readonly faces: readonly Face[];
  /** In each cell. */
  readonly density: Float64Array;
  /** |cell| ∇λ_a·∇λ_b / ρ, a row for each a and b. */
  readonly metric: Float64Array;
}

export function waveSpace(given: Simplices, degree: number, densityAt: (point: Vector) => number): WaveSpace {
  const { dimension } = given;
  const [corners, cells, sorted] = [dimension + 1, given.measure.length, given.cells.slice()];
  for (let c = 0; c < cells; c++) sorted.subarray(c * corners, (c + 1) * corners).sort();
  const [mesh, reference] = [measured(dimension, given.vertices, sorted), referenceCell(dimension, degree)];

  const faces: Face[] = [];
  twinSides(mesh).forEach((twin, side) => {
    if (twin > side) return;
    const c = Math.floor(side / corners);
    const middle = Array.from({ length: corners }, (_, k) => Number(k !== side % corners) / dimension);
    const measure = dimension * mesh.measure[c] * norm(pointAt(mesh.gradients, side));
    faces.push({ side, twin, measure, centre: pointIn(mesh, c, middle) });
  });
  faces.sort((a, b) => Number(a.twin < 0) - Number(b.twin < 0));

  const density = mesh.measure.map((_, c) => densityAt(centroidOf(mesh, c)));
  const metric = new Float64Array(dimension ** 2 * cells);
  for (let c = 0; c < cells; c++) {
    const gradients = cornerGradients(mesh, c).slice(1);
    gradients
      .flatMap((a) => gradients.map((b) => dot(a, b)))
      .forEach((product, row) => (metric[row * cells + c] = (mesh.measure[c] * product) / density[c]));
  }
  const [modes, faceModes] = [reference.basis.size, reference.traces[0].length];
  return { mesh, reference, cells, modes, faceModes, size: corners * modes * cells, faces, density, metric };
}
