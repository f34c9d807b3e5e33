import { joinArrays } from "../../numerics/arrays.js";
import type { Point } from "../point.js";

/** Points in a few flat arrays, which are quick to send and to store. Positions may differ in length. */
export interface Particles {
  readonly lengths: Int32Array;
  readonly positions: Float64Array;
  readonly logLikelihoods: Float64Array;
  readonly values: Float64Array;
}

export const packed = (points: readonly Point[]): Particles => ({
  lengths: Int32Array.from(points.map(({ position }) => position.length)),
  positions: joinArrays(points.map(({ position }) => position)),
  logLikelihoods: Float64Array.from(points.map(({ logLikelihood }) => logLikelihood)),
  values: joinArrays(points.map(({ values }) => values)),
});

export function unpacked({ lengths, positions, logLikelihoods, values }: Particles): Point[] {
  const [points, outputs]: [Point[], number] = [[], values.length / lengths.length];
  for (let i = 0, at = 0; i < lengths.length; i++)
    points.push({
      position: positions.subarray(at, (at += lengths[i])),
      logLikelihood: logLikelihoods[i],
      values: values.subarray(i * outputs, (i + 1) * outputs),
    });
  return points;
}
