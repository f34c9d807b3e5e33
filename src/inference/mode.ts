import { InputError } from "../errors.js";
import { maximise, observedCurvature, type Lessons, type Maximum, type Probe } from "../numerics/maximise.js";
import { isDefinite, square, type Square, type Vector } from "../numerics/small-matrix.js";
import type { Evidence } from "./evidence.js";
import { fromFree, logPrior, toFree, type Catalogue, type Hyperparameters } from "./hyperparameters.js";
import type { Method } from "./level.js";

/** A log posterior that is higher by this much belongs to another mode, and not to a search that ended a little short. */
export const CLEARLY_HIGHER = 1;

export interface Objective {
  /** Undefined where the method breaks down. */
  readonly evaluate: (theta: Hyperparameters, withInformation: boolean) => Evidence | undefined;
  readonly method: Method;
  /** The model's hyperparameters, and the number of its rows. */
  readonly names: readonly string[];
  readonly rows: number;
  readonly fixed: Partial<Hyperparameters>;
  readonly catalogue: Catalogue;
  /** Without them, the evidence itself is maximised. */
  readonly withPriors: boolean;
}

export interface Point extends Probe {
  readonly theta: Hyperparameters;
  readonly evidence: Evidence;
}

/** Where a climb starts: cold, at the mode of a cheaper level, or where an earlier one was cut short. */
export interface Foothold extends Partial<Lessons> {
  readonly theta: Hyperparameters;
  /** The rows from which the correction was learnt. It grows in proportion to them. */
  readonly rows?: number;
}

export interface Mode extends Maximum<Point> {
  /** All the model's hyperparameters, in the order of the evidence's gradient. */
  readonly names: readonly string[];
  readonly free: readonly string[];
  /** For the next level. */
  readonly foothold: Foothold;
}

export const freeNames = ({ names, fixed }: Objective): string[] => names.filter((name) => fixed[name] === undefined);

export function breakdownAt(theta: Hyperparameters, names: readonly string[], method: Method): InputError {
  const where = names.map((name) => `${name}=${theta[name]}`).join(", ");
  const cause = "A range is far too long for the mesh or the time step, or the deviations are too far apart.";
  if (!names.includes("noiseSd") && method === "exact")
    return new InputError(`Newton's steps found no mode of the field at ${where}. ${cause} Try another --start.`);
  return new InputError(
    method === "exact"
      ? `The precision matrix is singular to rounding at ${where}. ${cause}`
      : `The precision matrix is too ill-conditioned for rbmc's iterations at ${where}. ${cause} ` +
          `Otherwise try --method exact, or another --preconditioner.`,
  );
}

/** The hyperparameters whose free ones are `x` on their free scales. The others are as in `base`. */
export function thetaAt(objective: Objective, base: Hyperparameters, x: Vector): Hyperparameters {
  const free = freeNames(objective).map((name, i) => [name, fromFree(objective.catalogue[name], x[i])] as const);
  return { ...base, ...Object.fromEntries(free) };
}

export function priorsAt(objective: Objective, theta: Hyperparameters): ReturnType<typeof logPrior>[] {
  const flat = { value: 0, slope: 0, curvature: 0 };
  return freeNames(objective).map((name) =>
    objective.withPriors ? logPrior(objective.catalogue[name], theta[name]) : flat,
  );
}

function pointAt(objective: Objective, base: Hyperparameters, x: Vector, withCurvature: boolean): Point | undefined {
  const theta = thetaAt(objective, base, x);
  const evidence = objective.evaluate(theta, withCurvature && x.length > 0);
  return evidence && pointOf(objective, x, theta, evidence);
}

/** The log posterior of the free hyperparameters. */
export function pointOf(objective: Objective, x: Vector, theta: Hyperparameters, evidence: Evidence): Point {
  const free = freeNames(objective);
  const priors = priorsAt(objective, theta);
  const index = free.map((name) => objective.names.indexOf(name));
  const sizes = free.map((name) => objective.catalogue[name].size ?? 1);
  const information = (i: number, j: number) => sizes[i] * sizes[j] * (evidence.information?.[index[i]][index[j]] ?? 0);
  return {
    x,
    theta,
    evidence,
    value: priors.reduce((sum, prior) => sum + prior.value, evidence.value),
    valueError: evidence.errors?.value,
    gradient: priors.map((prior, i) => prior.slope + sizes[i] * evidence.gradient[index[i]]),
    curvature: square(free.length, (i, j) => information(i, j) + (i === j ? priors[i].curvature : 0)),
  };
}

// The Newton decrement is the distance to the mode in posterior standard deviations.
const CLOSE = {
  rough: (squaredDecrement: number) => squaredDecrement < 0.3,
  sampled: (squaredDecrement: number) => squaredDecrement < 5e-3,
  final: (squaredDecrement: number, step: number) =>
    squaredDecrement < 1e-6 || (squaredDecrement < 1e-2 && step < 2e-4),
};

export interface Climb {
  readonly from: Foothold;
  /** `value` is the log posterior there. */
  readonly onStep?: (reached: Foothold, value: number) => void;
  readonly precision: keyof typeof CLOSE;
  readonly mostEvaluations: number;
}

/** Climbs to the mode. Unless the climb is rough, its last evaluation is there. */
export function findMode(objective: Objective, { from, precision, mostEvaluations, onStep }: Climb): Mode {
  const free = freeNames(objective);
  const { rows } = objective;
  const base = { ...from.theta, ...objective.fixed } as Hyperparameters;
  let latest: Point | undefined;
  const visit = (x: Vector) => (latest = pointAt(objective, base, x, true));
  const first = visit(free.map((name) => toFree(objective.catalogue[name], base[name])));
  if (!first) throw breakdownAt(base, objective.names, objective.method);
  const growth = rows / (from.rows ?? rows);
  const learnt = from.correction?.length === free.length ? from.correction : undefined;
  const found = maximise(first, {
    evaluate: visit,
    isClose: CLOSE[precision],
    mostEvaluations,
    lessons: { correction: learnt?.map((row) => row.map((value) => growth * value)), radius: from.radius },
    onStep: ({ theta, value }, lessons) => free.length > 0 && onStep?.({ theta, rows, ...lessons }, value),
  });
  if (precision !== "rough" && latest !== found.probe) visit(found.probe.x);
  return {
    ...found,
    names: objective.names,
    free,
    foothold: { theta: found.probe.theta, rows, correction: found.correction },
  };
}

/** By differences of the gradient, or the average information as corrected along the search. */
export type CurvatureKind = "observed" | "quasi-newton";

/** Minus the Hessian of the log posterior at the mode. The observed one costs an evaluation for each hyperparameter. */
export function curvatureAt(
  objective: Objective,
  { probe, curvature }: Mode,
  wanted: CurvatureKind,
  gradientError: number,
): [Square, CurvatureKind] {
  const gradientAt = (x: Vector) => pointAt(objective, probe.theta, x, false)?.gradient;
  // This step balances the error of a difference against that of the gradients. Beyond 0.1 neither is small.
  const step = Math.max(1e-3, Math.sqrt(gradientError));
  const observed = wanted === "observed" && step < 0.1 ? observedCurvature(probe, gradientAt, step) : undefined;
  return observed && isDefinite(observed) ? [observed, "observed"] : [curvature, "quasi-newton"];
}
