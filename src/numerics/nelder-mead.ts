import { combine, largest, type Vector } from "./small-matrix.js";

export interface SimplexOutcome {
  readonly x: Vector;
  readonly value: number;
  readonly evaluations: number;
  readonly stop: "converged" | "evaluation-limit";
}

/**
 * Maximises without derivatives (Nelder and Mead, "A simplex method for function minimization"), until the simplex is
 * within `tolerance` in every direction. NaN counts as −∞.
 */
export function nelderMead(
  f: (x: Vector) => number,
  start: Vector,
  tolerance: number,
  mostEvaluations: number,
): SimplexOutcome {
  let evaluations = 0;
  function at(x: Vector) {
    const value = f(x);
    evaluations++;
    return { x, value: Number.isNaN(value) ? -Infinity : value };
  }
  let points = [start, ...start.map((value, k) => start.with(k, value + 0.5))].map(at);
  for (const n = start.length; ;) {
    points.sort((a, b) => (a.value === b.value ? 0 : b.value - a.value));
    const [best, worst] = [points[0], points[n]];
    const isSmall = points.every(({ x }) => largest(combine(x, best.x, -1)) <= tolerance);
    if (isSmall || evaluations >= mostEvaluations)
      return { ...best, evaluations, stop: isSmall ? "converged" : "evaluation-limit" };
    const centre = start.map((_, k) => points.slice(0, n).reduce((sum, { x }) => sum + x[k] / n, 0));
    const along = (length: number) => at(combine(centre, combine(centre, worst.x, -1), length));
    const reflected = along(1);
    const other =
      reflected.value > best.value
        ? along(2)
        : reflected.value > points[n - 1].value
          ? reflected
          : along(reflected.value > worst.value ? 0.5 : -0.5);
    if (other.value >= reflected.value && other.value > worst.value) points[n] = other;
    else if (reflected.value > best.value) points[n] = reflected;
    else points = points.map((point, k) => (k === 0 ? point : at(combine(best.x, combine(point.x, best.x, -1), 0.5))));
  }
}
