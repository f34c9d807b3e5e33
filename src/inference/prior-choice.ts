import { copyMatrix, columnRange, matrix } from "../dense/matrix.js";
import { unknownCount, type Stencil } from "../domains/stencil.js";
import type { Substructuring } from "../domains/substructuring.js";
import type { PriorAlgebra } from "../fields/prior-algebra.js";
import type { Scales } from "../fields/scales.js";
import { separablePrior } from "../fields/separable-prior.js";
import { coefficientsOf, type Spde } from "../fields/spde.js";
import { hasSpectrum, spectralPrior } from "../fields/spectral-prior.js";
import { dotProduct } from "../numerics/small-matrix.js";

/** The general way: the solver factors its stencil once more, without the data and with a unit matrix as the border. */
export function substructuredPrior(spde: Spde, stencil: Stencil, solver: Substructuring): PriorAlgebra {
  const { row, column } = stencil.corner;
  const corner = Float64Array.from(row, (i, e) => Number(i === column[e]));
  const factor = (scales: Scales) =>
    solver.factor({ coefficients: coefficientsOf(spde, scales), dataWeight: 0, corner });
  return {
    evaluate(scales, vectors) {
      const outcome = factor(scales);
      if (outcome.status !== "factored") return undefined;
      const traces = solver.invert(false).coefficients;
      const padded = matrix(vectors.rows, unknownCount(stencil));
      copyMatrix(vectors, columnRange(padded, 0, vectors.columns));
      return {
        logDeterminant: outcome.logDeterminant,
        slopes: [0, 1, 2].map((parameter) => dotProduct(coefficientsOf(spde, scales, parameter), traces)),
        gram: vectors.rows > 0 ? solver.inverseGram(padded) : matrix(0, 0),
      };
    },
    colour(scales, noise) {
      return factor(scales).status === "factored" ? solver.colour(matrix(1, noise.length, noise)).data : undefined;
    },
  };
}

/** The eigenvalue problem of n nodes takes as long as this many times n³ operations of a sparse factorisation. */
const EIGEN_COST = { blas: 10, wasm: 40 };

/** The cheapest way to a prior's determinant, where a sparse factor of it would take `operations` in all. */
export function choosePrior(spde: Spde, stencil: Stencil, solver: Substructuring, operations: number): PriorAlgebra {
  const { workspace } = solver;
  if (spde.orders.space === 0) return separablePrior(spde, workspace);
  const cheap = hasSpectrum(spde.space) || EIGEN_COST[workspace.kernels.name] * spde.space.nodes ** 3 < operations;
  return cheap ? spectralPrior(spde, workspace.kernels) : substructuredPrior(spde, stencil, solver);
}
