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
import { stepped, truncatedCg } from "../newton-cg.js";

/** A Gaussian with the covariance RRᵀ, where R has so many columns. */
export interface Rooted {
  readonly columns: number;
  root(noise: Float64Array): Float64Array;
  rootTransposed(x: Float64Array): Float64Array;
}

export interface ControlPrior extends Rooted {
  precision(x: Float64Array): Float64Array;
}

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
  draw(random: Random): Promise<Float64Array[]>;
}

const TOLERANCE = 1e-12;

/** `observed` holds the discrepancy y_l at each trial, and α is the variance of its noise. */
export async function calibrate(
  { modes }: Design,
  observed: readonly Float64Array[],
  prior: Rooted,
  alpha: number,
): Promise<Calibration> {
  const { length: size } = observed[0];
  /** (αL + λI)⁻¹ = R(αI + λRᵀR)⁻¹Rᵀ. This is all of it but the last Rᵀ. */
  async function shifted(lambda: number, b: Float64Array): Promise<Float64Array> {
    const times = (x: Float64Array) => prior.rootTransposed(prior.root(x)).map((y, i) => alpha * x[i] + lambda * y);
    const { solution, stop } = await truncatedCg(times, b, TOLERANCE, 1000 + 20 * size);
    if (stop === "converged") return prior.root(solution);
    throw new InputError("The discrepancy cannot be fitted so closely under discrepancyPrior. Raise noiseSd.");
  }

  const mean: Float64Array[] = [];
  for (const { lambda, g } of modes)
    mean.push(await shifted(lambda, prior.rootTransposed(combination(observed, g, size))));

  // √α ν + √λ Rᵀν' has the covariance αI + λRᵀR, so the solve gives it (αL + λI)⁻¹. It is then scaled by √(α/λ).
  async function draw(random: Random): Promise<Float64Array[]> {
    const q: Float64Array[] = [];
    for (const [i, { lambda }] of modes.entries()) {
      const [own, seen] = [random.normals(prior.columns), prior.rootTransposed(random.normals(size))];
      const spread = await shifted(lambda, stepped(seen, Math.sqrt(alpha / lambda), own));
      q.push(stepped(mean[i], Math.sqrt(alpha), spread));
    }
    return q;
  }
  return { mean, draw };
}

/** A draw of δ at one control: its calibrated part, and the prior's along what no trial explored. */
export async function drawDiscrepancy(
  design: Design,
  calibration: Calibration,
  prior: Rooted,
  control: Float64Array,
  random: Random,
): Promise<Float64Array> {
  const step = stepped(control, -1, design.centre);
  const distance = Math.sqrt(Math.max(dotProduct(step, design.unexplored(step)), 0));
  const calibrated = discrepancyAt(design, await calibration.draw(random), control);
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
