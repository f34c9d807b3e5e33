import { block, columnRange, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import type { Stencil } from "../domains/stencil.js";
import type { Substructuring } from "../domains/substructuring.js";
import type { PriorAlgebra } from "../fields/prior-algebra.js";
import { scalesOf } from "../fields/scales.js";
import { applyPrecisions, coefficientsOf, type Spde } from "../fields/spde.js";
import { apply, combine, dotProduct, square, type Square, type Vector } from "../numerics/small-matrix.js";
import type { Gram } from "./gram.js";
import type { Hyperparameters } from "./hyperparameters.js";
import type { RecordLayout } from "./record-layout.js";

/** The prior of the solver's fixed effects δ: its log density is constant − (δ + offset)ᵀ precision (δ + offset) / 2. */
export interface EffectsPrior {
  readonly precision: Square;
  readonly offset: Vector;
  /** Twice that constant, plus p·log 2π. */
  readonly logNormaliser: number;
}

/** A latent Gaussian model whose stencil the solver holds. */
export interface Problem {
  readonly spde: Spde;
  readonly layout: RecordLayout;
  readonly stencil: Stencil;
  readonly gram: Gram;
  readonly effectsPrior: EffectsPrior;
  readonly prior: PriorAlgebra;
  readonly solver: Substructuring;
}

export interface Evidence {
  /** log p(y | θ), with the field and all effects integrated out. */
  readonly value: number;
  readonly gradient: Vector;
  /** The average information, if it was asked for. */
  readonly information?: Square;
  /** The posterior mean of the field, the site effects and δ. */
  readonly mean: Float64Array;
  /** The posterior covariance on the corner's entries. The rest waits in the solver. */
  readonly cornerCovariance: Float64Array;
}

const [SIGMA, NOISE, SITES] = [2, 3, 4];

/** The sum of corner[e]·entry(e) over the whole symmetric corner. */
function sumOverCorner({ stencil, gram }: Problem, entry: (e: number, i: number, j: number) => number): number {
  const { row, column } = stencil.corner;
  return gram.corner.reduce(
    (sum, value, e) => sum + (row[e] === column[e] ? 1 : 2) * value * entry(e, row[e], column[e]),
    0,
  );
}

/** |y − Wμ|² = yᵀy − 2μᵀWᵀy + μᵀWᵀWμ */
function residualSquares(problem: Problem, mean: Float64Array): number {
  const { nodes, knots, from, to, lag } = problem.stencil;
  const { slots, records, moments, squares } = problem.gram;
  const border = mean.subarray(nodes * knots);
  let fitted = sumOverCorner(problem, (_, i, j) => border[i] * border[j]);
  for (let t = 0; t < knots; t++) {
    let sum = 0;
    for (let s = 0, p = t * slots; s < slots; s++, p++) {
      if (records[p] === 0) continue;
      const other = to[s] < nodes ? mean[(t + lag[s]) * nodes + to[s]] : border[to[s] - nodes];
      sum += (s < nodes ? 1 : 2) * records[p] * mean[t * nodes + from[s]] * other;
    }
    fitted += sum;
  }
  return Math.max(0, squares - 2 * dotProduct(mean, moments) + fitted);
}

/**
 * The vectors g_i = (∂Q/∂θ_i) μ, with Q the prior precision of all latent unknowns; and 2Qμ for the noise. The average
 * information (Gilmour, Thompson and Cullis, "Average information REML") is ½ g_iᵀ(Q⁻¹ − Σ) g_j, where the noise's row
 * and column have only 4τ|y − Wμ|² on the diagonal in place of the first term.
 */
function informationVectors(field: Matrix, sitePull: Float64Array, effectPull: Vector): Matrix {
  const g = matrix(5, field.columns + sitePull.length + effectPull.length);
  copyMatrix(field, block(g, 0, 0, 3, field.columns));
  for (let i = 0; i < field.columns; i++) g.data[5 * i + NOISE] = -g.data[5 * i + SIGMA];
  const border = columnRange(g, field.columns, g.columns);
  [...sitePull, ...effectPull].forEach((pull, b) => {
    g.data[border.offset + 5 * b + NOISE] = 2 * pull;
    if (b < sitePull.length) g.data[border.offset + 5 * b + SITES] = -2 * pull;
  });
  return g;
}

/**
 * The evidence and its exact gradient, from one factorisation and one selected inverse.
 * Undefined where rounding leaves a precision matrix indefinite.
 */
export function evaluate(problem: Problem, theta: Hyperparameters, withInformation: boolean): Evidence | undefined {
  const { spde, layout, gram, effectsPrior, solver } = problem;
  const { sites, effects } = layout;
  const fieldSize = layout.nodes * spde.axis.knots;
  const scales = scalesOf(spde.orders, spde.space.radius, theta);
  const tau = theta.noiseSd ** -2;
  const siteTau = theta.siteSd ** -2;

  const corner = gram.corner.map((value, e) => tau * value + (e < sites ? siteTau : 0));
  const right = gram.moments.map((value) => tau * value);
  effectsPrior.precision.forEach((row, i) => {
    for (let j = 0; j <= i; j++) corner[layout.effectPair(i, j)] += row[j];
    right[fieldSize + sites + i] -= dotProduct(row, effectsPrior.offset);
  });
  const posterior = solver.factor({ coefficients: coefficientsOf(spde, scales), dataWeight: tau, corner }, right);
  if (posterior.status !== "factored") return undefined;
  const { solution: mean, ...traces } = solver.invert(true);

  const derivatives = [0, 1, 2].map((parameter) => coefficientsOf(spde, scales, parameter));
  const fieldPull = applyPrecisions(spde, derivatives, mean);
  const fieldSquares = [0, 0, 0];
  for (let i = 0; i < fieldSize; i++)
    for (let r = 0; r < 3; r++) fieldSquares[r] += mean[i] * fieldPull.data[3 * i + r];
  const offsets = mean.subarray(fieldSize, fieldSize + sites);
  const siteSquares = siteTau * dotProduct(offsets, offsets);
  const beta = combine(Array.from(mean.subarray(fieldSize + sites, fieldSize + sites + effects)), effectsPrior.offset);
  const effectPull = apply(effectsPrior.precision, beta);
  const misfit = tau * residualSquares(problem, mean);

  const sitePull = offsets.map((offset) => siteTau * offset);
  const explained = withInformation && solver.inverseGram(informationVectors(fieldPull, sitePull, effectPull));
  // The prior comes last, as it may need the solver's storage.
  const prior = problem.prior.evaluate(scales, withInformation ? fieldPull : matrix(0, fieldSize));
  if (!prior) return undefined;

  const logDeterminants =
    prior.logDeterminant + sites * Math.log(siteTau) + effectsPrior.logNormaliser - posterior.logDeterminant;
  // Q_u is proportional to sigma⁻², so μᵀQ_u μ is −½ μᵀ(∂Q_u/∂log sigma) μ.
  const squares = misfit - fieldSquares[SIGMA] / 2 + siteSquares + dotProduct(beta, effectPull);
  const value = (logDeterminants + gram.rows * Math.log(tau / (2 * Math.PI)) - squares) / 2;

  const dataTrace = traces.data + sumOverCorner(problem, (e) => traces.corner[e]);
  const siteTrace = traces.corner.subarray(0, sites).reduce((sum, variance) => sum + variance, 0);
  const gradient = [
    ...derivatives.map((table, i) => (prior.slopes[i] - dotProduct(table, traces.coefficients) - fieldSquares[i]) / 2),
    misfit + tau * dataTrace - gram.rows,
    siteSquares + siteTau * siteTrace - sites,
  ];
  if (![value, ...gradient].every(Number.isFinite)) return undefined;

  const unexplained = (i: number, j: number) =>
    i < NOISE && j < NOISE ? prior.gram.data[3 * i + j] : i !== j ? 0 : 4 * (i === NOISE ? misfit : siteSquares);
  const information = explained ? square(5, (i, j) => (unexplained(i, j) - explained.data[5 * i + j]) / 2) : undefined;
  return { value, gradient, information, mean, cornerCovariance: traces.corner };
}

/**
 * ε·Σ_i Q_ii·Σ_ii for the joint precision, given the kept covariances. It bounds the relative error that rounding leaves
 * in the worst direction, and is about the absolute error of the gradient.
 */
export function roundingError(
  problem: Problem,
  theta: Hyperparameters,
  records: Float64Array,
  corner: Float64Array,
): number {
  const { spde, stencil, gram, layout } = problem;
  const { nodes, terms, basis, reach } = stencil;
  const coefficients = coefficientsOf(spde, scalesOf(spde.orders, spde.space.radius, theta));
  const tau = theta.noiseSd ** -2;
  let sum = tau * sumOverCorner(problem, (e, i, j) => (i === j ? corner[e] : 0));
  spde.knotClass.forEach((c, t) => {
    for (let i = 0; i < nodes; i++) {
      let diagonal = tau * gram.records[t * gram.slots + i];
      for (let j = 0; j < terms; j++) diagonal += coefficients[c * (reach + 1) * terms + j] * basis[i * terms + j];
      sum += diagonal * Math.abs(records[t * layout.slots + i]);
    }
  });
  return Number.EPSILON * sum;
}
