import { decide, largestOver, sumOver } from "../../runtime/collectives.js";
import { matrix } from "../dense/matrix.js";
import type { StencilValues } from "../domains/stencil.js";
import { InputError } from "../errors.js";
import { dotProduct } from "../numerics/small-matrix.js";
import type { Problem } from "./evidence.js";
import type { Gram } from "./gram.js";
import type { Hyperparameters } from "./hyperparameters.js";
import type { KnotRows } from "./knot-rows.js";
import type { Family, Law } from "./likelihoods/family.js";

/** The latent unknowns somewhere, with the log joint density less its constants, and the gradient of that. */
export interface JointPoint {
  readonly x: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
}

const MOST_STEPS = 100;
/** Squared Newton decrements: where a step is taken on trust, and where rounding may well have stopped the progress. */
const [TRUSTED, STALLED] = [1e-5, 1e-8];
/** A factor serves further steps while no predictor has moved further than this, and each cuts the decrement so much. */
const STALE = { drift: 0.7, cut: 0.1 };

/** Damped Newton steps to the mode of the latent unknowns. Every rank makes the same calls at the same time. */
export class JointMode {
  /** At the latest point, for each row: η, and its log density's first derivative, minus its second, and its third. */
  readonly eta: Float64Array;
  readonly slope: Float64Array;
  readonly weight: Float64Array;
  readonly skew: Float64Array;
  /** Of the latest precision. */
  gram?: Gram;
  private readonly factoredAt: Float64Array;

  /** It stops at a squared decrement of `tolerance`. The names of the fixed effects are for a message. */
  constructor(
    private readonly problem: Problem,
    private readonly rows: KnotRows,
    private readonly family: Family,
    private readonly effectNames: readonly string[],
    private readonly tolerance: number,
  ) {
    [this.eta, this.slope, this.weight, this.skew, this.factoredAt] = [0, 1, 2, 3, 4].map(
      () => new Float64Array(rows.count),
    );
  }

  /** From the better of some starts, or without any from the readings themselves. Undefined where it breaks down. */
  find(theta: Hyperparameters, law: Law, starts: readonly Float64Array[]): JointPoint | undefined {
    const { solver } = this.problem;
    const { communicator, size } = solver.spread;
    let point = this.best(theta, law, starts.length > 0 ? starts : this.coldStarts(theta, law));
    for (let steps = 0, stale = true, before = Infinity; point && steps < MOST_STEPS; steps++) {
      if (stale && !this.factor(theta)) return undefined;
      const step = solver.solve(matrix(1, size, point.gradient))?.data;
      if (!step) return undefined;
      const decrement = sumOver(communicator, dotProduct(step, point.gradient));
      if (stale && decrement < 1e-6) this.refuseSeparation(step);
      const isDone = decrement < this.tolerance || (stale && decrement < STALLED && decrement > before / 2);
      const next = this.search(theta, law, point, step, decrement);
      if (isDone) return next;
      point = next;
      stale = (!stale && decrement > STALE.cut * before) || this.drift() > STALE.drift;
      before = decrement;
    }
    return undefined;
  }

  /** Gives the solver the data of the latest point, and returns the values that go with them. */
  precision(theta: Hyperparameters, weights = this.weight): StencilValues {
    this.gram = this.rows.gram(weights);
    this.problem.solver.setData(this.gram.records);
    return this.problem.prior.precision(theta, 1, this.gram.corner);
  }

  /** Away from the mode, a density that is not log-concave may leave the precision indefinite. */
  private factor(theta: Hyperparameters): boolean {
    const { solver } = this.problem;
    this.factoredAt.set(this.eta);
    return (
      solver.prepare(this.precision(theta)) ||
      (this.family.link === "own" && solver.prepare(this.precision(theta, this.weight.map(Math.abs))))
    );
  }

  private drift(): number {
    let most = 0;
    for (let row = 0; row < this.eta.length; row++)
      most = Math.max(most, Math.abs(this.eta[row] - this.factoredAt[row]));
    return largestOver(this.problem.solver.spread.communicator, most);
  }

  /** The regression, and one step of reweighted least squares from the guesses of the single readings. */
  private coldStarts(theta: Hyperparameters, law: Law): Float64Array[] {
    const { rows, eta, problem } = this;
    const { size } = problem.solver.spread;
    for (let row = 0; row < eta.length; row++) eta[row] = this.family.guess(rows.value[row], rows.trials[row]);
    this.differentiate(law);
    const working = eta.map((value, row) => this.slope[row] + this.weight[row] * (value - rows.base[row]));
    const right = problem.prior.rightSide(1, rows.pull(working));
    const x = this.factor(theta) ? problem.solver.solve(matrix(1, size, right))?.data : undefined;
    return [new Float64Array(size), ...(x ? [x] : [])];
  }

  /** The last start is the likeliest to be best. */
  private best(theta: Hyperparameters, law: Law, starts: readonly Float64Array[]): JointPoint | undefined {
    const points = starts.map((x) => this.visit(theta, law, x)).filter(({ value }) => Number.isFinite(value));
    const found = points.reduce((a, b) => (b.value >= a.value ? b : a), points[0]) as JointPoint | undefined;
    return found && found.x !== starts[starts.length - 1] ? this.visit(theta, law, found.x) : found;
  }

  private search(theta: Hyperparameters, law: Law, from: JointPoint, step: Float64Array, decrement: number) {
    const rounding = 1e-13 * Math.abs(from.value);
    for (let length = 1; length > 1e-9; length /= 2) {
      const x = from.x.slice();
      for (let i = 0; i < x.length; i++) x[i] += length * step[i];
      const point = this.visit(theta, law, x);
      const least = decrement < TRUSTED ? -1 : 0.01 * length * decrement - rounding;
      if (point.value - from.value >= least && point.value < Infinity) return point;
    }
    return undefined;
  }

  private visit(theta: Hyperparameters, law: Law, x: Float64Array): JointPoint {
    const { prior, solver } = this.problem;
    this.rows.predict(x, this.eta);
    const logLikelihood = sumOver(solver.spread.communicator, this.differentiate(law));
    const [{ whole, squares }, gradient] = [prior.pulls(theta, x), this.rows.pull(this.slope)];
    for (let i = 0; i < gradient.length; i++) gradient[i] -= whole[i];
    return { x, value: logLikelihood - squares / 2, gradient };
  }

  /** Returns this rank's share of the log likelihood, less its constants. */
  private differentiate(law: Law): number {
    const { eta, slope, weight, skew } = this;
    const { value, trials, isOwn } = this.rows;
    const terms = new Float64Array(4);
    let sum = 0;
    for (let row = 0; row < eta.length; row++) {
      law.terms(value[row], eta[row], trials[row], terms);
      if (isOwn[row]) sum += terms[0];
      slope[row] = terms[1];
      weight[row] = -terms[2];
      skew[row] = terms[3];
    }
    return sum;
  }

  /** Under separation the density levels off, while each step still moves a fixed effect by about 1. */
  private refuseSeparation(step: Float64Array): void {
    const { prior, solver } = this.problem;
    decide(solver.spread.communicator, null, () => {
      const moves = this.effectNames.map((_, j) => Math.abs(step[prior.firstEffect() + j]));
      const most = Math.max(...moves);
      if (this.family.link === "own" || most < 0.01) return;
      const moving = this.effectNames.filter((_, j) => j > 0 && moves[j] > 1e-3 * most);
      const alike = this.family.link === "logit" ? "all failures or all successes" : "all zero";
      throw new InputError(
        moving.length === 0
          ? `The readings are ${alike}, so the intercept has no finite estimate. Check --value.`
          : `The data are separated: ${moving.join(" and ")} can single out rows that are ${alike}, so ` +
              `${moving.length > 1 ? "their effects have" : "its effect has"} no finite estimate. Leave out or merge ` +
              `what separates them, take a category as --random, or give a prior such as --beta-precision 0.1.`,
      );
    });
  }
}
