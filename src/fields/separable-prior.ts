import { matrix } from "../dense/matrix.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { selectedInverse } from "../sparse/selected-inverse.js";
import { solve } from "../sparse/solve.js";
import type { Workspace } from "../sparse/workspace.js";
import { backwardBand, combineBands, factorBand, forwardBand, traceWeights } from "./band.js";
import { swapAxes, wholeField, type PriorAlgebra } from "./prior-algebra.js";
import type { Scales } from "./scales.js";
import { shiftedStiffness } from "./shifted-stiffness.js";
import type { Spde } from "./spde.js";

/** Where αs = 0, Q = T ⊗ K_1 C⁻¹ K_1 with a band matrix T, and only the spatial K_1 needs a sparse factor. */
export function separablePrior(
  { orders, space, axis, bands }: Spde,
  workspace: Workspace,
  share = wholeField(space.nodes),
): PriorAlgebra {
  const { nodes, mass } = space;
  const { knots } = axis;
  const { factor, massEntries, logMass, factorise, traceEntries } = shiftedStiffness(space, workspace);
  const width = orders.time + 1;
  const [band, sigma] = [new Float64Array(knots * width), new Float64Array(knots * width)];
  const rootMass = mass.map(Math.sqrt);

  /** Factors T and K_1, and returns log|Q| or NaN. */
  function factorBoth(scales: Scales): number {
    const weights = scales.terms.map(({ value }) => value);
    combineBands(bands, weights, band);
    return (
      nodes * factorBand(band, width) + knots * (2 * factorise(scales.space.value, scales.tensor?.weights) - logMass)
    );
  }

  function weigh(data: Float64Array): Float64Array {
    const length = data.length / nodes;
    for (let i = 0; i < nodes; i++) for (let p = i * length; p < (i + 1) * length; p++) data[p] *= rootMass[i];
    return data;
  }

  return {
    evaluate(scales, { rows, columns, data }) {
      const ownNodes = share.ownNodes.to - share.ownNodes.from;
      const logDeterminant = factorBoth(scales);
      const inverse = new Float64Array(massEntries.length);
      selectedInverse(factor, inverse, workspace);
      traceWeights(band, width, sigma);
      const spatial = 2 * knots * scales.space.value * dotProduct(inverse, massEntries);
      const traces = scales.terms.map(({ value }, k) => nodes * value * dotProduct(sigma, bands[k]));
      const slopes = scales.space.slopes.map((slope, i) =>
        scales.terms.reduce((sum, term, k) => sum + traces[k] * term.slopes[i], spatial * slope),
      );

      for (const weights of scales.tensor?.slopes ?? [])
        slopes.push(2 * knots * dotProduct(inverse, traceEntries(weights)));

      const gram = matrix(rows, rows);
      if (rows > 0) {
        const ownKnots = columns / nodes;
        const solved = solve(factor, matrix(rows * ownKnots, nodes, swapAxes(data, ownKnots, nodes, rows)), workspace);
        const whitened = matrix(
          rows,
          knots * ownNodes,
          share.byNode(swapAxes(weigh(solved.data), nodes, ownKnots, rows), rows),
        );
        forwardBand(band, width, whitened.data, 0, rows * ownNodes, rows * ownNodes);
        if (ownNodes > 0) workspace.kernels.gemm(1, whitened, false, whitened, true, 0, gram);
      }
      const part = ownNodes / nodes;
      return { logDeterminant: part * logDeterminant, slopes: slopes.map((slope) => part * slope), gram };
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
