import Flatbush from "flatbush";
import { distance, dot, isFlat, meanPoint, norm, pointAt, tangents, unit, type Vector } from "./mesh.js";

const NEIGHBOURS = 8;

/**
 * What interpolates values at scattered points, continuously and within their range: Shepard's weights on the nearest
 * few, which fall to 0 at the next (Franke and Nielson, "Smooth interpolation of large sets of scattered data").
 */
export function scatteredInterpolant(points: Float64Array, values: Float64Array): (point: Vector) => number {
  const middle = meanPoint(points);
  const axes = tangents(isFlat(points) || norm(middle) === 0 ? [0, 0, 1] : unit(middle));
  const shadowOf = (point: Vector) => axes.map((axis) => dot(point, axis)) as [number, number];
  const index = new Flatbush(values.length);
  for (let i = 0; i < values.length; i++) index.add(...shadowOf(pointAt(points, i)));
  index.finish();

  /** No point is nearer than its shadow is, so those whose shadows lie beyond the last one found need no look. */
  function nearest(point: Vector): { i: number; away: number }[] {
    const [x, y] = shadowOf(point);
    for (let count = 2 * NEIGHBOURS; ; count *= 4) {
      const found = index.neighbors(x, y, count);
      const sorted = found
        .map((i) => ({ i, away: distance(point, pointAt(points, i)) }))
        .sort((a, b) => a.away - b.away);
      const [u, v] = shadowOf(pointAt(points, found[found.length - 1]));
      if (found.length < count || Math.hypot(u - x, v - y) >= sorted[NEIGHBOURS].away) return sorted;
    }
  }

  return (point) => {
    const near = nearest(point);
    if (near[0].away === 0) return values[near[0].i];
    // A little beyond the next point, so that some weight is left where all are equally far.
    const reach = 1.001 * (near.at(NEIGHBOURS)?.away ?? Infinity);
    let [sum, total] = [0, 0];
    for (const { i, away } of near) {
      const weight = Math.max(0, 1 / away - 1 / reach) ** 2;
      [sum, total] = [sum + weight * values[i], total + weight];
    }
    return sum / total;
  };
}
