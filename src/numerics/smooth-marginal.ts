/** A distribution on the line. */
export interface Marginal {
  /** Ascending points that leave out about a ten-thousandth of the mass on each side. */
  readonly x: number[];
  /** The density there, which the trapezoidal rule integrates to 1. */
  readonly density: number[];
  /** For 0 < p < 1. Beyond the points the tails are continued as exponential ones. */
  readonly quantile: (p: number) => number;
}

const POINTS = 61;
const LARGEST_LOGIT = 9;
const logit = (p: number) => Math.log(p / (1 - p));
const logistic = (l: number) => 1 / (1 + Math.exp(-l));

/** The broken line through points with ascending `xs`, continued straight beyond its ends. */
function interpolate(xs: readonly number[], ys: readonly number[], x: number): number {
  let [low, high] = [0, xs.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] > x) high = middle;
    else low = middle;
  }
  return ys[low] + ((ys[high] - ys[low]) * (x - xs[low])) / (xs[high] - xs[low]);
}

/**
 * The distribution of weighted values. What is smoothed is the quantile Q as a function of l = logit p, which is nearly
 * straight in the middle and in an exponential tail, and stays ascending under a Gaussian kernel; so one bandwidth
 * serves a sharp peak and a long tail alike. The density is p(1 − p)/Q′(l).
 */
export function smoothMarginal(values: readonly number[], weights: readonly number[]): Marginal {
  const order = values.map((_, i) => i).sort((a, b) => values[a] - values[b]);
  const sorted = order.map((i) => values[i]);
  let mass = 0;
  const below = order.map((i) => (mass += weights[i]) - weights[i] / 2);
  // The outer halves of the extreme weights need some room, or the density would be infinite at a hard edge.
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  const room = (most - least) / sorted.length;
  const [masses, places] = [
    [0, ...below, mass],
    [least - room, ...sorted, most + room],
  ];
  const rough = (l: number) => interpolate(masses, places, mass * logistic(l));
  const offsets = Array.from({ length: 65 }, (_, i) => (i - 32) / 8);
  const kernel = offsets.map((z) => Math.exp((-z * z) / 2));
  const total = kernel.reduce((a, b) => a + b);
  // Draws are scarcer in the tails, so the kernel widens there.
  const smooth = (l: number) => {
    const bandwidth = 0.28 * Math.sqrt(1 + (l / 6) ** 2);
    return offsets.reduce((sum, z, i) => sum + kernel[i] * rough(l + bandwidth * z), 0) / total;
  };
  const logits = Array.from(
    { length: POINTS },
    (_, i) => (LARGEST_LOGIT * Math.sinh(2 * ((2 * i) / (POINTS - 1) - 1))) / Math.sinh(2),
  );
  const x = logits.map(smooth);
  const heights = logits.map((l) => (0.4 * logistic(l) * logistic(-l)) / (smooth(l + 0.2) - smooth(l - 0.2)));
  const area = heights.reduce((sum, h, i) => (i === 0 ? 0 : sum + ((h + heights[i - 1]) * (x[i] - x[i - 1])) / 2), 0);
  return { x, density: heights.map((height) => height / area), quantile: (p) => interpolate(logits, x, logit(p)) };
}
