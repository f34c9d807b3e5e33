// How a discrepancy changes the objective's gradient at the cheap optimum. The optimum then moves by −H⁻¹b (Hart and van
// Bloemen Waanders, section 3.5 and equation 4.1).
import type { Random } from "../../numerics/random.js";
import { dotProduct, normOf } from "../../numerics/small-matrix.js";
import { stepped } from "../newton-cg.js";
import { discrepancyAt, drawCoefficients, type Breathing, type Calibration, type Design } from "./calibration.js";
import type { Reduced } from "./cheap-optimum.js";
import type { Study } from "./study.js";

export interface GradientChange {
  mean(): Promise<Float64Array>;
  draw(random: Random): Promise<Float64Array>;
}

export function gradientChange(
  { stateGradient, pull }: Pick<Reduced, "stateGradient" | "pull">,
  design: Design,
  calibration: Calibration,
  priors: Pick<Study, "controls" | "states">,
  pace?: Breathing,
): GradientChange {
  /** b = S̃_zᵀ ∇_uu J δ(z̄) + Σ (jᵀq_i) Γ⁻¹w_i */
  const changeBy = async (q: readonly Float64Array[]) =>
    design.modes.reduce(
      (b, { slope }, i) => stepped(b, dotProduct(stateGradient, q[i]), slope),
      await pull(discrepancyAt(design, q, design.centre)),
    );
  /** √(jᵀL⁻¹j) */
  const deviation = normOf(priors.states.rootTransposed(stateGradient));
  return {
    mean: () => changeBy(calibration.mean),
    async draw(random) {
      const step = priors.controls.root(random.normals(priors.controls.columns));
      const q = await drawCoefficients(design, calibration, priors.states, random, pace);
      return stepped(await changeBy(q), deviation, design.unexplored(step));
    },
  };
}
