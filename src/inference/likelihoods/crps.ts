import type { Distribution } from "./quantile-search.js";

/** A panel is split while its curvature adds more than this share of the score. */
const TOLERANCE = 1e-3;

/**
 * The continuous ranked probability score ∫ (P(Y ≤ x) − [x ≥ y])² dx, which for whole numbers is a sum. See Gneiting
 * and Raftery, "Strictly proper scoring rules, prediction, and estimation". Panels grow geometrically from the median
 * to two far quantiles, beyond which the integrand is taken as 0 or 1.
 */
export function crpsOf(law: Distribution, quantile: (p: number) => number, y: number): number {
  const known = new Map<number, number>();
  const below = (x: number): number => {
    const value = known.get(x) ?? law.below(x);
    known.set(x, value);
    return value;
  };
  const unit = law.discrete ? 1 : 0;
  // Where nearly all readings are 0, the score of a 0 comes from the few others.
  const upperTail = Math.max(1e-13, 1e-6 * (law.positive ? 1 - below(0) : 1));
  const low = quantile(1e-4);
  const high = quantile(1 - upperTail) + unit;
  if (high - low === Infinity) return Infinity;
  const median = quantile(0.5);
  const split = Math.min(high, Math.max(low, law.discrete ? Math.floor(y) : y));
  const breaks = new Set([low, median, split, high]);
  const spread = quantile(0.75) - median || unit || (high - low) / 1000;
  for (let gap = spread; gap < high - low; gap *= 3) breaks.add(median - gap).add(median + gap);
  const ends = [...breaks].filter((x) => x >= low && x <= high).sort((a, b) => a - b);

  const integrand = (x: number, panelStart: number): number => (below(x) - (panelStart < split ? 0 : 1)) ** 2;
  // The integral over a..b, or the sum over a..b − 1, of the line through the ends.
  const linear = (a: number, b: number): number =>
    ((b - a + unit) * integrand(a, a) + (b - a - unit) * integrand(b, a)) / 2;
  const overPanels = (rule: (a: number, b: number) => number): number =>
    ends.slice(1).reduce((sum, end, k) => sum + rule(ends[k], end), 0);
  const outside = Math.max(0, low - y, y - high);
  // A reading between whole numbers changes the integrand within one unit.
  const fraction = y > low && y < high ? (y - split) * (2 * below(split) - 1) : 0;
  const allowed = TOLERANCE * (outside + overPanels(linear));
  const adaptive = (a: number, b: number): number => {
    const middle = law.discrete ? Math.floor((a + b) / 2) : (a + b) / 2;
    if (middle <= a || middle >= b) return linear(a, b);
    const [first, inner, last] = [a, middle, b].map((x) => integrand(x, a));
    const length = b - a;
    // What the parabola through the three points adds to the line.
    const bend = (((inner - first) / (middle - a) - (last - inner) / (b - middle)) * (length * length - unit)) / 6;
    const settled = Math.abs(bend) <= allowed && Math.abs(last - first) * length <= 100 * allowed;
    return settled ? linear(a, b) + bend : adaptive(a, middle) + adaptive(middle, b);
  };
  return outside + fraction + overPanels(adaptive);
}
