// Langevin proposals in the local metric (Bui-Thanh and Girolami, equation 28).
import type { Kernel } from "../../numerics/chains/metropolis.js";
import { apply, combine, dotProduct } from "../../numerics/small-matrix.js";
import type { Target } from "../target.js";
import { coloured, curvedPlaceOf, halfLogDeterminant, metricAt, squaredLength, type CurvedPlace } from "./metric.js";
import { costOf, unlessDerivativeFails, type Log } from "./place.js";

/** z − ε²G⁻¹(½∇cost + c), where c_l = Σ (G⁻¹)_ij Γ[l][i][j]. A metric without its symbols has c = 0. */
export function langevinMean({ position, gradient, metric }: CurvedPlace, stepSize: number): number[] {
  const { inverse, symbols } = metric;
  const bends = symbols.map((symbol) => symbol.reduce((sum, row, i) => sum + dotProduct(inverse[i], row), 0));
  const force = gradient.map((slope, l) => slope / 2 + (bends[l] ?? 0));
  return combine([...position], apply(inverse, force), -(stepSize ** 2));
}

/** The logarithm of the posterior's density at `from`, times that of proposing `to` there. */
function logFlow(from: CurvedPlace, to: CurvedPlace, stepSize: number): number {
  const gap = combine([...to.position], langevinMean(from, stepSize), -1);
  return halfLogDeterminant(from.metric) - squaredLength(from.metric, gap) / (2 * stepSize ** 2) - costOf(from);
}

/** Proposes from N(langevinMean, ε²G⁻¹). */
export function manifoldMala(target: Target, withSymbols: boolean, log: Log): Kernel<CurvedPlace> {
  const propose: Kernel<CurvedPlace> = async (from, stepSize, random) => {
    const noise = apply(from.metric.inverse, coloured(from.metric, random.normals(target.size)));
    const site = await target.at(Float64Array.from(combine(langevinMean(from, stepSize), noise, stepSize)));
    if (!site) return undefined;
    const state = await curvedPlaceOf(site, await metricAt(site, withSymbols));
    const logRatio = logFlow(state, from, stepSize) - logFlow(from, state, stepSize);
    return Number.isNaN(logRatio) ? undefined : { state, logRatio };
  };
  return (from, stepSize, random) => unlessDerivativeFails(propose(from, stepSize, random), log);
}
