import { sumOver } from "../../runtime/collectives.js";
import { block, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import type { Conditioned, Conditioner, SamplingErrors } from "../domains/conditioner.js";
import { cornerTrace, type Stencil, type StencilValues } from "../domains/stencil.js";
import type { Slices, Window } from "../domains/window.js";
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

/** One rank's part of a latent Gaussian model. Every rank calls the functions below at the same time. */
export interface Problem {
  readonly spde: Spde;
  readonly layout: RecordLayout;
  readonly stencil: Stencil;
  readonly gram: Gram;
  readonly effectsPrior: EffectsPrior;
  /** It gives whole sums, and not this rank's share. */
  readonly prior: PriorAlgebra["evaluate"];
  readonly solver: Conditioner;
  /** On this rank's knots and those that the stencil joins to them. */
  readonly halo: Window;
}

/** Under RBMC: the standard error of the value, and the covariance of the gradient. */
export interface EvidenceErrors extends Omit<SamplingErrors, "logDeterminant" | "traces"> {
  readonly value: number;
  readonly gradient: Square;
}

export interface Evidence {
  /** log p(y | θ), with the field and all effects integrated out. NaN where the method cannot tell it. */
  readonly value: number;
  readonly gradient: Vector;
  /** The average information, if it was asked for. */
  readonly information?: Square;
  readonly errors?: EvidenceErrors;
}

const [SIGMA, NOISE, SITES] = [2, 3, 4];

/** The joint precision of the field, the site effects and δ. */
export function precisionAt({ spde, layout, gram, effectsPrior }: Problem, theta: Hyperparameters): StencilValues {
  const tau = theta.noiseSd ** -2;
  const corner = gram.corner.map((value, e) => tau * value + (e < layout.sites ? theta.siteSd ** -2 : 0));
  effectsPrior.precision.forEach((row, i) => {
    for (let j = 0; j <= i && corner.length > 0; j++) corner[layout.effectPair(i, j)] += row[j];
  });
  return {
    coefficients: coefficientsOf(spde, scalesOf(spde.orders, spde.space.radius, theta)),
    dataWeight: tau,
    corner,
  };
}

/** Its derivatives by the logarithms of the hyperparameters. */
function derivativesAt({ spde, layout, gram }: Problem, theta: Hyperparameters): StencilValues[] {
  const scales = scalesOf(spde.orders, spde.space.radius, theta);
  const field = [0, 1, 2].map((parameter) => coefficientsOf(spde, scales, parameter));
  const none = { coefficients: field[0].map(() => 0), dataWeight: 0, corner: gram.corner.map(() => 0) };
  const dataWeight = -2 * theta.noiseSd ** -2;
  return [
    ...field.map((coefficients) => ({ ...none, coefficients })),
    { ...none, dataWeight, corner: gram.corner.map((value) => dataWeight * value) },
    { ...none, corner: gram.corner.map((_, e) => (e < layout.sites ? -2 * theta.siteSd ** -2 : 0)) },
  ];
}

/** This rank's share of μᵀWᵀWμ. */
function fittedSquares({ stencil, gram, solver }: Problem, meanAt: Slices, border: Float64Array): number {
  const { nodes, from, to, lag, dataSlots } = stencil;
  const { own } = solver.spread;
  let fitted = cornerTrace(stencil.corner, gram.corner, (_, i, j) => border[i] * border[j]);
  for (let t = own.from, p = 0; t < own.to; t++) {
    const means = [meanAt(t), meanAt(t + 1)];
    let sum = 0;
    for (let s = 0; s < dataSlots; s++, p++) {
      if (gram.records[p] === 0) continue;
      const other = to[s] < nodes ? means[lag[s]][to[s]] : border[to[s] - nodes];
      sum += (s < nodes ? 1 : 2) * gram.records[p] * means[0][from[s]] * other;
    }
    fitted += sum;
  }
  return fitted;
}

/**
 * The vectors g_i = (∂Q/∂θ_i) μ, with Q the prior precision of all latent unknowns; and 2Qμ for the noise. The average
 * information (Gilmour, Thompson and Cullis, "Average information REML") is ½ g_iᵀ(Q⁻¹ − Σ) g_j, where the noise's row
 * and column have only 4τ|y − Wμ|² on the diagonal in place of the first term.
 */
function informationVectors(field: Matrix, size: number, sitePull: Float64Array, effectPull: Vector): Matrix {
  const g = matrix(5, size);
  copyMatrix(field, block(g, 0, 0, 3, field.columns));
  for (let i = 0; i < field.columns; i++) g.data[5 * i + NOISE] = -g.data[5 * i + SIGMA];
  for (let i = field.columns, b = 0; i < size; i++, b++) {
    g.data[5 * i + NOISE] = 2 * (b < sitePull.length ? sitePull[b] : effectPull[b - sitePull.length]);
    if (b < sitePull.length) g.data[5 * i + SITES] = -2 * sitePull[b];
  }
  return g;
}

/**
 * The evidence and its gradient, from one selected inverse, with this rank's part of the posterior.
 * Undefined where rounding leaves a precision matrix indefinite, or iterations do not converge.
 */
export function evaluate(
  problem: Problem,
  theta: Hyperparameters,
  withInformation: boolean,
): { evidence: Evidence; posterior: Conditioned } | undefined {
  const { spde, gram, effectsPrior, solver } = problem;
  const { spread } = solver;
  const { fieldSize } = spread;
  const sites = spread.border - effectsPrior.offset.length;
  const tau = theta.noiseSd ** -2;
  const siteTau = theta.siteSd ** -2;

  const right = gram.moments.map((value) => tau * value);
  if (spread.size > fieldSize)
    apply(effectsPrior.precision, effectsPrior.offset).forEach((pull, i) => (right[fieldSize + sites + i] -= pull));
  const derivatives = derivativesAt(problem, theta);
  const posterior = solver.condition(precisionAt(problem, theta), right, derivatives);
  if (!posterior) return undefined;

  const mean = posterior.solution;
  const [meanAt, border] = [problem.halo.read(mean, spread.nodes), spread.borderOf(mean)];
  const tables = derivatives.slice(0, NOISE).map(({ coefficients }) => coefficients);
  const fieldPull = applyPrecisions(spde, tables, meanAt, spread.own);
  const own = Float64Array.of(0, 0, 0, fittedSquares(problem, meanAt, border) - 2 * dotProduct(mean, gram.moments));
  for (let i = 0; i < fieldSize; i++) for (let r = 0; r < 3; r++) own[r] += mean[i] * fieldPull.data[3 * i + r];
  const sums = spread.communicator.reduce(own);
  const misfit = tau * Math.max(0, gram.squares + sums[NOISE]);
  const sitePull = border.subarray(0, sites).map((offset) => siteTau * offset);
  const siteSquares = dotProduct(sitePull, border);
  const beta = combine(Array.from(border.subarray(sites)), effectsPrior.offset);
  const effectPull = apply(effectsPrior.precision, beta);

  const explained =
    withInformation && solver.inverseGram(informationVectors(fieldPull, spread.size, sitePull, effectPull));
  if (explained === undefined) return undefined;
  // The prior comes last, as it may need the solver's storage.
  const prior = problem.prior(
    scalesOf(spde.orders, spde.space.radius, theta),
    withInformation ? fieldPull : matrix(0, fieldSize),
  );

  const logDeterminants =
    prior.logDeterminant + sites * Math.log(siteTau) + effectsPrior.logNormaliser - posterior.logDeterminant;
  // Q_u is proportional to sigma⁻², so μᵀQ_u μ is −½ μᵀ(∂Q_u/∂log sigma) μ.
  const squares = misfit - sums[SIGMA] / 2 + siteSquares + dotProduct(beta, effectPull);
  const value = (logDeterminants + gram.rows * Math.log(tau / (2 * Math.PI)) - squares) / 2;
  const known = [...prior.slopes.map((slope, i) => (slope - sums[i]) / 2), misfit - gram.rows, siteSquares - sites];
  const gradient = combine(known, posterior.traces, -0.5);
  if (![prior.logDeterminant, squares, ...gradient].every(Number.isFinite)) return undefined;

  const unexplained = (i: number, j: number) =>
    i < NOISE && j < NOISE ? prior.gram.data[3 * i + j] : i !== j ? 0 : 4 * (i === NOISE ? misfit : siteSquares);
  const information = explained ? square(5, (i, j) => (unexplained(i, j) - explained.data[5 * i + j]) / 2) : undefined;
  return {
    evidence: { value, gradient, information, errors: posterior.errors && errorsOf(posterior.errors) },
    posterior,
  };
}

function errorsOf({ logDeterminant, traces, ...others }: SamplingErrors): EvidenceErrors {
  return { ...others, value: logDeterminant / 2, gradient: traces.map((row) => row.map((value) => value / 4)) };
}

/**
 * ε·Σ_i Q_ii·Σ_ii for the joint precision. It bounds the relative error that rounding leaves in the worst direction, and
 * is about the absolute error of the gradient.
 */
export function roundingError(problem: Problem, theta: Hyperparameters, { kept, corner }: Conditioned): number {
  const { stencil, gram } = problem;
  const { nodes, terms, basis, reach, knotClass, dataSlots, keptSlots } = stencil;
  const { own, communicator } = problem.solver.spread;
  const { coefficients, dataWeight } = precisionAt(problem, theta);
  let sum = dataWeight * cornerTrace(stencil.corner, gram.corner, (e, i, j) => (i === j ? corner[e] : 0));
  knotClass.subarray(own.from, own.to).forEach((c, k) => {
    for (let i = 0; i < nodes; i++) {
      let diagonal = dataWeight * gram.records[k * dataSlots + i];
      for (let j = 0; j < terms; j++) diagonal += coefficients[c * (reach + 1) * terms + j] * basis[i * terms + j];
      sum += diagonal * Math.abs(kept[k * keptSlots + i]);
    }
  });
  return Number.EPSILON * sumOver(communicator, sum);
}
