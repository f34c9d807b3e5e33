// The posterior of an affine discrepancy δ(z) between two solvers, given its values at a few controls (Hart and van Bloemen
// Waanders, "Hyper-differential sensitivity analysis with respect to model discrepancy: calibration and optimal solution
// updating", section 3). With Γ the controls' covariance, δ(z) and δ(z') have the prior covariance
// (1 + (z − z̄)ᵀΓ⁻¹(z' − z̄)) L⁻¹, so no coefficient of δ is ever stored.
import type { Kernels } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { combination } from "../../numerics/arrays.js";
import type { Random } from "../../numerics/random.js";
import { choleskyRows, dotProduct, invertDefinite, apply, square } from "../../numerics/small-matrix.js";
import type { Inversion } from "../inversion.js";
import { stepped, truncatedCg } from "../newton-cg.js";
import type { ControlPrior, Rooted, StatePrior } from "./study.js";

/** On the calling thread, whose event loop must turn. */
export type Breathing = Pick<Inversion, "breathe">;

/** What follows from the trial controls alone. */
export interface Design {
  /** z̄, which is the first trial. */
  readonly centre: Float64Array;
  /** For each eigenpair (λ, g) of G, falling: e = Σ g_l and Γ⁻¹w = Γ⁻¹ Σ g_l (z_l − z̄). */
  readonly modes: readonly { lambda: number; g: Float64Array; e: number; slope: Float64Array }[];
  /** Γ⁻¹ times the part of a step that the trials' steps do not span. */
  unexplored(step: Float64Array): Float64Array;
}

/** A step is dependent if less than this share of its square lies outside the earlier ones. */
const DEPENDENT = 1e-10;

export function designOf(
  centre: Float64Array,
  further: readonly Float64Array[],
  prior: ControlPrior,
  kernels: Kernels,
): Design {
  const steps = further.map((control) => stepped(control, -1, centre));
  const pulled = steps.map((step) => prior.precision(step));
  const gram = square(steps.length, (k, l) => dotProduct(steps[k], pulled[l]));
  const lost = steps.findIndex((step) => dotProduct(step, step) <= DEPENDENT ** 2 * dotProduct(centre, centre));
  const independent = lost >= 0 ? lost : choleskyRows(gram, DEPENDENT).length;
  if (independent < steps.length)
    throw new InputError(
      `trials[${independent}] adds no new direction from the cheap optimum, which is always tried first. Leave it out.`,
    );

  const count = steps.length + 1;
  const entries = square(count, (k, l) => 1 + (k > 0 && l > 0 ? gram[k - 1][l - 1] : 0));
  const { values, vectors } = kernels.eigen(matrix(count, count, Float64Array.from(entries.flat())));
  if (!(values[0] > 1e-14 * values[count - 1]))
    throw new InputError("The trials' steps are far too long or too short for controlPrior. Bring them to its scale.");
  const modes = Array.from(values, (lambda, i) => {
    const from = vectors.offset + i * vectors.stride;
    const g = vectors.data.slice(from, from + count);
    return { lambda, g, e: g.reduce((a, b) => a + b), slope: combination(pulled, g.subarray(1), centre.length) };
  });
  const inverse = invertDefinite(gram);
  function unexplored(step: Float64Array): Float64Array {
    const overlaps = pulled.map((one) => dotProduct(one, step));
    return prior.precision(stepped(step, -1, combination(steps, apply(inverse, overlaps), centre.length)));
  }
  return { centre, modes: modes.reverse(), unexplored };
}

/** δ(z) = Σ c_i(z) q_i, with c_i(z) = e_i + w_iᵀΓ⁻¹(z − z̄). */
export function discrepancyAt({ centre, modes }: Design, q: readonly Float64Array[], control: Float64Array) {
  const step = stepped(control, -1, centre);
  const weights = modes.map(({ e, slope }) => e + dotProduct(slope, step));
  return combination(q, weights);
}

export interface Calibration {
  /** The q_i. */
  readonly mean: readonly Float64Array[];
  /** The variance of the noise in each entry of a discrepancy. */
  readonly alpha: number;
}

const TOLERANCE = 1e-12;

/** (αI + λRᵀR)⁻¹b, which serves since (αL + λI)⁻¹ = R(αI + λRᵀR)⁻¹Rᵀ. */
async function solveShifted(prior: StatePrior, alpha: number, lambda: number, b: Float64Array, pace?: Breathing) {
  async function times(x: Float64Array): Promise<Float64Array> {
    await pace?.breathe();
    return prior.rootTransposed(prior.root(x)).map((y, i) => alpha * x[i] + lambda * y);
  }
  const inverse = prior.shiftedInverse?.(alpha, lambda);
  const { solution, stop } = await truncatedCg(times, b, TOLERANCE, 1000 + 20 * prior.size, inverse);
  if (stop === "converged") return solution;
  throw new InputError("The discrepancy cannot be fitted so closely under discrepancyPrior. Raise noiseSd.");
}

/** `observed` holds the discrepancy y_l at each trial. `surprise` is their root mean square, in deviations of the prior. */
export async function calibrate(
  { modes }: Design,
  observed: readonly Float64Array[],
  prior: StatePrior,
  alpha: number,
  pace?: Breathing,
): Promise<{ calibration: Calibration; surprise: number }> {
  const mean: Float64Array[] = [];
  let squares = 0;
  for (const { lambda, g } of modes) {
    const y = combination(observed, g, prior.size);
    const x = await solveShifted(prior, alpha, lambda, prior.rootTransposed(y), pace);
    const q = prior.root(x);
    const missed = stepped(y, -lambda, q);
    // yᵀ(αI + λL⁻¹)⁻¹y, without cancellation.
    squares += dotProduct(missed, missed) / alpha + lambda * dotProduct(x, x);
    mean.push(q);
  }
  return { calibration: { mean, alpha }, surprise: Math.sqrt(squares / (modes.length * prior.size)) };
}

/** A draw of the q_i. Each has the covariance (α/λ)(αL + λI)⁻¹, since √α ν + √λ Rᵀν' has αI + λRᵀR. */
export async function drawCoefficients(
  { modes }: Design,
  { mean, alpha }: Calibration,
  prior: StatePrior,
  random: Random,
  pace?: Breathing,
): Promise<Float64Array[]> {
  const q: Float64Array[] = [];
  for (const [i, { lambda }] of modes.entries()) {
    const [own, seen] = [random.normals(prior.columns), prior.rootTransposed(random.normals(prior.size))];
    const spread = await solveShifted(prior, alpha, lambda, stepped(seen, Math.sqrt(alpha / lambda), own), pace);
    q.push(stepped(mean[i], Math.sqrt(alpha), prior.root(spread)));
  }
  return q;
}

/** A draw of δ at one control: its calibrated part, and the prior's along what no trial explored. */
export async function drawDiscrepancy(
  design: Design,
  calibration: Calibration,
  prior: StatePrior,
  control: Float64Array,
  random: Random,
  pace?: Breathing,
): Promise<Float64Array> {
  const step = stepped(control, -1, design.centre);
  const distance = Math.sqrt(Math.max(dotProduct(step, design.unexplored(step)), 0));
  const calibrated = discrepancyAt(design, await drawCoefficients(design, calibration, prior, random, pace), control);
  return stepped(calibrated, distance, prior.root(random.normals(prior.columns)));
}

/** z = z̄ + Γ^½ω, and δ(z) = √(1 + ωᵀω) L^−½ω' (algorithm 4.1). */
export function drawPrior(centre: Float64Array, controls: Rooted, states: Rooted, random: Random) {
  const omega = random.normals(controls.columns);
  const scale = Math.sqrt(1 + dotProduct(omega, omega));
  return {
    control: stepped(centre, 1, controls.root(omega)),
    discrepancy: states.root(random.normals(states.columns)).map((value) => scale * value),
  };
}
