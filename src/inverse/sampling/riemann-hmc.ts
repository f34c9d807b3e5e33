// Hamiltonian Monte Carlo in a metric that moves, by the generalised leapfrog (Bui-Thanh and Girolami, equations 29-31).
import type { Kernel } from "../../numerics/chains/metropolis.js";
import { apply, combine, dotProduct, largest, solveSquare, square } from "../../numerics/small-matrix.js";
import type { Square, Vector } from "../../numerics/small-matrix.js";
import type { Target } from "../target.js";
import { coloured, curvedPlaceOf, halfLogDeterminant, metricAt, metricChange, volumeGradient } from "./metric.js";
import { MetricError, type CurvedPlace } from "./metric.js";
import { endOfPath, pathOf, type PathRule } from "./path.js";
import { costOf, type Mishaps } from "./place.js";

export interface CurvedPhase {
  readonly place: CurvedPlace;
  readonly momentum: Vector;
}

/** H = cost + ½ log det G + ½pᵀG⁻¹p */
export const riemannEnergy = ({ place, momentum }: CurvedPhase): number =>
  costOf(place) + halfLogDeterminant(place.metric) + dotProduct(momentum, apply(place.metric.inverse, momentum)) / 2;

/** ∂H/∂z, and the matrix whose row k is (∂G/∂z_k)G⁻¹p. */
function forceAt({ gradient, metric }: CurvedPlace, momentum: Vector): { force: Vector; change: Square } {
  const velocity = apply(metric.inverse, momentum);
  const change = metricChange(metric, velocity);
  const force = volumeGradient(metric).map((slope, k) => gradient[k] + slope - dotProduct(change[k], velocity) / 2);
  return { force, change };
}

const [MOST_NEWTON_STEPS, SOLVED, RETRACED] = [5, 1e-10, 1e-6];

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
    if (!trial || steps === MOST_NEWTON_STEPS) break;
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
export async function generalisedLeapfrog(
  target: Target,
  phase: CurvedPhase,
  stepSize: number,
  steps: number,
): Promise<CurvedPhase | undefined> {
  for (let step = 0; step < steps; step++) {
    const halfway = await halfwayMomentum(phase, stepSize);
    const reached = halfway && (await nextPosition(target, { place: phase.place, momentum: halfway }, stepSize));
    if (!halfway || !reached) return undefined;
    const place = await curvedPlaceOf(reached.site, reached.metric);
    const momentum = combine(halfway, forceAt(place, halfway).force, -stepSize / 2);

    const back = await halfwayMomentum({ place, momentum }, -stepSize);
    if (!back || !isWithin(RETRACED, combine(back, halfway, -1), halfway)) return undefined;
    const [before, returned] = [
      [...phase.place.position],
      await nextPosition(target, { place, momentum: back }, -stepSize),
    ];
    if (!returned || !isWithin(RETRACED, combine([...returned.site.position], before, -1), before)) return undefined;
    phase = { place, momentum };
  }
  return phase;
}

export function riemannHmc(target: Target, rule: PathRule, mishaps: Mishaps): Kernel<CurvedPlace> {
  return async (place, stepSize, random) => {
    const [start, { failed }] = [
      { place, momentum: coloured(place.metric, random.normals(target.size)) },
      target.solves,
    ];
    const end = await generalisedLeapfrog(target, start, ...pathOf(rule, stepSize, random));
    if (end) return endOfPath(end.place, riemannEnergy(end) - riemannEnergy(start), mishaps);
    if (target.solves.failed === failed) mishaps.unsolvedStages++;
  };
}
