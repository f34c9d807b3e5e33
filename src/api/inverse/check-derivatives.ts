import { judgeDerivatives, rootFaults, type DerivativeReport } from "../../inverse/derivative-check.js";
import { derivativeSamples, productsOf } from "../../inverse/derivative-samples.js";
import { stepped } from "../../inverse/newton-cg.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { numbers, positive, requireKnown, whole } from "../arguments.js";
import { inTurn } from "./model-turns.js";
import { problemOf, targetFor, type ProblemSource } from "./problem-source.js";

export interface CheckOptions {
  readonly problem: ProblemSource;
  /** The field at which to check. By default a draw from the prior, drawn halfway back to its mean. */
  readonly at?: ArrayLike<number>;
  /** The relative error that passes, by default 1e-6. More passes where the model is seen to be noisy. */
  readonly tolerance?: number;
  readonly seed?: number;
}

/** Tests the model's `jvp`, `vjp` and `hvp` along draws from the prior, in 18 forward solves, and says which is wrong. */
export async function checkDerivatives(options: CheckOptions): Promise<DerivativeReport> {
  requireKnown(options, "problem at tolerance seed");
  const { at, tolerance = 1e-6, seed = 1 } = options ?? {};
  positive("tolerance", tolerance);
  const none = new Float64Array(0);
  const target = targetFor(await problemOf(options?.problem), { data: none, sd: none });
  const { model, prior, size, root, rootTransposed, fieldOf } = target;
  const random = randomOf({ seed: whole("seed", seed, 0), purpose: PURPOSE.probes, draw: 0 });
  const field =
    at === undefined
      ? fieldOf(stepped(new Float64Array(size), 0.5, random.normals(size)))
      : numbers("at", at, prior.size);
  const samples = await inTurn(model, () => derivativeSamples(model, field, () => root(random.normals(size)), random));
  const { checks, faults: ofModel } = judgeDerivatives(samples, tolerance);

  const [z, x] = [size, prior.size].map((length) => [random.normals(length), random.normals(length)]);
  const [forth, back] = [await productsOf(root, z), await productsOf((x) => rootTransposed(x.slice()), x)];
  const faults = [...ofModel, ...rootFaults(z[0], forth, x[0], back, tolerance)];
  return { passed: faults.length === 0, checks, faults };
}
