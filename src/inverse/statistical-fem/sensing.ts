// What sensors see of a covariance, in blocks of solves between which the event loop can turn.
import { runsOf } from "../../fields/block-field.js";
import type { Interpolation } from "../../mesh/interpolation.js";
import { readingsOf } from "../models/products.js";

/** Is told what share of a stage is done, and lets the event loop turn. It throws if the run has been stopped. */
export type Pause = (done: number) => Promise<void>;

/** Blocks of so many vectors of this size: small, but wide enough for the dense kernels. */
export const blocksOf = (count: number, size: number) => runsOf(count, size, Math.max(2 ** 19, 8 * size));

/** The same sensors on each component in turn. */
export function onComponents(
  { width, nodes, weights }: Interpolation,
  components: number,
  size: number,
): Interpolation {
  const length = components * nodes.length;
  return {
    width,
    nodes: Int32Array.from({ length }, (_, p) => nodes[p % nodes.length] + size * Math.floor(p / nodes.length)),
    weights: Float64Array.from({ length }, (_, p) => weights[p % nodes.length]),
  };
}

/** PCPᵀ. If `cross` is given, it receives CPᵀ. */
export async function seenCovariance(
  sensors: Interpolation,
  { size, applyCovariance }: { readonly size: number; applyCovariance(vectors: Float64Array): Float64Array },
  pause: Pause,
  cross?: Float64Array,
): Promise<Float64Array> {
  const { width, nodes, weights } = sensors;
  const all = nodes.length / width;
  const seen = new Float64Array(all * all);
  for (const { first, count } of blocksOf(all, size)) {
    await pause(first / all);
    const spikes = new Float64Array(size * count);
    for (let p = first * width; p < (first + count) * width; p++)
      spikes[(Math.floor(p / width) - first) * size + nodes[p]] += weights[p];
    const columns = applyCovariance(spikes);
    cross?.set(columns, first * size);
    for (let k = 0; k < count; k++) seen.set(readingsOf(sensors, columns.subarray(k * size)), (first + k) * all);
  }
  return seen;
}
