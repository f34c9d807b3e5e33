// Hamiltonian Monte Carlo whose metric is the posterior's low-rank curvature at its mode (Bui-Thanh and Girolami,
// "Solving large-scale PDE-constrained Bayesian inverse problems with Riemann manifold Hamiltonian Monte Carlo", §6).
import { dotProduct } from "../../numerics/small-matrix.js";
import { applyPower, type LowRankGaussian } from "../low-rank-gaussian.js";
import { stepped } from "../newton-cg.js";
import type { Target } from "../target.js";
import type { Dynamics } from "./path.js";
import { costOf, slopedPlaceOf, type SlopedPlace } from "./place.js";

interface Phase {
  readonly place: SlopedPlace;
  readonly momentum: Float64Array;
}

/** The energy is cost + ½pᵀG⁻¹p. A leapfrog step takes one forward and one adjoint solve. */
export const frozenDynamics = (target: Target, metric: LowRankGaussian): Dynamics<Phase> => ({
  launch: (place, noise) => ({ place, momentum: applyPower(metric, 0.5, noise) }),
  energy: ({ place, momentum }) => costOf(place) + dotProduct(momentum, applyPower(metric, -1, momentum)) / 2,
  async step({ place: from, momentum }, stepSize) {
    const halfway = stepped(momentum, -stepSize / 2, from.gradient);
    const site = await target.at(stepped(from.position, stepSize, applyPower(metric, -1, halfway)));
    const place = site && (await slopedPlaceOf(site));
    return place && { place, momentum: stepped(halfway, -stepSize / 2, place.gradient) };
  },
});
