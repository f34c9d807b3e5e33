// What the two Hamiltonian samplers have in common.
import type { Kernel } from "../../numerics/chains/metropolis.js";
import type { Random } from "../../numerics/random.js";
import type { Target } from "../target.js";
import { unlessDerivativeFails, type Log } from "./place.js";

const MAX_STEPS = 128;

/** What the caller has fixed of a path. */
export interface PathRule {
  readonly leapfrogSteps?: number;
  /** Whether the step size is tuned. */
  readonly isTuned?: boolean;
}

/**
 * In a metric that fits, the posterior is like a standard normal law, which forgets its start in the time π/2. Unless
 * the number of steps is given, the time is drawn from 1 to 2.5, so that no direction keeps returning to its start. For
 * the same reason a given number of tuned steps are shortened by a random share, of up to a half.
 */
function pathOf(
  { leapfrogSteps, isTuned }: PathRule,
  stepSize: number,
  random: Random,
): [stepSize: number, steps: number] {
  if (leapfrogSteps !== undefined) return [stepSize * (isTuned ? 1 - random.uniforms(1)[0] / 2 : 1), leapfrogSteps];
  return [stepSize, Math.min(Math.ceil((1 + 1.5 * random.uniforms(1)[0]) / stepSize), MAX_STEPS)];
}

/** A phase is a place with a momentum. */
export interface Dynamics<Phase extends { readonly place: unknown }> {
  /** `noise` is standard normal. */
  launch(place: Phase["place"], noise: Float64Array): Phase;
  energy(phase: Phase): number;
  /** Undefined if a forward solve fails, or an implicit stage is not solved. */
  step(phase: Phase, stepSize: number): Promise<Phase | undefined>;
}

/** A path that gains so much energy has had unstable steps. */
const DIVERGENT_GAIN = 1000;

/**
 * A path on which the model fails is rejected. Shorter steps would reach the same fields, so tuning judges it by the energy
 * that it had gained until then. Else the steps would shrink until the paths were too short to get anywhere.
 */
export function hamiltonianKernel<Phase extends { readonly place: unknown }>(
  target: Target,
  { launch, energy, step }: Dynamics<Phase>,
  rule: PathRule,
  log: Log,
): Kernel<Phase["place"]> {
  const failures = () => target.solves.failed + log.mishaps.failedDerivatives;
  return async (place, longest, random) => {
    const start = launch(place, random.normals(target.size));
    const [[stepSize, steps], failedBefore] = [pathOf(rule, longest, random), failures()];
    let [phase, taken] = [start, 0];
    for (; taken < steps; taken++) {
      await target.breathe?.();
      const next = await unlessDerivativeFails(step(phase, stepSize), log);
      if (!next) break;
      phase = next;
    }
    const gain = energy(phase) - energy(start);
    if (!(gain < DIVERGENT_GAIN)) log.mishaps.divergences++;
    else if (taken === steps) return { state: phase.place, logRatio: -gain };
    else if (failures() === failedBefore) log.mishaps.unsolvedStages++;
    else if (taken > 0) return { state: place, logRatio: -Infinity, tuningLogRatio: -gain };
  };
}
