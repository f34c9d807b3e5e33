import { compositeDesign } from "./composite-design.js";
import { cover, sample } from "./mixture-sampling.js";
import type { Draw, WeightedDraw } from "./mixture-sampling.js";
import { combine, invertDefinite, square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";
import { smoothMarginal } from "./smooth-marginal.js";
import type { Marginal } from "./smooth-marginal.js";
import { squaredDistance, surrogateOf } from "./surrogate.js";
import type { Surrogate } from "./surrogate.js";
import { trendTerms } from "./trend-terms.js";
import type { Role } from "./trend-terms.js";
import { fitTrend, trendOf } from "./trend.js";
import type { Observation } from "./trend.js";

export type { Marginal, Role };

/** The log density and its gradient at `x`. */
export interface Probed {
  readonly x: Vector;
  readonly value: number;
  readonly gradient: Vector;
}

const MOST_BATCHES = 3;
/** The region to learn reaches this far below the mode, and further by d/2, the mean drop of a Gaussian. */
const DEPTH = 5;
/** A batch predicted this well is the last. */
const SETTLED = 0.1;
/** The trend is fitted to about this many of the design's numbers at most. */
const MOST_NUMBERS = 500;
const COMPONENTS = 40;

const batchSize = (d: number) => (d <= 3 ? 4 * d + 1 : 2 * d);

/** The points of the design in so many dimensions, and those of all the batches. */
export function mostEvaluationsOf(d: number): number {
  const unit = square(d, (i, j) => Number(i === j));
  return compositeDesign(unit[0], unit).length + MOST_BATCHES * batchSize(d);
}

const isSound = ({ value, gradient }: Probed) => [value, ...gradient].every(Number.isFinite);

/** The draws that lie furthest from all points tried and from each other, within the depth or not far below it. */
function nextPoints({ whiten }: Surrogate, draws: readonly Draw[], tried: readonly Vector[], count: number): Vector[] {
  const depth = DEPTH + tried[0].length / 2;
  const places = draws.map(({ t }) => whiten(t));
  const worth = draws.map(({ drop }) => Math.exp(Math.min(0, depth - drop)));
  const scores = draws.map(() => Infinity);
  const occupy = (y: Vector) =>
    places.forEach((place, i) => (scores[i] = Math.min(scores[i], worth[i] * squaredDistance(place, y))));
  tried.map(whiten).forEach(occupy);
  return Array.from({ length: count }, () => {
    const best = scores.indexOf(Math.max(...scores));
    occupy(places[best]);
    return draws[best].t;
  });
}

/** The root mean square error of predicted drops, each capped at 3 and weighted by the root of the greater density. */
function predictionError(predicted: Vector, found: Vector): number {
  let [sum, total] = [0, 0];
  predicted.forEach((drop, i) => {
    const weight = Math.exp(-Math.max(0, Math.min(drop, found[i])) / 2);
    if (weight > 0) sum += weight * Math.min(3, Math.abs(drop - found[i])) ** 2;
    total += weight;
  });
  return total > 0 ? Math.sqrt(sum / total) : 3;
}

/** What the last batch cannot show: that few draws carry the mass, or that it lies on a peak which no point has seen. */
function doubtOf(draws: readonly WeightedDraw[], observations: readonly Observation[]): number {
  const highest = Math.min(...observations.map(({ drop }) => drop));
  const above = draws.reduce((sum, { drop, weight }) => sum + (drop < highest - 1 ? weight : 0), 0);
  const scarcity = Math.sqrt(draws.reduce((sum, { weight }) => sum + weight ** 2, 0));
  return Math.min(3, Math.max(10 * above, 5 * scarcity));
}

/**
 * The marginals of a posterior whose log density is dear. A surrogate is fitted to values and gradients, tried and
 * improved where its mass is least known, and then integrated by importance sampling.
 *
 * `probed` lines up with the points of `compositeDesign(mode.x, curvature)`. `evaluate` is asked for up to three
 * batches, of 4d + 1 points if d ≤ 3 and of 2d otherwise. An undefined result marks a region without mass. `roles` let
 * the surrogate foresee the ridges and tails of a spatial model, and on few data they make it much more accurate.
 *
 * `misfit`, from 0 to 3, is the error in log density with which the last batch was predicted, or more if the integral
 * itself is in doubt. Above 0.5 the marginals are rough. It cannot reveal a mode to which no point has led.
 */
export function marginalsOf(
  mode: Probed,
  curvature: Square,
  probed: readonly (Probed | undefined)[],
  evaluate: (xs: Vector[]) => (Probed | undefined)[],
  roles: readonly Role[] = mode.x.map(() => "other"),
): { marginals: Marginal[]; misfit: number } {
  const d = mode.x.length;
  const design = compositeDesign(mode.x, curvature);
  if (probed.length !== design.length || roles.length !== d) {
    throw new RangeError(`Expected ${design.length} points and ${d} roles, not ${probed.length} and ${roles.length}.`);
  }
  if (!isSound(mode)) throw new RangeError("The log density and its gradient must be finite at the mode.");
  const covariance = invertDefinite(curvature);
  const steps = curvature.map((row, j) => 1 / Math.sqrt(row[j]));
  // An exponential tail has no curvature to give it a length. On a logarithmic scale that length is about 1.
  const reach = covariance.map((row, j) => Math.max(1, Math.sqrt(row[j])));

  const observations: Observation[] = [];
  const failures: Vector[] = [];
  function record(t: Vector, result: Probed | undefined): number {
    if (!result || !isSound(result)) {
      failures.push(t);
      return Infinity;
    }
    observations.push({ t, drop: mode.value - result.value, slope: result.gradient.map((g) => -g) });
    return mode.value - result.value;
  }
  design.forEach(({ x }, i) => record(combine(x, mode.x, -1), i === 0 ? mode : probed[i]));
  // The stride is odd, since an even one would hold a factor of the factorial at one level.
  const stride = Math.ceil((observations.length * (d + 1)) / MOST_NUMBERS) | 1;
  const spare = new Set(observations.filter((_, i) => i > 2 * d && i % stride !== 0));

  let trend = trendOf(trendTerms(curvature, roles));
  let error = Infinity;
  for (let batch = 0; ; batch++) {
    const fitted = observations.filter((observation) => !spare.has(observation));
    trend = fitTrend(trend, fitted, steps, d <= 6 ? 20 : 7);
    const surrogate = surrogateOf(trend, observations, failures, covariance);
    const known = observations.map(({ t }) => t);
    const covering = cover(surrogate, known, reach, COMPONENTS);
    if (batch === MOST_BATCHES || error < SETTLED) {
      const draws = sample(surrogate, covering, 2000 * Math.max(4, d));
      const weights = draws.map(({ weight }) => weight);
      const valuesOf = (j: number) => draws.map(({ t }) => mode.x[j] + t[j]);
      const marginals = mode.x.map((_, j) => smoothMarginal(valuesOf(j), weights));
      return { marginals, misfit: Math.max(error, doubtOf(draws, observations)) };
    }
    const points = nextPoints(surrogate, covering.draws, [...known, ...failures], batchSize(d));
    const results = evaluate(points.map((t) => combine(mode.x, t)));
    const found = points.map((t, i) => record(t, results[i]));
    error = predictionError(points.map(surrogate.dropAt), found);
  }
}
