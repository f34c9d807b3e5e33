// Hamiltonian Monte Carlo whose metric is the posterior's low-rank curvature at its mode (Bui-Thanh and Girolami,
// "Solving large-scale PDE-constrained Bayesian inverse problems with Riemann manifold Hamiltonian Monte Carlo", §6).
import type { Kernel } from "../../numerics/chains/metropolis.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { applyPower, type LowRankGaussian } from "../low-rank-gaussian.js";
import { stepped } from "../newton-cg.js";
import type { Site, Target } from "../target.js";
import { endOfPath, pathOf, type PathRule } from "./path.js";
import { costOf, placeOf, type Mishaps, type Place } from "./place.js";

export interface SlopedPlace extends Place {
  /** Of the cost, with the prior's part. */
  readonly gradient: Float64Array;
}

export const slopedPlaceOf = async (site: Site): Promise<SlopedPlace> => ({
  ...placeOf(site),
  gradient: stepped(await site.gradient(), 1, site.position),
});

export interface Phase {
  readonly place: SlopedPlace;
  readonly momentum: Float64Array;
}

/** cost + ½pᵀG⁻¹p */
export const frozenEnergy = (metric: LowRankGaussian, { place, momentum }: Phase): number =>
  costOf(place) + dotProduct(momentum, applyPower(metric, -1, momentum)) / 2;

/** Each step takes one forward and one adjoint solve. Undefined if a forward solve fails. */
export async function leapfrog(
  target: Target,
  metric: LowRankGaussian,
  { place, momentum }: Phase,
  stepSize: number,
  steps: number,
): Promise<Phase | undefined> {
  for (let step = 0; step < steps; step++) {
    const halfway = stepped(momentum, -stepSize / 2, place.gradient);
    const site = await target.at(stepped(place.position, stepSize, applyPower(metric, -1, halfway)));
    if (!site) return undefined;
    place = await slopedPlaceOf(site);
    momentum = stepped(halfway, -stepSize / 2, place.gradient);
  }
  return { place, momentum };
}

export function frozenHmc(
  target: Target,
  metric: LowRankGaussian,
  rule: PathRule,
  mishaps: Mishaps,
): Kernel<SlopedPlace> {
  return async (place, stepSize, random) => {
    const start = { place, momentum: applyPower(metric, 0.5, random.normals(target.size)) };
    const end = await leapfrog(target, metric, start, ...pathOf(rule, stepSize, random));
    return end && endOfPath(end.place, frozenEnergy(metric, end) - frozenEnergy(metric, start), mishaps);
  };
}
