// The sigma and the range of the mismatch that make the readings most probable. A range takes solves, and a sigma none, so
// the best sigma is found for each range.
import type { Simplices } from "../../mesh/simplices.js";
import { rangeOf } from "../../numerics/arrays.js";
import { maximiseBetween } from "../../numerics/interval-search.js";
import { short } from "../../words.js";
import type { Evidence } from "./evidence.js";

/** A checkpoint holds these. Changing them needs a new version of its format, and a migration. */
export interface RangeFit {
  readonly range: number;
  readonly logLikelihood: number;
}

export interface MismatchSearch {
  readonly mesh: Simplices;
  readonly evidence: Evidence;
  readonly noiseSd: number;
  /** What is not to be learnt. */
  readonly given: { readonly sigma?: number; readonly range?: number };
  /** The covariance of one component's mismatch at the sensors, for a sigma of 1. */
  unitCovariance(range: number): Promise<Float64Array>;
  report(message: string, fraction: number): void;
  breathe(): Promise<void>;
}

/** The ranges that a mesh can tell apart: from its cells' mean width to ten times its own. */
function rangesOf({ vertices, measure, dimension }: Simplices): [least: number, most: number] {
  const sides = [0, 1, 2]
    .map((axis) => rangeOf(vertices.filter((_, p) => p % 3 === axis)))
    .map(([least, most]) => most - least);
  return [(measure.reduce((sum, own) => sum + own) / measure.length) ** (1 / dimension), 10 * Math.hypot(...sides)];
}

/** S, for so many readings: each component has a mismatch of its own, and each reading an error. */
function errorOf(unit: Float64Array, count: number, sigma: number, noiseSd: number): Float64Array {
  const [error, sensors] = [new Float64Array(count * count), Math.sqrt(unit.length)];
  for (let j = 0; j < count; j++) {
    const own = j % sensors;
    for (let i = 0; i < sensors; i++) error[j * count + j - own + i] = sigma ** 2 * unit[own * sensors + i];
    error[j * (count + 1)] += noiseSd ** 2;
  }
  return error;
}

/** `fits` holds the ranges that have been tried, and gains the others. */
export async function learnMismatch(search: MismatchSearch, fits: RangeFit[]) {
  const { evidence, noiseSd, given } = search;
  const [ranges, mostSigma] = [rangesOf(search.mesh), 1000 * Math.max(evidence.spread, noiseSd)];

  async function fitAt(range: number) {
    const unit = await search.unitCovariance(range);
    const errorAt = (sigma: number) => errorOf(unit, evidence.innovation.length, sigma, noiseSd);
    const valueAt = (sigma: number) => search.breathe().then(() => evidence.logLikelihood(errorAt(sigma)));
    const sigma =
      given.sigma ?? (await maximiseBetween(valueAt, [noiseSd / 100, mostSigma], { spacing: 30, tolerance: 1e-3 }));
    return { sigma, range, error: errorAt(sigma), logLikelihood: await valueAt(sigma), valueAt };
  }
  async function profile(range: number, done: number): Promise<number> {
    search.report(`Learning the mismatch: range ${short(range)}`, done);
    let fit = fits.find((earlier) => Math.abs(earlier.range / range - 1) < 1e-9);
    if (!fit) fits.push((fit = { range, logLikelihood: (await fitAt(range)).logLikelihood }));
    return fit.logLikelihood;
  }
  const { valueAt, ...best } = await fitAt(
    given.range ?? (await maximiseBetween(profile, ranges, { spacing: 5, tolerance: 0.01 })),
  );

  const { sigma, range, logLikelihood } = best;
  const warnings: string[] = [];
  if (given.sigma === undefined && sigma < noiseSd / 10)
    warnings.push(
      `The mismatch's sigma, ${short(sigma)}, is lost in the noise. The model explains the data, and the range means nothing.`,
    );
  else if (given.sigma === undefined && !((await valueAt(1.1 * sigma)) <= logLikelihood))
    warnings.push(
      `The mismatch's sigma could not be raised beyond ${short(sigma)}. Raise noiseSd, or give a shorter range.`,
    );
  else if (given.range === undefined && ranges.some((bound) => Math.abs(range / bound - 1) < 0.05))
    warnings.push(
      `The mismatch's range ended at its bound, ${short(range)}. The sensors cannot tell it: add some, or give a range.`,
    );
  return { ...best, warnings };
}
