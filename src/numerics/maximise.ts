import { apply, combine, dotProduct, isDefinite, largest, normOf, solveDefinite, square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";

/** A function's value and gradient at `x`, and a positive semidefinite guess at minus its Hessian. */
export interface Probe {
  readonly x: Vector;
  readonly value: number;
  /** If the value is an estimate, its standard error. It may then be NaN, and only the gradient is needed. */
  readonly valueError?: number;
  readonly gradient: Vector;
  readonly curvature: Square;
}

export type Stop = "converged" | "evaluation-limit" | "stalled";

/** What a search has learnt: what to add to the guessed curvature, and how far to trust the result. */
export interface Lessons {
  readonly correction: Square;
  readonly radius: number;
}

export interface Search<P extends Probe> {
  /** Undefined where the function cannot be computed. */
  readonly evaluate: (x: Vector) => P | undefined;
  /** Whether to stop, given the squared Newton decrement gᵀH⁻¹g and the largest entry of the Newton step. */
  readonly isClose: (squaredDecrement: number, step: number) => boolean;
  readonly mostEvaluations: number;
  /** What is known already. */
  readonly lessons?: Partial<Lessons>;
  /** Called before each step. The point and the lessons are all that is needed to go on from there. */
  readonly onStep?: (probe: P, lessons: Lessons) => void;
}

export interface Maximum<P extends Probe> {
  readonly probe: P;
  readonly stop: Stop;
  readonly steps: number;
  readonly squaredDecrement: number;
  readonly correction: Square;
  /** The guess at the end, with the correction; positive definite. */
  readonly curvature: Square;
}

/** Keeps the Newton step finite along a direction in which the function is flat. */
const LEAST_CURVATURE = 1e-4;
const LARGEST_RADIUS = 3;

const sum = (a: Square, b: Square, s = 1): Square => a.map((row, i) => combine(row, b[i], s));
const shifted = (a: Square, shift: number): Square => square(a.length, (i, j) => a[i][j] + (i === j ? shift : 0));

/** `a`, shifted as little as makes it safely positive definite. */
function definite(a: Square): Square {
  let shift = LEAST_CURVATURE;
  while (!isDefinite(shifted(a, shift / 2)) && shift < Infinity) shift *= 4;
  return shifted(a, shift);
}

/** The step that maximises the quadratic model within `radius`: (H + λI)⁻¹g for the least λ that keeps it there. */
function boundedStep(curvature: Square, gradient: Vector, radius: number): Vector {
  const step = (shift: number) => solveDefinite(shifted(curvature, shift), gradient) as Vector;
  if (normOf(step(0)) <= radius) return step(0);
  let [low, high] = [0, normOf(gradient) / radius];
  for (let i = 0; i < 60; i++) {
    const middle = (low + high) / 2;
    if (normOf(step(middle)) > radius) low = middle;
    else high = middle;
  }
  return step(high);
}

/**
 * What the change of the gradient over a step tells about the error of the guessed curvature: a BFGS update of the
 * guess midway plus the correction so far (after Dennis, Gay and Welsch, "An adaptive nonlinear least-squares
 * algorithm"). Over a long step that change says little about either end, and the correction starts afresh.
 */
function correct(correction: Square, from: Probe, to: Probe): Square {
  const size = from.x.length;
  const s = combine(to.x, from.x, -1);
  const y = combine(from.gradient, to.gradient, -1);
  const none = square(size, () => 0);
  if (largest(s) > 1) return none;
  const guess = square(size, (i, j) => (from.curvature[i][j] + to.curvature[i][j]) / 2);
  const known = isDefinite(sum(guess, correction)) ? correction : none;
  const expected = apply(definite(sum(guess, known)), s);
  const [modelled, seen] = [dotProduct(s, expected), dotProduct(s, y)];
  // Powell's damping keeps the update positive definite where the function curves less than expected.
  const trust = seen >= 0.2 * modelled ? 1 : (0.8 * modelled) / (modelled - seen);
  const r = combine(expected, combine(y, expected, -1), trust);
  const along = dotProduct(s, r);
  return square(size, (i, j) => known[i][j] + (r[i] * r[j]) / along - (expected[i] * expected[j]) / modelled);
}

/** Newton's method in a trust region, from a point that has been evaluated. */
export function maximise<P extends Probe>(start: P, search: Search<P>): Maximum<P> {
  let probe = start;
  let correction = search.lessons?.correction ?? square(start.x.length, () => 0);
  let radius = search.lessons?.radius ?? 1.5;
  for (let evaluations = 1, steps = 0; ; evaluations++) {
    const corrected = sum(probe.curvature, correction);
    const curvature = definite(isDefinite(corrected) ? corrected : probe.curvature);
    const newton = solveDefinite(curvature, probe.gradient) as Vector;
    const squaredDecrement = dotProduct(newton, probe.gradient);

    const end = (stop: Stop) => ({ probe, stop, steps, squaredDecrement, correction, curvature });
    search.onStep?.(probe, { correction, radius });
    if (search.isClose(squaredDecrement, largest(newton))) return end("converged");
    if (evaluations >= search.mostEvaluations) return end("evaluation-limit");
    if (radius < 1e-7) return end("stalled");

    const step = boundedStep(curvature, probe.gradient, radius);
    const promised = dotProduct(step, probe.gradient) - dotProduct(step, apply(curvature, step)) / 2;
    const trial = search.evaluate(combine(probe.x, step));
    if (!trial) {
      radius = normOf(step) / 4;
      continue;
    }
    // A small gain drowns in the error of the values. The trapezoidal rule on the gradients still shows it.
    const change = trial.value - probe.value;
    const drowned =
      probe.valueError === undefined
        ? promised < 1e-3 && Math.abs(change) < 1e-2
        : !(Math.abs(change) > 4 * probe.valueError + 1);
    const gained = drowned ? dotProduct(step, combine(probe.gradient, trial.gradient)) / 2 : change;
    correction = correct(correction, probe, trial);
    if (gained < 0.25 * promised) radius = normOf(step) / (gained > 0 ? 2 : 3);
    else if (gained > 0.6 * promised) radius = Math.min(LARGEST_RADIUS, Math.max(radius, 2 * normOf(step)));
    if (gained > 0) {
      probe = trial;
      steps++;
    }
  }
}

/** Minus the Hessian, by forward differences of the gradient. Undefined if a neighbour cannot be evaluated. */
export function observedCurvature(
  at: Probe,
  gradientAt: (x: Vector) => Vector | undefined,
  step: number,
): Square | undefined {
  const rows: Vector[] = [];
  for (let i = 0; i < at.x.length; i++) {
    const moved = gradientAt(at.x.map((value, j) => value + (i === j ? step : 0)));
    if (!moved) return undefined;
    rows.push(combine(at.gradient, moved, -1));
  }
  return square(rows.length, (i, j) => (rows[i][j] + rows[j][i]) / (2 * step));
}
