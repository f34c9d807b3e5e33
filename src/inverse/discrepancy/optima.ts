// The posterior of the optimum: z = z̄ − H⁻¹b, for the mean or a draw of the gradient's change b.
import { selectKernels } from "../../dense/select.js";
import { PURPOSE, randomOf } from "../../numerics/random.js";
import { stepped } from "../newton-cg.js";
import { soundSite, type Target } from "../target.js";
import { designOf, type Breathing, type Calibration } from "./calibration.js";
import { reducedAt, solveHessian } from "./cheap-optimum.js";
import { gradientChange } from "./sensitivity.js";
import { LANE, studyOf } from "./study.js";

/** Plain data, which workers get. */
export interface Posterior {
  readonly centre: Float64Array;
  readonly trials: readonly Float64Array[];
  readonly calibration: Calibration;
  /** Of the solves with H. */
  readonly tolerance: number;
}

export async function optimaOf(target: Target, posterior: Posterior, pace?: Breathing) {
  const [study, { centre, trials, calibration, tolerance }] = [studyOf(target), posterior];
  const reduced = reducedAt(await soundSite(target, centre, "the cheap optimum"), study.objective);
  const design = designOf(centre, trials, study.controls, selectKernels());
  const change = gradientChange(reduced, design, calibration, study, pace);
  const movedBy = async (b: Float64Array) =>
    stepped(centre, -1, await solveHessian(study.objective, reduced, b, tolerance, pace));
  return {
    mean: async () => movedBy(await change.mean()),
    draw: async (seed: number, draw: number) =>
      movedBy(await change.draw(randomOf({ seed, purpose: PURPOSE.field, draw }, LANE.optimum))),
  };
}

export interface OptimumDraws {
  readonly posterior: Posterior;
  readonly seed: number;
  readonly first: number;
  readonly count: number;
}

export async function drawOptima(target: Target, { posterior, seed, first, count }: OptimumDraws) {
  const [{ draw }, draws] = [await optimaOf(target, posterior), new Array<Float64Array>()];
  for (let k = first; k < first + count; k++) draws.push(await draw(seed, k));
  return draws;
}

export const optimumDraws = { module: import.meta.url, name: "drawOptima" };
