// Newton's method finds the optimum with a wrong Hessian too, but the update is then wrong. So along the update the Hessian
// is compared with differences of the gradient.
import { normOf } from "../../numerics/small-matrix.js";
import { short } from "../../words.js";
import type { Inversion } from "../inversion.js";
import { stepped } from "../newton-cg.js";
import { soundSite } from "../target.js";
import { costAt, reducedAt, solveHessian } from "./cheap-optimum.js";
import type { Posterior } from "./optima.js";
import { studyOf } from "./study.js";

/** Shares of the update. The two differences disagree by about their own error, whether of truncation or of noise. */
const [LONG_STEP, SHORT_STEP] = [0.03, 0.01];

/** The share of the update by which it may be off without a warning. */
const TOLERATED = 0.01;

export async function hessianWarnings(inversion: Inversion, { centre, tolerance }: Posterior, optimum: Float64Array) {
  const [{ target }, update] = [inversion, stepped(optimum, -1, centre)];
  const { objective } = studyOf(target);

  async function solveAt(step: number) {
    await inversion.breathe();
    const site = await target.at(stepped(centre, step, update));
    if (!site || !Number.isFinite(costAt(site, objective))) return undefined;
    return { state: site.value, gradient: await reducedAt(site, objective).gradient() };
  }
  /** Undefined if a solve fails, or the step is too short for the solver to notice. */
  async function differenceBy(step: number): Promise<Float64Array | undefined> {
    const [above, below] = [await solveAt(step), await solveAt(-step)];
    if (!above || !below || above.state.every((value, i) => value === below.state[i])) return undefined;
    return above.gradient.map((value, i) => (value - below.gradient[i]) / (2 * step));
  }
  const [rough, fine] = [await differenceBy(LONG_STEP), await differenceBy(SHORT_STEP)];
  if (!rough || !fine) return [];

  const reduced = reducedAt(await soundSite(target, centre, "the cheap optimum"), objective);
  /** How far the update moves if the gradient's change is x in place of y, as a share of it. */
  const effectOf = async (x: Float64Array, y: Float64Array) =>
    normOf(await solveHessian(objective, reduced, stepped(x, -1, y), tolerance, inversion)) / normOf(update);
  const error = await effectOf(fine, await reduced.hessian(update, true));
  if (error <= TOLERATED || error <= 5 * (await effectOf(fine, rough))) return [];
  return [
    `The second derivatives disagree with differences of the gradient, by ${short(100 * error, 2)}% of the update, so it and its draws are wrong. Test the model's jvp and hvp, and the objective's two hessians.`,
  ];
}
