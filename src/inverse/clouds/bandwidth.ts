// T(ε) = Σ exp(−|x_i − x_j|²/4ε) over each point's nearest grows like ε^(d/2) where the kernel sees a manifold of dimension d,
// and more slowly where it sees single points or runs out of neighbours.
import type { Neighbours } from "../../mesh/neighbours.js";
import { rangeOf } from "../../numerics/arrays.js";

/** d log T / d log ε */
export function slopeAt(nearest: readonly Neighbours[], bandwidth: number): number {
  let [sum, moment] = [0, 0];
  for (const { squaredDistance } of nearest) {
    for (let k = 0; k < squaredDistance.length; k++) {
      const exponent = squaredDistance[k] / (4 * bandwidth);
      if (exponent > 40) break;
      const weight = Math.exp(-exponent);
      sum += weight;
      moment += weight * exponent;
    }
  }
  return moment / sum;
}

/** The slope may pass d/2 by this factor. What lifts it further is curvature, which biases the operator. */
const OVERSHOOT = 1.005;

/**
 * The ε of the greatest slope, to about 4%: a scan by doubling, and then ever smaller steps about the best. If the neighbours
 * reach round a bend, the peak overshoots, and ε is lowered until the slope no longer does.
 */
export function steepestBandwidth(nearest: readonly Neighbours[]): number {
  const [least] = rangeOf(nearest.map(({ squaredDistance }) => squaredDistance[1]));
  const [, most] = rangeOf(nearest.map(({ squaredDistance }) => squaredDistance[squaredDistance.length - 1]));
  let [best, peak] = [least, -1];
  function attempt(bandwidth: number): void {
    const slope = slopeAt(nearest, bandwidth);
    if (slope > peak) [best, peak] = [bandwidth, slope];
  }
  for (let bandwidth = least / 8; bandwidth < most; bandwidth *= 2) attempt(bandwidth);
  for (let ratio = Math.SQRT2; ratio > 1.03; ratio = Math.sqrt(ratio)) [best / ratio, best * ratio].forEach(attempt);
  const limit = (OVERSHOOT * Math.max(1, Math.round(2 * peak))) / 2;
  while (slopeAt(nearest, best) > limit) best /= 1.2;
  return best;
}
