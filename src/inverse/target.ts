// A posterior in the prior's own coordinates: the field is its mean plus Rz, where z is standard normal. There the prior's
// precision is the identity, so plain conjugate gradients are preconditioned by the prior, a plain eigenproblem is the one
// against the prior's precision, and that precision, which may be ill-conditioned or may not exist, is never applied.
import { DerivativeError, InputError, ServerGone } from "../errors.js";
import { allFinite } from "../numerics/arrays.js";
import { residualOf, whitened, whitenedTransposed, type NoiseModel } from "../numerics/noise-model.js";
import { dotProduct } from "../numerics/small-matrix.js";
import type { Answer, ForwardModel, Linearization, Nuisance, Prior } from "./problem.js";
import { addSolves, noSolves, type Solves } from "./solves.js";

/** The whitened residual r(z) = C⁻¹(F(field) − data) at one z. Its methods last until the target is asked for another z. */
export interface Site {
  readonly position: Float64Array;
  readonly field: Float64Array;
  /** F(field) */
  readonly value: Float64Array;
  readonly residual: Float64Array;
  /** Φ = ½|r|² */
  readonly misfit: number;
  /** Which derivatives the model has: none, the first, or the second too. */
  readonly order: 0 | 1 | 2;
  /** Of Φ. It is kept. */
  gradient(): Promise<Float64Array>;
  /** Of r. */
  jvp(direction: Float64Array): Promise<Float64Array>;
  vjp(weights: Float64Array): Promise<Float64Array>;
  hvp(weights: Float64Array, direction: Float64Array): Promise<Float64Array>;
  /** Φ's Hessian times a direction: in full, or its Gauss-Newton part. */
  hessian(direction: Float64Array, full: boolean): Promise<Float64Array>;
}

export interface Target {
  /** Of z. */
  readonly size: number;
  readonly prior: Prior;
  readonly model: ForwardModel;
  readonly noise: NoiseModel;
  readonly nuisance?: Nuisance;
  readonly solves: Solves;
  /** Why the latest forward solve that failed did so. */
  failure?: string;
  /** What the latest forward solve threw, if anything. Its stack leads into the user's model. */
  thrown?: unknown;
  /** On the calling thread it is the inversion's, for a task that may take long. */
  breathe?: () => Promise<void>;
  fieldOf(position: Float64Array): Float64Array;
  /** Rz */
  root(direction: Float64Array): Float64Array;
  rootTransposed(x: Float64Array): Float64Array;
  /** Undefined if the forward solve fails. To ask for the latest position again costs nothing. */
  at(position: Float64Array): Promise<Site | undefined>;
  /** Drops the latest site, for when the model has been used elsewhere. */
  forget(): void;
}

/** What a user's method returned. Its entries need not be finite, and a null among them counts as NaN. */
export function vectorOf(method: string, returned: unknown, length?: number): Float64Array {
  const list = returned as ArrayLike<number> | undefined;
  if (typeof list?.[0] !== "number" && list?.[0] !== null)
    throw new InputError(`${method} must be an array of numbers.`);
  if (length !== undefined && list.length !== length)
    throw new InputError(`${method} has ${list.length} numbers, and must have ${length}.`);
  const vector = new Float64Array(list.length);
  if (ArrayBuffer.isView(list)) vector.set(list);
  else for (let i = 0; i < vector.length; i++) vector[i] = list[i] ?? NaN;
  return vector;
}

async function derivative(method: string, answer: Answer | undefined, length: number): Promise<Float64Array> {
  if (answer === undefined)
    throw new InputError(`This method needs the model's ${method}, which it lacks or which returned nothing.`);
  const vector = vectorOf(`What the model's ${method} returns`, await answer, length);
  if (allFinite(vector)) return vector;
  throw new DerivativeError(`The model's ${method} returned a number that is not finite.`);
}

export function targetOf(model: ForwardModel, prior: Prior, mean: Float64Array, noise: NoiseModel): Target {
  const [outputs, solves] = [noise.data.length, noSolves()];
  const { length: size } = vectorOf(
    "What the prior's applyRootTransposed returns",
    prior.applyRootTransposed(new Float64Array(prior.size)),
  );
  const root = (z: Float64Array) =>
    vectorOf("What the prior's applyRoot returns", prior.applyRoot(z.slice()), prior.size);
  const pulled = (x: Float64Array) =>
    vectorOf("What the prior's applyRootTransposed returns", prior.applyRootTransposed(x), size);
  const fieldOf = (z: Float64Array) => root(z).map((value, i) => value + mean[i]);

  function siteOf(position: Float64Array, field: Float64Array, value: Float64Array, linear: Linearization): Site {
    const residual = residualOf(noise, value);
    const ownWeights = whitenedTransposed(noise, residual);
    let [gradient, rows]: [Promise<Float64Array>?, Float64Array[]?] = [];

    async function pull(weights: Float64Array): Promise<Float64Array> {
      addSolves(solves, { adjoint: 1 });
      return pulled(await derivative("vjp", linear.vjp?.(weights), prior.size));
    }
    const vjp = (weights: Float64Array) => pull(whitenedTransposed(noise, weights));

    /** A model without its own has its Jacobian built once, by a `vjp` for each datum. */
    async function jvp(direction: Float64Array): Promise<Float64Array> {
      if (linear.jvp) {
        addSolves(solves, { tangent: 1 });
        return whitened(noise, await derivative("jvp", linear.jvp(root(direction)), outputs));
      }
      for (rows ??= []; rows.length < outputs;) rows.push(await vjp(new Float64Array(outputs).with(rows.length, 1)));
      return Float64Array.from(rows, (row) => dotProduct(row, direction));
    }

    async function hvp(weights: Float64Array, direction: Float64Array): Promise<Float64Array> {
      addSolves(solves, { tangent: 1, adjoint: 1 });
      return pulled(
        await derivative("hvp", linear.hvp?.(whitenedTransposed(noise, weights), root(direction)), prior.size),
      );
    }

    async function hessian(direction: Float64Array, full: boolean): Promise<Float64Array> {
      if (full && linear.fusedHvp) {
        await site.gradient();
        addSolves(solves, { tangent: 1, adjoint: 1 });
        const weigh = (change: Float64Array) => whitenedTransposed(noise, whitened(noise, change));
        return pulled(await derivative("hvp", linear.fusedHvp(ownWeights, root(direction), weigh), prior.size));
      }
      const first = await vjp(await jvp(direction));
      return full ? (await hvp(residual, direction)).map((second, i) => second + first[i]) : first;
    }

    const site: Site = {
      position,
      field,
      value,
      residual,
      misfit: dotProduct(residual, residual) / 2,
      order: linear.vjp ? (linear.hvp ? 2 : 1) : 0,
      gradient: () => (gradient ??= pull(ownWeights)),
      jvp,
      vjp,
      hvp,
      hessian,
    };
    return site;
  }

  function fail(why: string): undefined {
    addSolves(solves, { failed: 1 });
    target.failure = why;
  }

  async function solve(position: Float64Array): Promise<Site | undefined> {
    const field = fieldOf(position);
    addSolves(solves, { forward: 1 });
    target.thrown = undefined;
    if (!allFinite(field)) return fail("The field is not finite.");
    let linear: Linearization;
    try {
      linear = await model.linearize(field.slice());
    } catch (thrown) {
      if (thrown instanceof ServerGone) throw thrown;
      target.thrown = thrown;
      return fail(thrown instanceof Error ? thrown.message : String(thrown));
    }
    const value = vectorOf("The value that the model's linearize returns", linear?.value);
    if (value.length !== outputs)
      throw new InputError(`The model predicts ${value.length} numbers, and there are ${outputs} data.`);
    const site = siteOf(position, field, value, linear);
    return Number.isFinite(site.misfit) ? site : fail("The model's value is not finite.");
  }

  let latest: Site | undefined;
  const target: Target = {
    size,
    prior,
    model,
    noise,
    solves,
    fieldOf,
    root,
    rootTransposed: pulled,
    forget: () => (latest = undefined),
    async at(position) {
      if (latest?.position.every((value, i) => value === position[i])) return latest;
      latest = undefined;
      return (latest = await solve(position.slice()));
    },
  };
  return target;
}

/** Where a failure leaves nothing to fall back on. */
export async function soundSite(target: Target, position: Float64Array, place: string): Promise<Site> {
  const site = await target.at(position);
  if (site) return site;
  throw new InputError(`The forward solve failed at ${place}: ${target.failure}`, { cause: target.thrown });
}
