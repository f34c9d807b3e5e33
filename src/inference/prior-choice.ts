import { decide } from "../../runtime/collectives.js";
import { columnRange, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import { StencilRbmc } from "../domains/rbmc/stencil-rbmc.js";
import type { Spread } from "../domains/spread.js";
import type { Stencil, StencilValues } from "../domains/stencil.js";
import type { Substructuring } from "../domains/exact/substructuring.js";
import type { PriorAlgebra, PriorTerms } from "../fields/prior-algebra.js";
import type { Scales } from "../fields/scales.js";
import { separablePrior } from "../fields/separable-prior.js";
import { coefficientsOf, type Spde } from "../fields/spde.js";
import { hasSpectrum, spectralPrior, spectrumOf } from "../fields/spectral-prior.js";
import { spectralSum } from "../fields/spectral-sum.js";
import type { Workspace } from "../sparse/workspace.js";

type Evaluate = PriorAlgebra["evaluate"];

/** The prior as a matrix of the stencil: without the data, and with a unit matrix as the border. */
function priorValues(
  spde: Spde,
  { corner: { row, column } }: Stencil,
  scales: Scales,
  parameter?: number,
): StencilValues {
  const corner = Float64Array.from(row, (i, e) => Number(i === column[e] && parameter === undefined));
  return { coefficients: coefficientsOf(spde, scales, parameter), dataWeight: 0, corner };
}

function withBorder({ size }: Spread, vectors: Matrix): Matrix {
  const padded = matrix(vectors.rows, size);
  copyMatrix(vectors, columnRange(padded, 0, vectors.columns));
  return padded;
}

const indefinite = ({ rows }: Matrix): PriorTerms => ({
  logDeterminant: NaN,
  slopes: [0, 0, 0],
  gram: matrix(rows, rows),
});

/** The general way: the solver factors its stencil once more. It gives whole sums. */
export function substructuredPrior(spde: Spde, stencil: Stencil, solver: Substructuring): PriorAlgebra {
  const factor = (scales: Scales) => solver.factor(priorValues(spde, stencil, scales));
  return {
    evaluate(scales, vectors) {
      const outcome = factor(scales);
      if (outcome.status !== "factored") return indefinite(vectors);
      const derivatives = [0, 1, 2].map((parameter) => priorValues(spde, stencil, scales, parameter));
      return {
        logDeterminant: outcome.logDeterminant,
        slopes: solver.invert(derivatives, false).traces,
        gram: vectors.rows > 0 ? solver.inverseGram(withBorder(solver.spread, vectors)) : matrix(0, 0),
      };
    },
    colour(scales, noise) {
      return factor(scales).status === "factored" ? solver.colour(matrix(1, noise.length, noise)).data : undefined;
    },
  };
}

/** Where neither the prior's factor nor its spectrum can be had. Nothing in it is random. */
function iteratedPrior(spde: Spde, solver: StencilRbmc): Evaluate {
  const { stencil, spread, workspace } = solver.system;
  const sum = spread.communicator.rank === 0 ? spectralSum(spde, workspace) : undefined;
  return (scales, vectors) => {
    const terms = spread.communicator.broadcast(sum?.(scales));
    if (vectors.rows === 0) return { ...terms, gram: matrix(0, 0) };
    const gram = solver.inverseGramWithoutData(priorValues(spde, stencil, scales), withBorder(spread, vectors));
    return gram ? { ...terms, gram } : indefinite(vectors);
  };
}

/** Adds up the shares of the ranks that hold knots. */
function summed({ communicator, fieldSize }: Spread, algebra: () => PriorAlgebra): Evaluate {
  const own = fieldSize > 0 ? algebra() : undefined;
  return (scales, vectors) => {
    const { rows } = vectors;
    const terms = own?.evaluate(scales, vectors);
    const shares = terms
      ? [terms.logDeterminant, ...terms.slopes, ...terms.gram.data]
      : new Float64Array(4 + rows * rows);
    const sums = communicator.reduce(Float64Array.from(shares));
    return {
      logDeterminant: sums[0],
      slopes: Array.from(sums.subarray(1, 4)),
      gram: matrix(rows, rows, sums.slice(4)),
    };
  };
}

/** The eigenvalue problem of n nodes takes as long as this many times n³ operations of a sparse factorisation. */
const EIGEN_COST = { blas: 10, wasm: 40 };
/** Under RBMC it is solved up to this many nodes. */
export const LARGEST_SPECTRUM = 1500;

/** The cheapest way to a prior's determinant, where a sparse factor of it would take `operations` in all. */
export function choosePrior(
  spde: Spde,
  stencil: Stencil,
  solver: Substructuring | StencilRbmc,
  workspace: Workspace,
  operations: number,
): Evaluate {
  const { spread } = solver;
  const { space } = spde;
  const { kernels } = workspace;
  if (spde.orders.space === 0) return summed(spread, () => separablePrior(spde, workspace, spread));
  const spectrum = decide(spread.communicator, null, () => {
    const cheap =
      solver instanceof StencilRbmc
        ? space.nodes <= LARGEST_SPECTRUM
        : hasSpectrum(space) || EIGEN_COST[kernels.name] * space.nodes ** 3 < operations;
    return cheap ? spectrumOf(space, kernels) : null;
  });
  if (spectrum) return summed(spread, () => spectralPrior(spde, kernels, spread, spectrum));
  return solver instanceof StencilRbmc
    ? iteratedPrior(spde, solver)
    : substructuredPrior(spde, stencil, solver).evaluate;
}
