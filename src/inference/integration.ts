import { InputError } from "../errors.js";
import { compositeDesign } from "../numerics/composite-design.js";
import { marginalsOf, type Marginal, type Role } from "../numerics/marginals.js";
import { choleskyRows, type Square, type Vector } from "../numerics/small-matrix.js";
import type { Hyperparameter } from "./hyperparameters.js";
import type { Border } from "./level-worker.js";
import type { Crew } from "./level.js";
import {
  breakdownAt,
  CLEARLY_HIGHER,
  freeNames,
  pointOf,
  priorsAt,
  thetaAt,
  type Objective,
  type Point,
} from "./mode.js";
import type { Weighted } from "./posterior.js";

export interface Integrated extends Border {
  /** Those of the design that could be evaluated, with the mode first. */
  readonly points: readonly Weighted[];
  /** Of each free hyperparameter, on its free scale. */
  readonly marginals: readonly Marginal[];
  readonly misfit: number;
  /** The free hyperparameters at the highest point tried, and its rise in log posterior, if the mode is not the highest. */
  readonly higher?: { readonly at: Readonly<Record<string, number>>; readonly by: number };
  /** The logarithm of the integral of the evidence over the prior. */
  readonly logEvidence: number;
  readonly evaluations: number;
  readonly failures: number;
  /** Whether each rank took whole points, or all shared each. */
  readonly apart: boolean;
}

function roleOf(name: string, { unit }: Hyperparameter): Role {
  if (unit === "length" || unit === "time") return "range";
  if (unit === "none" || unit === "speed") return "other";
  return name === "sigma" || name === "spatialFieldSigma" ? "sigma" : "noise";
}

/**
 * Mixes the posterior over a central composite design about the mode (Rue, Martino and Chopin, "Approximate Bayesian
 * inference for latent Gaussian models by using integrated nested Laplace approximations", section 6.5).
 */
export function integrate(
  crew: Crew,
  objective: Objective,
  mode: Point,
  hessian: Square,
  { apart, onBatch }: { apart: boolean; onBatch: (done: number) => void },
): Integrated {
  if (Number.isNaN(mode.value))
    throw new InputError(
      "--integrate needs the evidence, which this preconditioner cannot give. Try --preconditioner cosine.",
    );
  let evaluations = 0;
  let highest = mode;
  function evaluate(xs: readonly Vector[], logWeights?: readonly number[]): (Point | undefined)[] {
    const visits = xs.map((x, k) => {
      const theta = thetaAt(objective, mode.theta, x);
      const logPrior = priorsAt(objective, theta).reduce((sum, { value }) => sum + value, 0);
      return { theta, logWeight: logWeights && logWeights[k] + logPrior - mode.value };
    });
    const found = [];
    for (let from = 0, batch = apart ? 2 * crew.size : 1; from < visits.length; from += batch) {
      found.push(...crew.command("visit", visits.slice(from, from + batch)));
      onBatch(evaluations + found.length);
    }
    evaluations += found.length;
    const points = found.map((evidence, k) => evidence && pointOf(objective, xs[k], visits[k].theta, evidence));
    for (const point of points) if (point && point.value > highest.value) highest = point;
    return points;
  }

  const design = compositeDesign(mode.x, hessian);
  const probed = evaluate(
    design.map(({ x }) => x),
    design.map(({ logWeight }) => logWeight),
  );
  if (!probed[0]) throw breakdownAt(mode.theta, objective.names, objective.method);
  const roles = freeNames(objective).map((name) => roleOf(name, objective.catalogue[name]));
  const { marginals, misfit } = marginalsOf(probed[0], hessian, probed, evaluate, roles);
  const shares = probed.flatMap((point, k) =>
    point ? { theta: point.theta, weight: Math.exp(design[k].logWeight + point.value - mode.value) } : [],
  );
  const total = shares.reduce((sum, { weight }) => sum + weight, 0);
  const logVolume = choleskyRows(hessian).reduce((sum, row, i) => sum + Math.log(Math.sqrt(2 * Math.PI) / row[i]), 0);
  const by = highest.value - mode.value;
  const at = Object.fromEntries(freeNames(objective).map((name) => [name, highest.theta[name]]));
  return {
    ...crew.command("holdMixture"),
    points: shares.map(({ theta, weight }) => ({ theta, weight: weight / total })),
    marginals,
    misfit,
    higher:
      by > CLEARLY_HIGHER + 3 * Math.hypot(mode.valueError ?? 0, highest.valueError ?? 0) ? { at, by } : undefined,
    logEvidence: mode.value + Math.log(total) + logVolume,
    evaluations,
    failures: design.length - shares.length,
    apart,
  };
}
