import { crossProducts } from "../domains/cross-products.js";
import { block, copyMatrix, matrix, type Matrix } from "../dense/matrix.js";
import { dotProduct, square } from "../numerics/small-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { errorsOf, type Evaluation, type Evaluator, type Problem } from "./evidence.js";
import type { Gram } from "./gram.js";
import { boundsOf, freeSlope, toFree, type Hyperparameters } from "./hyperparameters.js";
import { JointMode } from "./joint-mode.js";
import type { KnotRows } from "./knot-rows.js";
import type { Family, Law } from "./likelihoods/family.js";

/** The latest mode, and minus its derivatives by the hyperparameters if they were computed. */
interface WarmStart {
  readonly theta: Hyperparameters;
  readonly x: Float64Array;
  readonly sensitivity?: Matrix;
}

/**
 * The Laplace approximation of the evidence. With the log likelihood ℓ, the joint mode x and H = Q − Wᵀℓ″W there, it is
 *
 *     ℓ − ½ xᵀQx + ½ log|Q| − ½ log|H|.
 *
 * Its last term depends on x, with the gradient s = ½ Wᵀ(v∘ℓ‴), where v are the variances of the rows' predictors. The
 * mode moves with θ_i by −Σg_i, for g_i = (∂Q/∂θ_i) x or −Wᵀ ∂ℓ′/∂θ_i, which adds −g_iᵀΣs to the gradient. And x + Σs is the
 * posterior mean, to first order in the skewness. So one solve gives both.
 */
export class LaplaceEvaluator implements Evaluator {
  readonly rows: number;
  private readonly mode: JointMode;
  private readonly variance: Float64Array;
  private warm?: WarmStart;

  constructor(
    private readonly problem: Problem,
    private readonly data: KnotRows,
    private readonly family: Family,
    private readonly workspace: Workspace,
    { effectNames, sampled }: { effectNames: readonly string[]; sampled: boolean },
  ) {
    const own = data.isOwn.reduce((sum, isOwn) => sum + isOwn, 0);
    [this.rows] = problem.solver.spread.communicator.reduce(Float64Array.of(own));
    this.mode = new JointMode(problem, data, family, effectNames, sampled ? 1e-6 : 1e-14);
    this.variance = new Float64Array(data.count);
  }

  precisionAt(theta: Hyperparameters) {
    const point = this.mode.find(theta, this.lawAt(theta), this.starts(theta));
    if (point) this.warm = { theta, x: point.x };
    return point && this.mode.precision(theta);
  }

  evaluate(theta: Hyperparameters, withInformation: boolean): Evaluation | undefined {
    const { problem, mode, data, variance, workspace } = this;
    const { names, prior, solver, algebras } = problem;
    const { spread } = solver;
    const law = this.lawAt(theta);
    const point = mode.find(theta, law, this.starts(theta));
    if (!point) return undefined;
    const precision = mode.precision(theta);
    const derivatives = names.map((name) => prior.derivative(theta, name, 0, (mode.gram as Gram).corner));
    const posterior = solver.condition(precision, point.gradient, derivatives);
    if (!posterior) return undefined;

    data.variances(posterior, variance);
    const pulls = prior.pulls(theta, point.x, names);
    const own = this.ownTerms(theta, law, pulls.vectors);
    const s = data.pull(variance.map((v, row) => (v * mode.skew[row]) / 2));
    const count = withInformation ? names.length : 0;
    const right = matrix(count + 1, spread.size);
    copyMatrix(block(pulls.vectors, 0, 0, count, spread.size), block(right, 0, 0, count, spread.size));
    copyMatrix(matrix(1, spread.size, s), block(right, count, 0, 1, spread.size));
    const solved = solver.solve(right);
    if (!solved) return undefined;
    const products = crossProducts({ spread, workspace }, pulls.vectors, solved).data;
    // The prior comes last, as it may need the solver's storage.
    const known = prior.determinant(algebras, theta, pulls, withInformation);

    // What is left of the last Newton step enters to first order.
    const rest = posterior.solution;
    const [late] = spread.communicator.reduce(Float64Array.of(dotProduct(s, rest)));
    const value = point.value + own.constant + late + (known.logDeterminant - posterior.logDeterminant) / 2;
    const gradient = posterior.traces.map(
      (trace, i) =>
        own.gradient[i] + (known.slopes[i] - pulls.forms[i] - trace) / 2 - products[count * names.length + i],
    );
    if (![known.logDeterminant, own.constant, ...gradient].every(Number.isFinite)) return undefined;
    const explained = (i: number, j: number) => (products[i * count + j] + products[j * count + i]) / 2;
    const information = withInformation
      ? square(count, (i, j) => own.information[i][j] + (known.gram[i][j] - explained(i, j)) / 2)
      : undefined;

    const x = point.x.map((value, i) => value + rest[i]);
    if (withInformation) this.warm = { theta, x, sensitivity: solved };
    else if (!this.warm?.sensitivity) this.warm = { theta, x };
    return {
      evidence: { value, gradient, information, errors: posterior.errors && errorsOf(posterior.errors) },
      posterior: { ...posterior, solution: x.map((value, i) => value + solved.data[i * (count + 1) + count]) },
      precision,
      mode: x,
    };
  }

  /** The moments are those whose solution is the corrected mean. */
  gram(): Gram {
    const { eta, slope, weight, skew, gram } = this.mode;
    const working = eta.map(
      (value, row) => slope[row] + weight[row] * (value - this.data.base[row]) + (this.variance[row] * skew[row]) / 2,
    );
    return { ...(gram as Gram), moments: this.data.pull(working) };
  }

  private lawAt(theta: Hyperparameters): Law {
    return this.family.at(this.family.parameters.map(({ name }) => theta[name]));
  }

  /** The latest mode, and where it should have moved to. */
  private starts(theta: Hyperparameters): Float64Array[] {
    if (!this.warm) return [];
    const { x, sensitivity, theta: before } = this.warm;
    if (!sensitivity) return [x];
    const moves = this.problem.names.map((name) => {
      const bounds =
        this.family.parameters.find((own) => own.name === name) ?? boundsOf(name, this.problem.spde.space.dimension);
      return toFree(bounds, theta[name]) - toFree(bounds, before[name]);
    });
    const moved = x.slice();
    for (let i = 0; i < x.length; i++)
      for (let r = 0; r < moves.length; r++) moved[i] -= moves[r] * sensitivity.data[i * sensitivity.rows + r];
    return [x, moved];
  }

  /**
   * The likelihood's constants, and for its own parameters the gradient at a fixed mode and the scatter of the rows'
   * scores. Their g_i go into `vectors`.
   */
  private ownTerms(theta: Hyperparameters, law: Law, vectors: Matrix) {
    const { data, variance, family } = this;
    const { names, solver } = this.problem;
    const { value, trials, isOwn } = data;
    const { eta } = this.mode;
    const count = family.parameters.length;
    const chain = family.parameters.map((parameter) => freeSlope(parameter, theta[parameter.name]));
    const [slopes, crossed] = [new Float64Array(3 * count), chain.map(() => new Float64Array(data.count))];
    // The constants; and for each parameter its score, its term from log|H|, and its products with all the scores.
    const width = count + 2;
    const own = new Float64Array(1 + count * width);
    for (let row = 0; row < data.count; row++) {
      if (count > 0) law.slopes(value[row], eta[row], trials[row], slopes);
      for (let k = 0; k < count; k++) crossed[k][row] = -chain[k] * slopes[3 * k + 1];
      if (!isOwn[row]) continue;
      own[0] += law.constant(value[row], trials[row]);
      for (let k = 0, p = 1; k < count; k++, p += width) {
        own[p] += slopes[3 * k];
        own[p + 1] += (variance[row] * slopes[3 * k + 2]) / 2;
        for (let l = 0; l < count; l++) own[p + 2 + l] += slopes[3 * k] * slopes[3 * l];
      }
    }
    const sums = solver.spread.communicator.reduce(own);
    const [gradient, information] = [names.map(() => 0), square(names.length, () => 0)];
    const at = family.parameters.map(({ name }) => names.indexOf(name));
    at.forEach((i, k) => {
      const p = 1 + k * width;
      copyMatrix(matrix(1, vectors.columns, data.pull(crossed[k])), block(vectors, i, 0, 1, vectors.columns));
      gradient[i] = chain[k] * (sums[p] + sums[p + 1]);
      at.forEach((j, l) => {
        const scatter = sums[p + 2 + l] - (sums[p] * sums[1 + l * width]) / this.rows;
        information[i][j] = chain[k] * chain[l] * scatter;
      });
    });
    return { constant: sums[0], gradient, information };
  }
}
