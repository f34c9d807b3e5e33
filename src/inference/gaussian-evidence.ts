import { sumOver } from "../../runtime/collectives.js";
import { cornerTrace } from "../domains/stencil.js";
import { dotProduct, square } from "../numerics/small-matrix.js";
import { dataWeightAt, errorsOf, type Evaluator, type Problem } from "./evidence.js";
import type { Gram } from "./gram.js";
import type { Hyperparameters } from "./hyperparameters.js";

/** This rank's share of μᵀWᵀWμ. */
function fittedSquares({ stencil, layout, solver, prior }: Problem, gram: Gram, mean: Float64Array): number {
  const { nodes, from, to, lag, dataSlots } = stencil;
  const { spread } = solver;
  const [meanAt, border] = [prior.halo.read(mean, spread.nodes), spread.borderOf(mean)];
  const diagonal = layout.nodes;
  let fitted = cornerTrace(stencil.corner, gram.corner, (_, i, j) => border[i] * border[j]);
  for (let t = spread.own.from, p = 0; t < spread.own.to; t++) {
    const means = [meanAt(t), meanAt(t + 1)];
    let sum = 0;
    for (let s = 0; s < dataSlots; s++, p++) {
      if (gram.records[p] === 0) continue;
      const other = to[s] < nodes ? means[lag[s]][to[s]] : border[to[s] - nodes];
      sum += (s < diagonal ? 1 : 2) * gram.records[p] * means[0][from[s]] * other;
    }
    fitted += sum;
  }
  return fitted;
}

/**
 * The evidence of Gaussian readings and its gradient, from one selected inverse.
 *
 * With the prior precision Q and g_i = (∂Q/∂θ_i) μ, the average information (Gilmour, Thompson and Cullis, "Average
 * information REML") is ½ g_iᵀ(Q⁻¹ − Σ) g_j. For the noise g is 2Qμ, and its row and column have only 4τ|y − Wμ|² on the
 * diagonal in place of the first term.
 */
export function gaussianEvaluator(problem: Problem, gram: Gram): Evaluator {
  const { names, prior, solver, algebras } = problem;
  const noise = names.indexOf("noiseSd");
  const precisionAt = (theta: Hyperparameters) => prior.precision(theta, dataWeightAt(theta, true), gram.corner);
  solver.setData(gram.records);

  const evaluate: Evaluator["evaluate"] = (theta, withInformation) => {
    const precision = precisionAt(theta);
    const tau = precision.dataWeight;
    const derivatives = names.map((name, i) => prior.derivative(theta, name, i === noise ? -2 * tau : 0, gram.corner));
    const posterior = solver.condition(precision, prior.rightSide(tau, gram.moments), derivatives);
    if (!posterior) return undefined;

    const mean = posterior.solution;
    const pulls = prior.pulls(theta, mean, names);
    const own = fittedSquares(problem, gram, mean) - 2 * dotProduct(mean, gram.moments);
    const misfit = tau * Math.max(0, gram.squares + sumOver(solver.spread.communicator, own));
    for (let i = 0; i < mean.length; i++) pulls.vectors.data[i * names.length + noise] = 2 * pulls.whole[i];
    const explained = withInformation && solver.inverseGram(pulls.vectors);
    if (explained === undefined) return undefined;
    // The prior comes last, as it may need the solver's storage.
    const known = prior.determinant(algebras, theta, pulls, withInformation);
    known.gram[noise][noise] = 4 * misfit;

    const squares = misfit + pulls.squares;
    const logDeterminants = known.logDeterminant - posterior.logDeterminant;
    const value = (logDeterminants + gram.rows * Math.log(tau / (2 * Math.PI)) - squares) / 2;
    const gradient = posterior.traces.map(
      (trace, i) => (i === noise ? misfit - gram.rows : (known.slopes[i] - pulls.forms[i]) / 2) - trace / 2,
    );
    if (![known.logDeterminant, squares, ...gradient].every(Number.isFinite)) return undefined;
    const information = explained
      ? square(names.length, (i, j) => (known.gram[i][j] - explained.data[names.length * i + j]) / 2)
      : undefined;
    const errors = posterior.errors && errorsOf(posterior.errors);
    return { evidence: { value, gradient, information, errors }, posterior, precision };
  };

  return { rows: gram.rows, evaluate, precisionAt, gram: () => gram };
}
