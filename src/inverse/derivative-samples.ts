// What the derivative checker asks of a model. Outputs are divided by how much they vary, so that small ones count too.
import { InputError } from "../errors.js";
import type { Random } from "../numerics/random.js";
import { gapOf, type Sides } from "./differences.js";
import { stepped, type LinearMap } from "./newton-cg.js";
import type { Answer, ForwardModel, Linearization } from "./problem.js";
import { vectorOf } from "./target.js";

/** A map that should be linear, at two vectors. */
export interface Products {
  readonly first: Float64Array;
  readonly second: Float64Array;
  /** How far it is from linear, as an iterative solver is. */
  readonly roughness: number;
}

export interface DerivativeSamples {
  readonly directions: readonly Float64Array[];
  readonly weights: readonly Float64Array[];
  readonly value: Float64Array;
  /** At the two directions, at the first two weights, and at the first weights with the two directions. */
  readonly jvp?: Products;
  readonly vjp?: Products & { readonly third: Float64Array };
  readonly hvp?: Products;
  /** Along the first direction: the value and, if there is an `hvp`, the `vjp` of the first weights. */
  readonly values: readonly Sides[];
  readonly pulls: readonly Sides[];
}

const STEPS = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];

/** What varies by a smaller share of the liveliest output, or of its own value, may be little but a solver's error. */
const [LEAST_SCALE, LEAST_CHANGE] = [1e-4, 1e-3];

export async function productsOf(map: LinearMap, [a, b]: readonly Float64Array[]): Promise<Products> {
  const [first, second] = [await map(a), await map(b)];
  return { first, second, roughness: gapOf(await map(stepped(a, 1, b)), stepped(first, 1, second)) };
}

const valueOf = (linear: Linearization) => vectorOf("The value that the model's linearize returns", linear?.value);

/** Undefined if the solve fails. */
async function solved(model: ForwardModel, field: Float64Array) {
  let linear: Linearization;
  try {
    linear = await model.linearize(field);
  } catch {
    return undefined;
  }
  const value = valueOf(linear);
  return value.every(Number.isFinite) ? { linear, value } : undefined;
}

function scalesOf(value: Float64Array, nearby: readonly Float64Array[]): Float64Array {
  const spread = value.map((own, i) => Math.hypot(...nearby.map((other) => other[i] - own)));
  const largest = spread.reduce((most, own) => Math.max(most, own), 0);
  const leastOf = (i: number) => Math.max(LEAST_SCALE * largest, Math.min(LEAST_CHANGE * Math.abs(value[i]), largest));
  return spread.map((own, i) => (largest > 0 ? Math.max(own, leastOf(i)) : 1));
}

/** `direction` draws a change of the field, of a size over which the model is not wildly nonlinear. */
export async function derivativeSamples(
  model: ForwardModel,
  field: Float64Array,
  direction: () => Float64Array,
  random: Random,
): Promise<DerivativeSamples> {
  const nearby: Float64Array[] = [];
  for (let k = 0; k < 3; k++) {
    const there = await solved(model, stepped(field, 1e-2, direction()));
    if (there) nearby.push(there.value);
  }
  const here = await model.linearize(field.slice());
  const value = valueOf(here);
  if (!value.every(Number.isFinite))
    throw new InputError("The model's value is not finite at the field that is checked. Give another as at.");
  if (!here.jvp && !here.vjp)
    throw new InputError("The model has neither a jvp nor a vjp, so there is nothing to check.");

  const scales = scalesOf(value, nearby);
  const scaled = (outputs: Float64Array) => outputs.map((output, i) => output / scales[i]);
  const taken = async (method: string, answer: Answer | undefined, length = field.length) =>
    vectorOf(`What the model's ${method} returns`, await answer, length);
  const pull = (linear: Linearization, w: Float64Array) => taken("vjp", linear.vjp?.(scaled(w)));
  // One product could agree by chance, so `vjp` is tried with three sets of weights.
  const [directions, weights] = [[direction(), direction()], [0, 1, 2].map(() => random.normals(value.length))];
  const jvp =
    here.jvp &&
    (await productsOf(async (d) => scaled(await taken("jvp", here.jvp?.(d.slice()), value.length)), directions));
  const vjp = here.vjp && { ...(await productsOf((w) => pull(here, w), weights)), third: await pull(here, weights[2]) };
  const hvp =
    here.hvp && (await productsOf((d) => taken("hvp", here.hvp?.(scaled(weights[0]), d.slice())), directions));

  async function sideAt(step: number) {
    const there = await solved(model, stepped(field, step, directions[0]));
    return there && { value: scaled(there.value), pull: hvp && vjp && (await pull(there.linear, weights[0])) };
  }
  const [values, pulls]: Sides[][] = [[], []];
  for (const step of STEPS) {
    const [ahead, behind] = [await sideAt(step), await sideAt(-step)];
    if (ahead && behind) values.push({ step, ahead: ahead.value, behind: behind.value });
    if (ahead?.pull && behind?.pull) pulls.push({ step, ahead: ahead.pull, behind: behind.pull });
  }
  if (values.length < 2) throw new InputError("The forward solve failed at most fields near the one that is checked.");
  return { directions, weights, value: scaled(value), jvp, vjp, hvp, values, pulls };
}
