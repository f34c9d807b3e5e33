import { derivativeReport, type DerivativeReport } from "../../inverse/derivative-check.js";
import { stepped } from "../../inverse/newton-cg.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { numbers, positive, requireKnown, whole } from "../arguments.js";
import { problemOf, targetFor, type ProblemSource } from "./problem-source.js";

export interface CheckOptions {
  readonly problem: ProblemSource;
  /** The field at which to check. By default a draw from the prior, drawn halfway back to its mean. */
  readonly at?: ArrayLike<number>;
  /** The relative error that passes, by default 1e-6. Raise it for a model that solves its equations roughly. */
  readonly tolerance?: number;
  readonly seed?: number;
}

/** Tests the model's `jvp`, `vjp` and `hvp` along draws from the prior, in 15 forward solves, and says which is wrong. */
export async function checkDerivatives(options: CheckOptions): Promise<DerivativeReport> {
  requireKnown(options, "problem at tolerance seed");
  const { at, tolerance = 1e-6, seed = 1 } = options ?? {};
  const none = new Float64Array(0);
  const { model, prior, size, root, fieldOf } = targetFor(await problemOf(options?.problem), { data: none, sd: none });
  const random = randomOf({ seed: whole("seed", seed, 0), purpose: PURPOSE.probes, draw: 0 });
  const field =
    at === undefined
      ? fieldOf(stepped(new Float64Array(size), 0.5, random.normals(size)))
      : numbers("at", at, prior.size);
  return derivativeReport(model, field, () => root(random.normals(size)), random, positive("tolerance", tolerance));
}
