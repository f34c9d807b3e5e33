import type { Matrix } from "../dense/matrix.js";
import { notPositiveDefinite } from "../sparse/definiteness.js";
import { BlockPool } from "./block-pool.js";
import { addScaled, innerProducts, negated, scaleAndAdd } from "./operator.js";
import type { KrylovOptions, KrylovOutcome, Operator, Precondition } from "./operator.js";

/**
 * x ← A⁻¹x by preconditioned conjugate gradients. A vector that has converged stays as it is while the others go on.
 * Where x is the residual of a guess, `energy` is the guess's gᵀA g, and the tolerance is relative to the whole solution.
 */
export function conjugateGradients(
  a: Operator,
  precondition: Precondition,
  x: Matrix,
  { tolerance, mostIterations, pool = new BlockPool(), energy = 0 }: KrylovOptions & { energy?: number },
): KrylovOutcome {
  const [residual, direction, work] = [pool.copyOf(x), pool.take(x), pool.take(x)];
  x.data.fill(0);
  precondition(residual, direction);
  let squares = innerProducts(a, residual, direction);
  const goal = squares.map((square) => tolerance ** 2 * (square + energy));
  for (let iterations = 0; ; iterations++) {
    const open = Array.from(squares, (square, r) => !(square <= goal[r]));
    if (!open.includes(true) || iterations >= mostIterations) {
      pool.give(residual, direction, work);
      return { stop: open.includes(true) ? "iteration-limit" : "converged", iterations };
    }
    a.apply(direction, work);
    const curvature = innerProducts(a, direction, work);
    if (curvature.some((value, r) => open[r] && !(value > 0))) throw notPositiveDefinite();
    const step = squares.map((square, r) => (open[r] ? square / curvature[r] : 0));
    addScaled(x, step, direction);
    addScaled(residual, negated(step), work);
    precondition(residual, work);
    const before = squares;
    squares = innerProducts(a, residual, work);
    const kept = squares.map((square, r) => (open[r] ? square / before[r] : 0));
    scaleAndAdd(direction, kept, work);
  }
}
