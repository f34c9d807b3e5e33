import { matrix } from "../dense/matrix.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { analyse, type Analysis } from "../sparse/analysis.js";
import { allocateFactor, factorise } from "../sparse/factor.js";
import { selectedInverse } from "../sparse/selected-inverse.js";
import { solve } from "../sparse/solve.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { backwardBand, combineBands, factorBand, forwardBand, traceWeights } from "./band.js";
import type { PriorAlgebra } from "./prior-algebra.js";
import type { Scales } from "./scales.js";
import type { Space, Spde } from "./spde.js";

const analyses = new WeakMap<Space, Analysis>();

/** Swaps the two outer indices of an array indexed by (outer, inner, vector). */
function swapAxes(data: Float64Array, outer: number, inner: number, vectors: number): Float64Array {
  const swapped = new Float64Array(outer * inner * vectors);
  for (let a = 0, p = 0; a < outer; a++) {
    for (let b = 0; b < inner; b++)
      for (let r = 0; r < vectors; r++) swapped[(b * outer + a) * vectors + r] = data[p++];
  }
  return swapped;
}

/** Where αs = 0, Q = T ⊗ K_1 C⁻¹ K_1 with a band matrix T, and only the spatial K_1 needs a sparse factor. */
export function separablePrior({ orders, space, axis, bands }: Spde, workspace: Workspace): PriorAlgebra {
  const { nodes, mass, stiffness } = space;
  const { knots } = axis;
  const columns = entryColumns(stiffness);
  const lower = (_: number, p: number) => stiffness.row[p] >= columns[p];
  const [row, column, gradients] = [stiffness.row.filter(lower), columns.filter(lower), stiffness.value.filter(lower)];
  const massEntries = gradients.map((_, e) => (row[e] === column[e] ? mass[row[e]] : 0));
  const analysis = analyses.get(space) ?? analyse({ size: nodes, row, column });
  analyses.set(space, analysis);
  const factor = allocateFactor(analysis);
  const width = orders.time + 1;
  const [band, sigma] = [new Float64Array(knots * width), new Float64Array(knots * width)];
  const logMass = mass.reduce((sum, value) => sum + Math.log(value), 0);
  const rootMass = mass.map(Math.sqrt);

  /** Factors T and K_1, and returns log|Q| or NaN. */
  function factorBoth(scales: Scales): number {
    const weights = scales.terms.map(({ value }) => value);
    combineBands(bands, weights, band);
    const values = gradients.map((value, e) => value + scales.space.value * massEntries[e]);
    const spatial = factorise(factor, values, workspace);
    if (spatial.status !== "factored") return NaN;
    return nodes * factorBand(band, width) + knots * (2 * spatial.logDeterminant - logMass);
  }

  function weigh(data: Float64Array): Float64Array {
    const length = data.length / nodes;
    for (let i = 0; i < nodes; i++) for (let p = i * length; p < (i + 1) * length; p++) data[p] *= rootMass[i];
    return data;
  }

  return {
    evaluate(scales, vectors) {
      const logDeterminant = factorBoth(scales);
      if (Number.isNaN(logDeterminant)) return undefined;
      const inverse = new Float64Array(row.length);
      selectedInverse(factor, inverse, workspace);
      traceWeights(band, width, sigma);
      const spatial = 2 * knots * scales.space.value * dotProduct(inverse, massEntries);
      const traces = scales.terms.map(({ value }, k) => nodes * value * dotProduct(sigma, bands[k]));
      const slopes = scales.space.slopes.map((slope, i) =>
        scales.terms.reduce((sum, term, k) => sum + traces[k] * term.slopes[i], spatial * slope),
      );

      const { rows } = vectors;
      const gram = matrix(rows, rows);
      if (rows > 0) {
        const timed = vectors.data.slice();
        forwardBand(band, width, timed, 0, rows * nodes, rows * nodes);
        const solved = solve(factor, matrix(rows * knots, nodes, swapAxes(timed, knots, nodes, rows)), workspace);
        const whitened = matrix(rows, knots * nodes, weigh(solved.data));
        workspace.kernels.gemm(1, whitened, false, whitened, true, 0, gram);
      }
      return { logDeterminant, slopes, gram };
    },

    colour(scales, noise) {
      if (Number.isNaN(factorBoth(scales))) return undefined;
      const solved = solve(factor, matrix(knots, nodes, weigh(swapAxes(noise, knots, nodes, 1))), workspace);
      const draw = swapAxes(solved.data, nodes, knots, 1);
      backwardBand(band, width, draw, 0, nodes, nodes);
      return draw;
    },
  };
}
