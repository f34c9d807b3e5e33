import { decide } from "../../runtime/collectives.js";
import { columnRange, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import { StencilRbmc } from "../domains/rbmc/stencil-rbmc.js";
import type { Spread } from "../domains/spread.js";
import type { Stencil, StencilValues } from "../domains/stencil.js";
import type { Substructuring } from "../domains/exact/substructuring.js";
import { indefinite, type PriorAlgebra, type PriorTerms } from "../fields/prior-algebra.js";
import type { Scales } from "../fields/scales.js";
import { separablePrior } from "../fields/separable-prior.js";
import { coefficientsOf } from "../fields/spde.js";
import { hasSpectrum, spectralPrior, spectrumOf, stretchedSpectrum } from "../fields/spectral-prior.js";
import { spectralSum } from "../fields/spectral-sum.js";
import type { Workspace } from "../sparse/workspace.js";
import type { Structure } from "./structure.js";

type Evaluate = PriorAlgebra["evaluate"];
type Fields = Pick<Structure, "spde" | "stencil">;

const parameterCount = ({ tensor }: Scales) => (tensor ? 5 : 3);

/** A multiple of the unit matrix, which stands in for the border where a solver is to factor the first field alone. */
export const idleCorner = ({ corner: { row, column } }: Stencil, diagonal: number): Float64Array =>
  Float64Array.from(row, (i, e) => (i === column[e] ? diagonal : 0));

/** The first field's prior as a matrix of the stencil, without the data. */
function priorValues({ spde, stencil }: Fields, scales: Scales, parameter?: number): StencilValues {
  const corner = idleCorner(stencil, parameter === undefined ? 1 : 0);
  const { classes, blocks, terms, reach } = stencil;
  const [own, length] = [coefficientsOf(spde, scales, parameter), (reach + 1) * terms];
  const coefficients = new Float64Array(classes * blocks * terms);
  for (let c = 0; c < classes; c++) coefficients.set(own.subarray(c * length, (c + 1) * length), c * blocks * terms);
  return { coefficients, dataWeight: 0, corner };
}

function withBorder({ size }: Spread, vectors: Matrix): Matrix {
  const padded = matrix(vectors.rows, size);
  copyMatrix(vectors, columnRange(padded, 0, vectors.columns));
  return padded;
}

/** The general way: the solver factors its stencil once more. It gives whole sums. */
export function termsBySolver(
  solver: Substructuring,
  values: StencilValues,
  derivatives: readonly StencilValues[],
  vectors: Matrix,
): PriorTerms {
  const outcome = solver.factor(values);
  if (outcome.status !== "factored") return indefinite(vectors);
  return {
    logDeterminant: outcome.logDeterminant,
    slopes: solver.invert(derivatives, false).traces,
    gram: vectors.rows > 0 ? solver.inverseGram(withBorder(solver.spread, vectors)) : matrix(0, 0),
  };
}

export function substructuredPrior(fields: Fields, solver: Substructuring): PriorAlgebra {
  return {
    evaluate(scales, vectors) {
      const derivatives = Array.from({ length: parameterCount(scales) }, (_, parameter) =>
        priorValues(fields, scales, parameter),
      );
      return termsBySolver(solver, priorValues(fields, scales), derivatives, vectors);
    },
    colour: (scales, noise) =>
      solver.prepare(priorValues(fields, scales)) ? solver.colour(matrix(1, noise.length, noise)).data : undefined,
  };
}

/** Where neither the prior's factor nor its spectrum can be had. Nothing in it is random. */
function iteratedPrior(fields: Fields, solver: StencilRbmc): Evaluate {
  const { spread, workspace } = solver.system;
  const sum = spread.communicator.rank === 0 ? spectralSum(fields.spde, workspace) : undefined;
  return (scales, vectors) => {
    const terms = spread.communicator.broadcast(sum?.(scales));
    if (vectors.rows === 0) return { ...terms, gram: matrix(0, 0) };
    const gram = solver.inverseGramWithoutData(priorValues(fields, scales), withBorder(spread, vectors));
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
      : new Float64Array(1 + parameterCount(scales) + rows * rows);
    const sums = communicator.reduce(Float64Array.from(shares));
    const end = sums.length - rows * rows;
    return {
      logDeterminant: sums[0],
      slopes: Array.from(sums.subarray(1, end)),
      gram: matrix(rows, rows, sums.slice(end)),
    };
  };
}

/** The eigenvalue problem of n nodes takes as long as this many times n³ operations of a sparse factorisation. */
const EIGEN_COST = { blas: 10, wasm: 40 };
/** Under RBMC it is solved up to this many nodes. */
export const LARGEST_SPECTRUM = 1500;

/** About how many times a fit will factor a level, counting an inversion as two. */
const FACTORISATIONS = 30;

/** The operations of a sparse factorisation: of this level, and of the longest that will have its mesh. */
export interface PriorCosts {
  readonly level: number;
  readonly longest: number;
}

/** The cheapest way to the determinant of the first field's prior. */
export function chooseAlgebra(
  fields: Fields,
  solver: Substructuring | StencilRbmc,
  workspace: Workspace,
  costs: PriorCosts,
): Evaluate {
  const { spde } = fields;
  const { spread } = solver;
  const { space } = spde;
  const { kernels } = workspace;
  const sampled = solver instanceof StencilRbmc;
  if (spde.orders.space === 0)
    return summed(spread, () => separablePrior(spde, workspace, spread.knots > 1 ? spread : undefined));
  const eigenCost = EIGEN_COST[kernels.name] * space.nodes ** 3;
  const isStretched = space.directions.length > 1;
  if (isStretched && (sampled || eigenCost < 3 * costs.level)) {
    return (scales, vectors) => {
      const { weights } = scales.tensor as NonNullable<Scales["tensor"]>;
      const spectrum = decide(spread.communicator, null, () => stretchedSpectrum(space, kernels, weights));
      return summed(spread, () => spectralPrior(spde, kernels, spread, spectrum))(scales, vectors);
    };
  }
  const spectrum = decide(spread.communicator, null, () => {
    const cheap = sampled
      ? space.nodes <= LARGEST_SPECTRUM
      : hasSpectrum(space) || eigenCost < FACTORISATIONS * costs.longest;
    return cheap && !isStretched ? spectrumOf(space, kernels) : null;
  });
  if (spectrum) return summed(spread, () => spectralPrior(spde, kernels, spread, spectrum));
  return sampled ? iteratedPrior(fields, solver) : substructuredPrior(fields, solver).evaluate;
}
