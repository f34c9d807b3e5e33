// Inexact Newton steps by conjugate gradients, with a backtracking line search (Villa, Petra and Ghattas, "hIPPYlib",
// algorithm 1).
import { dotProduct } from "../numerics/small-matrix.js";

export type LinearMap = (x: Float64Array) => Float64Array | Promise<Float64Array>;

/** A function at one position. It need only last until the objective is asked for another. */
export interface Expansion {
  readonly cost: number;
  gradient(): Promise<Float64Array>;
  /** `iteration` lets early steps take a safer curvature. */
  hessian(direction: Float64Array, iteration: number): Promise<Float64Array>;
}

export interface Objective {
  /** Undefined where it cannot be evaluated, which shortens the step. */
  at(position: Float64Array): Promise<Expansion | undefined>;
  /** Near the Hessian's inverse. Gradients are measured in its norm. By default the identity. */
  readonly precondition?: LinearMap;
}

/** x + scale·y */
export function stepped(x: Float64Array, scale: number, y: Float64Array): Float64Array {
  const sum = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) sum[i] = x[i] + scale * y[i];
  return sum;
}

export interface Truncated {
  readonly solution: Float64Array;
  readonly iterations: number;
  readonly stop: "converged" | "negative-curvature" | "iteration-limit";
}

/** A⁻¹b to a relative residual. At negative curvature it returns what it has, or at the start the preconditioned b. */
export async function truncatedCg(
  apply: LinearMap,
  b: Float64Array,
  tolerance: number,
  maxIterations: number,
  precondition: LinearMap = (x) => x,
): Promise<Truncated> {
  let [solution, residual, direction]: Float64Array[] = [new Float64Array(b.length), b, await precondition(b)];
  let square = dotProduct(residual, direction);
  const goal = tolerance ** 2 * square;
  for (let iterations = 0; ; iterations++) {
    if (square <= goal) return { solution, iterations, stop: "converged" };
    if (iterations === maxIterations) return { solution, iterations, stop: "iteration-limit" };
    const product = await apply(direction);
    const curvature = dotProduct(direction, product);
    if (!(curvature > 0))
      return {
        solution: iterations > 0 ? solution : direction,
        iterations: iterations + 1,
        stop: "negative-curvature",
      };
    solution = stepped(solution, square / curvature, direction);
    residual = stepped(residual, -square / curvature, product);
    const [turned, before] = [await precondition(residual), square];
    square = dotProduct(residual, turned);
    direction = stepped(turned, square / before, direction);
  }
}

/** Plain data, from which the search goes on as if it had not stopped. */
export interface NewtonState {
  readonly position: Float64Array;
  readonly iterations: number;
  readonly cgIterations: number;
  readonly backtracks: number;
  /** The gradient's norm at the start, once that is known. */
  readonly firstNorm?: number;
}

export type NewtonStop = "converged" | "iteration-limit" | "line-search";

export interface NewtonOutcome extends NewtonState {
  readonly stop: NewtonStop;
  readonly cost: number;
  readonly gradientNorm: number;
}

export interface NewtonOptions {
  /** On the gradient's norm, as a share of the first. */
  readonly tolerance: number;
  /** A promised fall of the cost that is not worth a step, whatever the first gradient. */
  readonly negligible?: number;
  /**
   * For a Hessian above the identity: the promised fall that may be left. The search goes on beyond `tolerance` while more
   * is promised, and has converged if no step achieves so little.
   */
  readonly tolerable?: number;
  readonly maxIterations: number;
  /** Sees each iterate, before the step from it. */
  visit?(state: NewtonState, cost: number, gradientNorm: number): void;
}

export const newtonFrom = (position: Float64Array): NewtonState => ({
  position,
  iterations: 0,
  cgIterations: 0,
  backtracks: 0,
});

const [SUFFICIENT_DECREASE, MOST_HALVINGS, MOST_CG_ITERATIONS] = [1e-4, 30, 1000];

/** Costs that differ by this share cannot be told apart. */
const ROUNDING = 1e-13;

/** The objective must have a value at the start. */
export async function newtonCg(
  objective: Objective,
  state: NewtonState,
  options: NewtonOptions,
): Promise<NewtonOutcome> {
  const { precondition = (x) => x } = objective;
  const { tolerance, negligible = 0, tolerable } = options;
  let reached = await objective.at(state.position);
  if (!reached) throw new RangeError("The objective has no value where the search starts.");
  for (;;) {
    const here: Expansion = reached;
    const [{ cost }, gradient] = [here, await here.gradient()];
    const gradientNorm = Math.sqrt(dotProduct(gradient, await precondition(gradient)));
    const { firstNorm = gradientNorm, iterations } = state;
    state = { ...state, firstNorm };
    options.visit?.(state, cost, gradientNorm);
    const outcome = (stop: NewtonStop) => ({ ...state, stop, cost, gradientNorm });
    const isFlat = gradientNorm <= tolerance * firstNorm;
    if (isFlat && gradientNorm ** 2 <= (tolerable ?? Infinity)) return outcome("converged");
    if (iterations >= options.maxIterations) return outcome("iteration-limit");

    const forcing = Math.min(0.5, Math.sqrt(gradientNorm / firstNorm));
    const step = await truncatedCg(
      (x) => here.hessian(x, iterations),
      gradient,
      forcing,
      MOST_CG_ITERATIONS,
      precondition,
    );
    const decrease = dotProduct(gradient, step.solution);
    state = { ...state, cgIterations: state.cgIterations + step.iterations };
    const isNear = decrease <= (tolerable ?? 0);
    if ((isFlat && isNear) || decrease <= Math.max(ROUNDING * Math.abs(cost), negligible)) return outcome("converged");
    for (let halvings = 0; ; halvings++) {
      if (halvings > MOST_HALVINGS) return outcome(isNear ? "converged" : "line-search");
      const position = stepped(state.position, -(2 ** -halvings), step.solution);
      reached = await objective.at(position);
      if (reached && reached.cost <= cost - SUFFICIENT_DECREASE * 2 ** -halvings * decrease) {
        state = { ...state, position, iterations: iterations + 1 };
        break;
      }
      state = { ...state, backtracks: state.backtracks + 1 };
    }
  }
}
