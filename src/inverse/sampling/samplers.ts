// The samplers by name: what each needs, how it is tuned, and its kernel.
import { InputError } from "../../errors.js";
import { crankNicolson } from "../../numerics/chains/kernels.js";
import type { Kernel } from "../../numerics/chains/metropolis.js";
import type { LowRankGaussian } from "../low-rank-gaussian.js";
import type { Site, Target } from "../target.js";
import { frozenDynamics } from "./frozen-hmc.js";
import { manifoldMala } from "./manifold-mala.js";
import { curvedPlaceOf, metricAt } from "./metric.js";
import { hamiltonianKernel, type PathRule } from "./path.js";
import { placeOf, slopedPlaceOf, type Log, type Place } from "./place.js";
import { riemannDynamics } from "./riemann-hmc.js";

export type SamplerName = "pcn" | "hmc" | "simplified-mala" | "manifold-mala" | "riemann-hmc";

/** Plain data, from which a worker makes the kernel. */
export interface Recipe extends PathRule {
  readonly sampler: SamplerName;
  /** The Laplace approximation. For pCN it is the prior, of rank 0. */
  readonly gaussian: LowRankGaussian;
}

interface Sampler {
  /** The highest derivative that it needs. */
  readonly order: Site["order"];
  readonly maxParameters: number;
  readonly isHamiltonian: boolean;
  readonly tuning: { readonly first: number; readonly largest: number; readonly acceptance: number };
  placeAt(site: Site): Promise<Place>;
  kernel(target: Target, recipe: Recipe, log: Log): Kernel<Place>;
}

/** A kernel sees only the places that its own sampler has made. */
const samplerOf = <Own extends Place>(
  sampler: Omit<Sampler, "placeAt" | "kernel"> & {
    placeAt(site: Site): Promise<Own>;
    kernel(target: Target, recipe: Recipe, log: Log): Kernel<Own>;
  },
) => sampler as unknown as Sampler;

const curved = (withSymbols: boolean) => async (site: Site) => curvedPlaceOf(site, await metricAt(site, withSymbols));

const mala = (withSymbols: boolean) =>
  samplerOf({
    order: withSymbols ? 2 : 1,
    maxParameters: withSymbols ? 32 : 300,
    isHamiltonian: false,
    tuning: { first: 0.7, largest: 2, acceptance: 0.5 },
    placeAt: curved(withSymbols),
    kernel: (target, _, log) => manifoldMala(target, withSymbols, log),
  });

const HAMILTONIAN = { isHamiltonian: true, tuning: { first: 0.25, largest: 1, acceptance: 0.9 } };

export const SAMPLERS: Readonly<Record<SamplerName, Sampler>> = {
  pcn: samplerOf({
    order: 0,
    maxParameters: Infinity,
    isHamiltonian: false,
    tuning: { first: 0.25, largest: 1, acceptance: 0.25 },
    placeAt: async (site) => placeOf(site),
    kernel: (target) => crankNicolson((position) => target.at(position).then((site) => site && placeOf(site))),
  }),
  hmc: samplerOf({
    ...HAMILTONIAN,
    order: 1,
    maxParameters: Infinity,
    placeAt: slopedPlaceOf,
    kernel: (target, recipe, log) => hamiltonianKernel(target, frozenDynamics(target, recipe.gaussian), recipe, log),
  }),
  "simplified-mala": mala(false),
  "manifold-mala": mala(true),
  "riemann-hmc": samplerOf({
    ...HAMILTONIAN,
    order: 2,
    maxParameters: 32,
    placeAt: curved(true),
    kernel: (target, recipe, log) => hamiltonianKernel(target, riemannDynamics(target), recipe, log),
  }),
};

/** Refuses a problem that lacks the sampler's derivatives, or is too large for its dense metric. */
export function requireSuited(name: SamplerName, { order, position: { length } }: Site): void {
  const { order: needed, maxParameters } = SAMPLERS[name];
  if (order < needed)
    throw new InputError(
      `The sampler ${name} needs the model's ${order === 0 ? "vjp. Without one, use pcn" : "hvp. Without one, use hmc"}.`,
    );
  if (length > maxParameters)
    throw new InputError(
      `The sampler ${name} holds a dense metric, so it takes ${maxParameters} parameters at most, and the prior has ${length}. Use hmc.`,
    );
}
