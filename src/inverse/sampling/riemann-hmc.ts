// Hamiltonian Monte Carlo in a metric that moves, by the generalised leapfrog (Bui-Thanh and Girolami, equations 29-31).
import { apply, combine, dotProduct, largest, solveSquare, square } from "../../numerics/small-matrix.js";
import type { Square, Vector } from "../../numerics/small-matrix.js";
import type { Target } from "../target.js";
import { coloured, curvedPlaceOf, halfLogDeterminant, metricAt, metricChange, volumeGradient } from "./metric.js";
import { MetricError, type CurvedPlace } from "./metric.js";
import type { Dynamics } from "./path.js";
import { costOf } from "./place.js";

interface CurvedPhase {
  readonly place: CurvedPlace;
  readonly momentum: Vector;
}

/** H = cost + ½ log det G + ½pᵀG⁻¹p */
const energy = ({ place, momentum }: CurvedPhase): number =>
  costOf(place) + halfLogDeterminant(place.metric) + dotProduct(momentum, apply(place.metric.inverse, momentum)) / 2;

/** ∂H/∂z, and the matrix whose row k is (∂G/∂z_k)G⁻¹p. */
function forceAt({ gradient, metric }: CurvedPlace, momentum: Vector): { force: Vector; change: Square } {
  const velocity = apply(metric.inverse, momentum);
  const change = metricChange(metric, velocity);
  const force = volumeGradient(metric).map((slope, k) => gradient[k] + slope - dotProduct(change[k], velocity) / 2);
  return { force, change };
}

const [MAX_NEWTON_STEPS, SOLVED, RETRACED] = [5, 1e-10, 1e-6];

const isWithin = (share: number, gap: Vector, x: Vector) => largest(gap) <= share * (1 + largest(x));

/** An equation at one x, and what its caller wants of that x. */
interface Trial<Found> {
  readonly residual: Vector;
  readonly found: Found;
  jacobian(i: number, j: number): number;
}

async function newtonRoot<Found>(
  x: Vector,
  attempt: (x: Vector) => Trial<Found> | Promise<Trial<Found> | undefined>,
): Promise<Found | undefined> {
  for (let steps = 0; x.every(Number.isFinite); steps++) {
    const trial = await attempt(x);
    if (trial && isWithin(SOLVED, trial.residual, x)) return trial.found;
    if (!trial || steps === MAX_NEWTON_STEPS) break;
    x = combine(x, solveSquare(square(x.length, trial.jacobian), trial.residual), -1);
  }
}

/** Solves q = p − ½ε ∂H/∂z(z, q), which takes no PDE solves. */
function halfwayMomentum({ place, momentum }: CurvedPhase, stepSize: number): Promise<Vector | undefined> {
  return newtonRoot(momentum, (q) => {
    const { force, change } = forceAt(place, q);
    return {
      found: q,
      residual: combine(combine(q, momentum, -1), force, stepSize / 2),
      jacobian: (k, j) => Number(k === j) - (stepSize / 2) * dotProduct(change[k], place.metric.inverse[j]),
    };
  });
}

/** Solves y = z + ½ε(G(z)⁻¹ + G(y)⁻¹)q. */
function nextPosition(target: Target, { place, momentum }: CurvedPhase, stepSize: number) {
  const velocity = apply(place.metric.inverse, momentum);
  const halfway = combine([...place.position], velocity, stepSize / 2);
  return newtonRoot(combine(halfway, velocity, stepSize / 2), async (y) => {
    const site = await target.at(Float64Array.from(y));
    if (!site) return undefined;
    // An iterate that has run so far away is a failure of Newton's method, and none of the model's.
    const metric = await metricAt(site, true).catch((thrown: unknown) => {
      if (!(thrown instanceof MetricError)) throw thrown;
    });
    if (!metric) return undefined;
    const arrival = apply(metric.inverse, momentum);
    const change = metricChange(metric, arrival);
    return {
      found: { site, metric },
      residual: combine(combine(y, halfway, -1), arrival, -stepSize / 2),
      jacobian: (i, k) => Number(i === k) + (stepSize / 2) * dotProduct(metric.inverse[i], change[k]),
    };
  });
}

/**
 * Undefined if a stage is not solved. An implicit stage may have several roots, or be solved one way and not the other.
 * So each step is also taken backwards, and counts only if that leads to where it began: else the chain would be biased.
 */
async function generalisedLeapfrog(
  target: Target,
  from: CurvedPhase,
  stepSize: number,
): Promise<CurvedPhase | undefined> {
  const halfway = await halfwayMomentum(from, stepSize);
  const reached = halfway && (await nextPosition(target, { place: from.place, momentum: halfway }, stepSize));
  if (!halfway || !reached) return undefined;
  const place = await curvedPlaceOf(reached.site, reached.metric);
  const momentum = combine(halfway, forceAt(place, halfway).force, -stepSize / 2);

  const back = await halfwayMomentum({ place, momentum }, -stepSize);
  if (!back || !isWithin(RETRACED, combine(back, halfway, -1), halfway)) return undefined;
  const returned = await nextPosition(target, { place, momentum: back }, -stepSize);
  const home = [...from.place.position];
  if (!returned || !isWithin(RETRACED, combine([...returned.site.position], home, -1), home)) return undefined;
  return { place, momentum };
}

export const riemannDynamics = (target: Target): Dynamics<CurvedPhase> => ({
  launch: (place, noise) => ({ place, momentum: coloured(place.metric, noise) }),
  energy,
  step: (phase, stepSize) => generalisedLeapfrog(target, phase, stepSize),
});
