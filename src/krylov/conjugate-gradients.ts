import { matrix, type Matrix } from "../dense/matrix.js";
import { notPositiveDefinite } from "../sparse/definiteness.js";
import {
  addScaled,
  innerProducts,
  negated,
  rescale,
  type KrylovOptions,
  type KrylovStop,
  type Operator,
} from "./operator.js";

/** A⁻¹b by preconditioned conjugate gradients. A vector that has converged stays as it is while the others go on. */
export function conjugateGradients(
  a: Operator,
  precondition: (residual: Matrix) => Matrix,
  b: Matrix,
  { tolerance, mostIterations }: KrylovOptions,
): { x: Matrix; stop: KrylovStop; iterations: number } {
  const x = matrix(b.rows, b.columns);
  const residual = matrix(b.rows, b.columns, b.data.slice());
  const direction = matrix(b.rows, b.columns, precondition(residual).data.slice());
  let squares = innerProducts(a, residual, direction);
  const goal = squares.map((square) => tolerance ** 2 * square);
  const unit = squares.map(() => 1);
  for (let iterations = 0; ; iterations++) {
    const open = Array.from(squares, (square, r) => !(square <= goal[r]));
    if (!open.includes(true)) return { x, stop: "converged", iterations };
    if (iterations === mostIterations) return { x, stop: "iteration-limit", iterations };
    const image = a.apply(direction);
    const curvature = innerProducts(a, direction, image);
    if (curvature.some((value, r) => open[r] && !(value > 0))) throw notPositiveDefinite();
    const step = squares.map((square, r) => (open[r] ? square / curvature[r] : 0));
    addScaled(x, step, direction);
    addScaled(residual, negated(step), image);
    const preconditioned = precondition(residual);
    const before = squares;
    squares = innerProducts(a, residual, preconditioned);
    rescale(
      direction,
      squares.map((square, r) => (open[r] ? square / before[r] : 0)),
    );
    addScaled(direction, unit, preconditioned);
  }
}
