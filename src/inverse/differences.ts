// Compares a claimed derivative with central differences, and tells how well those differences know it.
import { dotProduct, normOf } from "../numerics/small-matrix.js";
import { stepped } from "./newton-cg.js";

/** A function's values at ± a step along one direction. */
export interface Sides {
  readonly step: number;
  readonly ahead: Float64Array;
  readonly behind: Float64Array;
}

export interface Comparison {
  /** Relative, at the step that agrees best. */
  readonly error: number;
  /** How near the differences of two successive steps come to each other. No smaller error can be seen. */
  readonly blur: number;
  /** The order of Taylor's remainder, or NaN if that vanishes. */
  readonly slope: number;
  /** The claim over the truth, if it is a multiple of it. */
  readonly factor?: number;
}

const distance = (a: Float64Array, b: Float64Array) => normOf(stepped(a, -1, b));

/** Relative to the longer of the two, or to `floor`. */
export function gapOf(a: Float64Array, b: Float64Array, floor = 0): number {
  const gap = distance(a, b) / Math.max(normOf(a), normOf(b), floor, Number.MIN_VALUE);
  return Number.isNaN(gap) ? Infinity : gap;
}

function slopeOf(centre: Float64Array, claimed: Float64Array, sides: readonly Sides[]): number {
  const [long, short] = sides
    .map(({ step, ahead }) => ({ step, remainder: distance(ahead, stepped(centre, step, claimed)) }))
    .filter(({ step, remainder }) => step >= 1e-4 && remainder > 1e-11 * normOf(centre))
    .slice(-2);
  return short ? Math.log(long.remainder / short.remainder) / Math.log(long.step / short.step) : NaN;
}

/** The steps fall, and there are two or more. `floor` is the size below which a derivative counts as 0. */
export function differencesOf(sides: readonly Sides[], floor = 0) {
  const all = sides.map(({ step, ahead, behind }) => stepped(ahead, -1, behind).map((value) => value / (2 * step)));
  // Steps that rounding swallows whole would agree with each other.
  const differences = all.filter((difference, k) => k < 2 || normOf(difference) > 0);
  const blurs = differences.slice(1).map((difference, k) => gapOf(difference, differences[k], floor));
  const blur = Math.min(...blurs);
  return { differences, blur, steadiest: differences[blurs.indexOf(blur) + 1] };
}

export function compared(centre: Float64Array, claimed: Float64Array, sides: readonly Sides[], floor = 0): Comparison {
  const { differences, blur, steadiest } = differencesOf(sides, floor);
  const factor = dotProduct(claimed, steadiest) / dotProduct(steadiest, steadiest);
  const multiple = steadiest.map((value) => factor * value);
  const isMultiple = claimed.length > 1 && gapOf(claimed, multiple) < gapOf(claimed, steadiest) / 100;
  return {
    error: Math.min(...differences.map((difference) => gapOf(difference, claimed, floor))),
    blur,
    slope: slopeOf(centre, claimed, sides),
    factor: isMultiple ? factor : undefined,
  };
}
