// Paige and Saunders, "Solution of sparse indefinite systems of linear equations". Lanczos vectors v and z = M⁻¹v obey
// β₊v₊ = A z − αv − βv₋. Givens rotations turn their tridiagonal matrix into a triangle with the bands γ, δ and ε, and
// x grows along the directions w = (z − δw₋ − εw₋₋)/γ.
import type { Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { BlockPool } from "./block-pool.js";
import { addScaled, innerProducts, negated, rescale, scaleAndAdd } from "./operator.js";
import type { KrylovOptions, KrylovOutcome, Operator, Precondition } from "./operator.js";

/** One vector's last two rotations, and its residual's norm up to the sign. */
interface Rotations {
  cos: number;
  sin: number;
  cosBefore: number;
  sinBefore: number;
  residual: number;
}

/** Takes in the tridiagonal matrix's next column, and gives the triangle's, with the step along the new direction. */
function rotate(state: Rotations, beta: number, alpha: number, nextBeta: number) {
  const { cos, sin, cosBefore, sinBefore, residual } = state;
  const pivot = cos * alpha - sin * cosBefore * beta;
  const gamma = Math.hypot(pivot, nextBeta);
  if (!(gamma > 1e-14 * Math.hypot(alpha, beta))) throw new InputError("MINRES broke down: the matrix is singular.");
  [state.cosBefore, state.sinBefore, state.cos, state.sin] = [cos, sin, pivot / gamma, nextBeta / gamma];
  state.residual = -state.sin * residual;
  return { gamma, delta: sin * alpha + cos * cosBefore * beta, epsilon: sinBefore * beta, step: state.cos * residual };
}

const AT_REST = { gamma: Infinity, delta: 0, epsilon: 0, step: 0 };

/**
 * x ← A⁻¹x for a symmetric A, which may be indefinite, and a positive definite preconditioner. A vector that has
 * converged stays as it is while the others go on.
 */
export function minres(
  a: Operator,
  precondition: Precondition,
  x: Matrix,
  { tolerance, mostIterations, pool = new BlockPool() }: KrylovOptions,
): KrylovOutcome {
  function normalise(v: Matrix, z: Matrix): Float64Array {
    precondition(v, z);
    const norms = innerProducts(a, v, z).map((square) => {
      if (!Number.isFinite(square)) throw new InputError("MINRES met a number that is not finite.");
      if (square < 0) throw new InputError("MINRES broke down: its preconditioner is not positive definite.");
      return Math.sqrt(square);
    });
    const scale = norms.map((norm) => (norm > 0 ? 1 / norm : 0));
    rescale(v, scale);
    rescale(z, scale);
    return norms;
  }
  let v = pool.copyOf(x);
  let [vBefore, z, work, w, wBefore] = Array.from({ length: 5 }, () => pool.take(x));
  for (const { data } of [x, vBefore, w, wBefore]) data.fill(0);
  const first = normalise(v, z);
  const states = Array.from(first, (residual) => ({ cos: 1, sin: 0, cosBefore: 1, sinBefore: 0, residual }));
  let beta: Float64Array = new Float64Array(x.rows);
  for (let iterations = 0; ; iterations++) {
    const open = states.map(({ residual }, r) => Math.abs(residual) > tolerance * first[r]);
    if (!open.includes(true) || iterations >= mostIterations) {
      pool.give(v, vBefore, z, work, w, wBefore);
      return { stop: open.includes(true) ? "iteration-limit" : "converged", iterations };
    }
    a.apply(z, work);
    scaleAndAdd(vBefore, negated(beta), work);
    const alpha = innerProducts(a, z, vBefore);
    addScaled(vBefore, negated(alpha), v);
    const nextBeta = normalise(vBefore, work);

    const bands = states.map((state, r) => (open[r] ? rotate(state, beta[r], alpha[r], nextBeta[r]) : AT_REST));
    const each = (read: (band: typeof AT_REST) => number) => Float64Array.from(bands, read);
    const [back, twoBack] = [each(({ delta }) => -delta), each(({ epsilon }) => -epsilon)];
    const [scale, step] = [each(({ gamma }) => 1 / gamma), each(({ step }) => step)];
    scaleAndAdd(wBefore, twoBack, z);
    addScaled(wBefore, back, w);
    rescale(wBefore, scale);
    addScaled(x, step, wBefore);
    [v, vBefore, z, work, w, wBefore, beta] = [vBefore, v, work, z, wBefore, w, nextBeta];
  }
}
