// One step's most probable forcing sd ρ and noise sd σ. The innovation is N(0, PPᵀ + ρ²QQᵀ + σ²I), where P and Q are what
// the readings see of the carried and of the forced vectors. In a given unit, the priors are N(1, 1) and
// N(0, 1), cut off at 0.
import type { Kernels } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import { nelderMead } from "../../numerics/nelder-mead.js";
import { dotProduct, type Vector } from "../../numerics/small-matrix.js";
import { short } from "../../words.js";
import type { Seen } from "./readings.js";

export type Estimated = "forcingSd" | "noiseSd";

/** Factors on the forcing's and the noise's sd as they were given. */
export interface Scales {
  readonly forcing: number;
  readonly noise: number;
  readonly warnings: readonly string[];
}

export const AS_GIVEN: Scales = { forcing: 1, noise: 1, warnings: [] };

/** σ's lower bound, as a share of the innovations' size. Woodbury's identity loses the digits of its square. */
const LEAST_NOISE = 1e-4;

/** The first `carried` rows of the root are P's, and the others are Q's times `givenSd`. */
export function mostProbableScales(
  kernels: Kernels,
  { innovation, root }: Seen,
  carried: number,
  { givenSd, unit, estimated }: { givenSd: number; unit: number; estimated: readonly Estimated[] },
): Scales {
  const { rows: order, columns: count } = root;
  const gram = productOf(kernels, root, false, root, true).data;
  const projected = productOf(kernels, root, false, matrix(count, 1, innovation)).data;
  const squares = dotProduct(innovation, innovation);
  const [fitsForcing, fitsNoise] = [estimated.includes("forcingSd"), estimated.includes("noiseSd")];
  const usualNoise = fitsNoise ? Math.sqrt(squares / count) || Number.EPSILON : 1;
  let reach = 0;
  for (let j = carried; j < order; j++) reach += gram[j * (order + 1)];
  /** The ρ at which the forcing starts to show above the noise. */
  const visible = (givenSd * usualNoise) / Math.sqrt(reach);

  // Folding ρ at 0 and clamping σ bound the search.
  const scalesAt = (x: Vector) => ({
    forcing: fitsForcing ? (Math.abs(x[0]) * Math.min(visible, unit)) / givenSd : 1,
    noise: fitsNoise ? usualNoise * Math.max(LEAST_NOISE, Math.exp(x[x.length - 1] / 4)) : 1,
  });
  const [inner, side, weights] = [matrix(order, order), matrix(1, order), new Float64Array(order)];
  function logPosterior(x: Vector): number {
    const { forcing, noise } = scalesAt(x);
    weights.fill(1 / noise, 0, carried).fill(forcing / noise, carried);
    for (let j = 0; j < order; j++) {
      for (let i = j, p = j * (order + 1); i < order; i++, p++) inner.data[p] = weights[i] * weights[j] * gram[p];
      inner.data[j * (order + 1)] += 1;
      side.data[j] = weights[j] * projected[j];
    }
    if (order > 0 && kernels.potrf(inner) >= 0) return -Infinity;
    if (order > 0) kernels.trsm(inner, true, side);
    let value = -count * Math.log(noise) - (squares - dotProduct(side.data, side.data)) / (2 * noise ** 2);
    for (let j = 0; j < order; j++) value -= Math.log(inner.data[j * (order + 1)]);
    return (
      value - (fitsForcing ? ((forcing * givenSd) / unit - 1) ** 2 / 2 : 0) - (fitsNoise ? (noise / unit) ** 2 / 2 : 0)
    );
  }

  const { x, stop } = nelderMead(logPosterior, [...(fitsForcing ? [1] : []), ...(fitsNoise ? [0] : [])], 1e-3, 400);
  const found = scalesAt(x);
  const warnings: string[] = [];
  if (stop !== "converged") warnings.push("The search for this step's sds did not converge. Give them instead.");
  if (fitsNoise && found.noise <= 1.01 * LEAST_NOISE * usualNoise)
    warnings.push(
      `The noise's sd fell to its bound, ${short(found.noise)}: ${count} readings are too few to tell it. Give a noiseSd.`,
    );
  if (fitsForcing && visible > unit)
    warnings.push(
      `The readings hardly see the forcing, so its sd, ${short(found.forcing * givenSd)}, comes from the prior. Do not estimate it.`,
    );
  // The prior lowers σ by a share of about σ²/(2·count).
  if (fitsNoise && (found.noise / unit) ** 2 > 0.1 * count)
    warnings.push(`The noise's sd, ${short(found.noise)}, is held down by its prior. Give a noiseSd.`);
  if (fitsForcing && found.forcing * givenSd > 3 * unit)
    warnings.push(
      `The forcing's sd, ${short(found.forcing * givenSd)}, is held down by its prior. Do not estimate it.`,
    );
  return { ...found, warnings };
}
