import { combine, dotProduct, solveDefinite, square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";
import type { Summand, Term } from "./trend-terms.js";

/** How far the log density at t = x − mode lies below that at the mode, and the gradient of that drop. */
export interface Observation {
  readonly t: Vector;
  readonly drop: number;
  readonly slope: Vector;
}

/** A sum of terms, each with its parameters. */
export interface Trend {
  readonly terms: readonly Term[];
  readonly parameters: readonly Float64Array[];
  readonly summands: readonly Summand[];
}

export function trendOf(terms: readonly Term[], all: Vector = terms.flatMap((term) => term.start)): Trend {
  const rest = [...all];
  const parameters = terms.map((term) => Float64Array.from(rest.splice(0, term.start.length)));
  return { terms, parameters, summands: terms.map((term, k) => term.at(parameters[k])) };
}

const NUDGE = 1e-6;

/** Drops are compared on a scale that turns logarithmic here, so that a cliff does not outweigh the mass. */
const KNEE = 6;
export const soften = (drop: number): number => (drop > 0 ? Math.log1p(drop / KNEE) : drop / KNEE);
export const harden = (soft: number): number => KNEE * (soft > 0 ? Math.expm1(soft) : soft);
export const softSlope = (drop: number): number => 1 / (KNEE + Math.max(0, drop));

/** Writes the value and then the gradient into `sum`. */
export function trendAt({ summands }: Trend, t: Vector, sum: Float64Array): Float64Array {
  for (let j = 0; j < sum.length; j++) sum[j] = 0;
  for (const add of summands) add(t, sum);
  return sum;
}

/** The errors in values and gradients, and their derivatives by each parameter. `steps` give the slopes a unit. */
function errorsOf(trend: Trend, observations: readonly Observation[], steps: Vector) {
  const width = steps.length + 1;
  const sums = observations.map(({ t }) => trendAt(trend, t, new Float64Array(width)));
  const weights = observations.map(({ drop }) => Math.sqrt(KNEE * softSlope(drop)));
  const errors = new Float64Array(observations.length * width);
  observations.forEach(({ drop, slope }, i) => {
    const [seen, modelled] = [softSlope(drop), softSlope(sums[i][0])];
    errors[i * width] = weights[i] * (soften(sums[i][0]) - soften(drop));
    for (let j = 1; j < width; j++) {
      errors[i * width + j] = weights[i] * steps[j - 1] * (modelled * sums[i][j] - seen * slope[j - 1]);
    }
  });

  /** By a difference of one term alone, and the chain rule. `minus` holds minus that term at each observation. */
  function derivative(moved: Summand, minus: readonly Float64Array[]): Float64Array {
    const column = new Float64Array(errors.length);
    const change = new Float64Array(width);
    for (let i = 0; i < observations.length; i++) {
      for (let j = 0; j < width; j++) change[j] = minus[i][j];
      moved(observations[i].t, change);
      const sum = sums[i];
      const scale = (weights[i] * softSlope(sum[0])) / NUDGE;
      const flattening = sum[0] > 0 ? change[0] * softSlope(sum[0]) : 0;
      column[i * width] = scale * change[0];
      for (let j = 1; j < width; j++) column[i * width + j] = scale * steps[j - 1] * (change[j] - flattening * sum[j]);
    }
    return column;
  }

  function derivatives(): Float64Array[] {
    const minus = sums.map(() => new Float64Array(width));
    return trend.parameters.flatMap((p, k) => {
      minus.forEach((own, i) => {
        trend.summands[k](observations[i].t, own.fill(0));
        for (let j = 0; j < width; j++) own[j] = -own[j];
      });
      return Array.from(p, (value, which) => derivative(trend.terms[k].at(p.with(which, value + NUDGE)), minus));
    });
  }
  return { errors, derivatives };
}

/** The inner products, in a loop of their own: `dotProduct` sees many kinds of array, which makes it slow. */
function gram(columns: readonly Float64Array[]): Square {
  const lower = columns.map((a, i) =>
    columns.slice(0, i + 1).map((b) => {
      let sum = 0;
      for (let k = 0; k < a.length; k++) sum += a[k] * b[k];
      return sum;
    }),
  );
  return square(columns.length, (i, j) => (j <= i ? lower[i][j] : lower[j][i]));
}

/** Penalised least squares on values and gradients, by Levenberg and Marquardt's method, from the trend given. */
export function fitTrend(from: Trend, observations: readonly Observation[], steps: Vector, iterations: number): Trend {
  const { terms } = from;
  const start = terms.flatMap((term) => term.start);
  const penalty = terms.flatMap((term) => term.stiffness.map((stiffness) => stiffness ** 2));
  const assess = (p: Vector) => {
    const trend = trendOf(terms, p);
    const { errors, derivatives } = errorsOf(trend, observations, steps);
    const pull = p.map((value, i) => penalty[i] * (value - start[i]));
    const cost = dotProduct(errors, errors) + dotProduct(pull, combine(p, start, -1));
    return { p, trend, errors, derivatives, pull, cost };
  };
  let best = assess(from.parameters.flatMap((p) => [...p]));
  let damping = 0.1;
  for (let iteration = 0; iteration < iterations; iteration++) {
    const { p, errors, pull, cost } = best;
    const columns = best.derivatives();
    const normal = gram(columns);
    const gradient = columns.map((column, i) => dotProduct(column, errors) + pull[i]);
    for (; best.cost === cost && damping < 1e8; damping *= 4) {
      const damped = normal.map((row, i) => row.with(i, row[i] + penalty[i] + damping));
      const step = solveDefinite(damped, gradient);
      const trial = step && assess(combine(p, step, -1));
      if (trial && trial.cost < cost) [best, damping] = [trial, damping / 16];
    }
    if (!(best.cost < 0.995 * cost)) break;
  }
  return best.trend;
}
