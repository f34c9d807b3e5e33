import { dotProduct, normOf } from "../numerics/small-matrix.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { ModeBand } from "./mode-band.js";
import type { PriorTerms } from "./prior-algebra.js";
import type { Scales } from "./scales.js";
import { shiftedStiffness } from "./shifted-stiffness.js";
import type { Spde } from "./spde.js";

/** The ratio between one shift and the next, the points of the rule for each shift, and when a function adds nothing. */
const SHIFT_RATIO = 1.3;
const POINTS_PER_SHIFT = 3;
const DEPENDENT = 1e-9;

/** The weights of least norm that give each function its sum, by Gram and Schmidt's process with pivoting. */
function weightsFor(functions: Float64Array[], sums: number[]): Float64Array {
  const weights = new Float64Array(functions[0].length);
  const least = DEPENDENT * Math.sqrt(weights.length);
  for (let norms = functions.map(normOf); Math.max(...norms) > least; norms = functions.map(normOf)) {
    const pivot = norms.indexOf(Math.max(...norms));
    const unit = functions.splice(pivot, 1)[0].map((value) => value / norms[pivot]);
    const sum = sums.splice(pivot, 1)[0] / norms[pivot];
    const missing = sum - dotProduct(unit, weights);
    unit.forEach((value, q) => (weights[q] += missing * value));
    for (let pass = 0; pass < 2; pass++) {
      functions.forEach((values, j) => {
        const along = dotProduct(unit, values);
        unit.forEach((value, q) => (values[q] -= along * value));
        sums[j] -= along * sum;
      });
    }
  }
  return weights;
}

/**
 * log|Q| and its slopes on a mesh too large for its eigenvalues. They are sums of smooth functions over the eigenvalues
 * λ of (G, C), and for any shift s the sum of log(λ + s) is log|G + sC| − log|C|, which takes one spatial factor. So a
 * quadrature rule that is exact for a ladder of shifts stands in for the spectrum. Its error is 1e-9 to 1e-5 an unknown, and the
 * larger only where both ranges pass the extent of the data.
 */
export function spectralSum(spde: Spde, workspace: Workspace): (scales: Scales) => Omit<PriorTerms, "gram"> {
  const { nodes, mass, stiffness } = spde.space;
  const { factorise, logMass } = shiftedStiffness(spde.space, workspace);
  const rowSums = new Float64Array(nodes);
  entryColumns(stiffness).forEach((j, p) => (rowSums[j] += Math.abs(stiffness.value[p]) / mass[j]));
  const largest = rowSums.reduce((a, b) => Math.max(a, b));
  const band = new ModeBand(spde);

  return (scales) => {
    const least = scales.space.value;
    const width = Math.log(1 + largest / least);
    const shifts = Array.from(
      { length: Math.ceil((width + 4) / Math.log(SHIFT_RATIO)) },
      (_, j) => (least / 8) * SHIFT_RATIO ** j,
    );
    const count = POINTS_PER_SHIFT * shifts.length;
    const points = Float64Array.from(
      { length: count },
      (_, q) => least * Math.expm1((width * (1 - Math.cos((Math.PI * q) / (count - 1)))) / 2),
    );
    const weights = weightsFor(
      [points.map(() => 1), ...shifts.map((shift) => points.map((point) => Math.log1p(point / shift)))],
      [nodes, ...shifts.map((shift) => factorise(shift) - logMass - nodes * Math.log(shift))],
    );
    const sums = [spde.axis.knots * logMass, 0, 0, 0];
    points.forEach((point, q) => band.addTerms(scales, point, weights[q], sums));
    return { logDeterminant: sums[0], slopes: sums.slice(1) };
  };
}
