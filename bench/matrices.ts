import { MODELS, type FieldParameters, type ModelName } from "../src/fields/models.js";
import { scalesOf } from "../src/fields/scales.js";
import { spaceOf } from "../src/fields/space.js";
import { coefficientsOf, spdeOf } from "../src/fields/spde.js";
import { modelStencil } from "../src/inference/model-stencil.js";
import { RecordLayout } from "../src/inference/record-layout.js";
import type { Mesh } from "../src/mesh/mesh.js";
import { dotProduct } from "../src/numerics/small-matrix.js";
import { lowerTriangle, type SparseMatrix } from "../src/sparse/sparse-matrix.js";
import { icosphere, jitteredPlate } from "./meshes.js";

/** A model's prior precision plus the identity, as a plain matrix. */
export function precisionPlusIdentity(
  model: ModelName,
  mesh: Mesh,
  knots: number,
  parameters: FieldParameters,
): SparseMatrix {
  const orders = MODELS[model];
  const spde = spdeOf(orders, spaceOf(mesh, orders), { knots, step: 1, ends: "stationary" });
  const stencil = modelStencil(spde, new RecordLayout(mesh, 0, new Int32Array(0), knots > 1));
  const { nodes, from, to, lag, terms, basis, knotClass, reach } = stencil;
  const coefficients = coefficientsOf(spde, scalesOf(orders, spde.space, parameters));
  const [row, column, value]: number[][] = [[], [], []];
  for (let t = 0; t < knots; t++) {
    for (let s = 0; s < from.length; s++) {
      if (t + lag[s] >= knots) continue;
      const weights = coefficients.subarray((knotClass[t] * (reach + 1) + lag[s]) * terms);
      row.push((t + lag[s]) * nodes + to[s]);
      column.push(t * nodes + from[s]);
      value.push(dotProduct(basis.subarray(s * terms, (s + 1) * terms), weights) + Number(s < nodes));
    }
  }
  return lowerTriangle({ size: nodes * knots, row, column, value }, "triangle");
}

export const MATRICES: Record<string, () => SparseMatrix> = {
  "121, sphere 162 × 100": () =>
    precisionPlusIdentity("121", icosphere(2), 100, { rangeSpace: 1, rangeTime: 10, sigma: 1 }),
  "121, plate 37×25 × 96": () =>
    precisionPlusIdentity("121", jitteredPlate(37, 25), 96, { rangeSpace: 10, rangeTime: 10, sigma: 1 }),
  "matern, plate 500×500": () =>
    precisionPlusIdentity("matern", jitteredPlate(500, 500), 1, { rangeSpace: 50, rangeTime: 1, sigma: 1 }),
};
