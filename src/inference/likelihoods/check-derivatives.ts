import { short } from "../../words.js";
import type { Family } from "./family.js";

/**
 * f′(x) by differences of fourth order, if it contradicts `claimed`. The length over which f changes is unknown, so many
 * steps are tried. The claim stands if any of them confirms it, or if it lies within the error of the steadiest.
 */
function contradiction(f: (x: number) => number, x: number, claimed: number, allowed: number): number | undefined {
  const central = (h: number): number => (f(x + h) - f(x - h)) / (x + h - (x - h));
  const refined = (h: number): number => (4 * central(h) - central(2 * h)) / 3;
  const shortest = Math.max(1e-7, 1e-14 * Math.abs(x));
  let best = { slope: NaN, error: Infinity, share: Infinity };
  for (let h = Math.max(0.25, Math.abs(x) / 400); h > shortest; h /= 3) {
    const slope = refined(h);
    if (Math.abs(claimed - slope) <= allowed) return undefined;
    const spread = Math.abs(slope - refined(0.6 * h)) + Math.abs(slope - refined(1.7 * h));
    const error = spread + (4 * Number.EPSILON * Math.abs(f(x))) / h;
    const share = error / (Math.abs(slope) + allowed);
    if (share < best.share) best = { slope, error, share };
    // Shorter steps would agree only because rounding hides the change.
    if (f(x + h / 5) === f(x)) break;
  }
  // At a kink the slopes on both sides are right.
  const kink = Math.abs(f(x + shortest) - 2 * f(x) + f(x - shortest)) / shortest;
  return Math.abs(claimed - best.slope) > allowed + 10 * best.error + kink ? best.slope : undefined;
}

/** Compares each derivative by η with differences of the one before it. Describes the first that is wrong, if any is. */
export function checkDerivatives(
  family: Family,
  values: readonly number[],
  y: number,
  eta: number,
  trials: number,
): string | undefined {
  const law = family.at(values);
  const termsAt = (at: number): Float64Array => {
    const terms = new Float64Array(4);
    law.terms(y, at, trials, terms);
    return terms;
  };
  const given = termsAt(eta);
  const names = ["log density", "first derivative", "second derivative", "third derivative"];
  const finding = (order: number): string =>
    `The likelihood ${family.name} gives ${short(given[order], 7)} as its ${names[order]} at y = ${y} and eta = ${short(eta, 6)}`;
  const broken = given.findIndex((value) => !Number.isFinite(value));
  if (broken >= 0) return `${finding(broken)}, where it must be a finite number.`;
  for (let order = 1; order <= 3; order++) {
    // A derivative that happens to be near 0 is judged against the size that the curvature gives it.
    const size = Math.abs(given[order]) + Math.abs(given[2]) ** (Math.min(order, 2) / 2);
    const slope = contradiction((at) => termsAt(at)[order - 1], eta, given[order], 1e-5 * size + 1e-12);
    if (slope !== undefined) {
      return `${finding(order)}, but differences of its ${names[order - 1]} give ${short(slope, 7)}.`;
    }
  }
  return undefined;
}
