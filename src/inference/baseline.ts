import Flatbush from "flatbush";
import type { Observations } from "./observations.js";

/** Among more sites than this, only so many of the nearest count. */
const [FEW_SITES, NEAREST] = [500, 100];

/** Readings on the data's scale, in the order of their knots. A reading is its exposure times a rate. */
export interface PlainRows {
  readonly site: Int32Array;
  readonly positions: Float64Array;
  readonly value: Float64Array;
  readonly exposure?: Float64Array;
}

/** What gives the rate at a site: the mean of some rows' sites, weighted by their inverse squared distances. */
function interpolator({ points, sites }: Observations, geographic: boolean, rows: PlainRows, taken: readonly number[]) {
  const sums = new Map<number, [value: number, exposure: number]>();
  for (const row of taken) {
    const [value, exposure] = sums.get(rows.site[row]) ?? [0, 0];
    sums.set(rows.site[row], [value + rows.value[row], exposure + (rows.exposure?.[row] ?? 1)]);
  }
  const [known, rates] = [[...sums.keys()], Array.from(sums.values(), ([value, exposure]) => value / exposure)];
  const [xs, ys] = sites.coordinates;
  const squeeze = geographic ? Math.max(0.1, Math.cos((Math.PI * ys[known[known.length >> 1]]) / 180)) : 1;
  const index = known.length > FEW_SITES ? new Flatbush(known.length) : undefined;
  for (const site of known) index?.add(squeeze * xs[site], ys[site]);
  index?.finish();
  return (site: number): number => {
    let [sum, total] = [0, 0];
    for (const k of index?.neighbors(squeeze * xs[site], ys[site], NEAREST) ?? known.keys()) {
      let squared = 0;
      for (let a = 0; a < 3; a++) squared += (points[3 * site + a] - points[3 * known[k] + a]) ** 2;
      if (squared === 0) return rates[k];
      sum += rates[k] / squared;
      total += 1 / squared;
    }
    return sum / total;
  };
}

/**
 * Inverse-distance weighting of the `training` rows at the same knot, for each of the `wanted` rows. Where that knot has
 * none, it weights the sites' means over all time, and so gives a site its own mean.
 */
export function inverseDistance(
  observations: Observations,
  geographic: boolean,
  rows: PlainRows,
  training: readonly number[],
  wanted: Int32Array,
): Float64Array {
  const knotOf = (row: number) => Math.floor(rows.positions[row]);
  let overall: ReturnType<typeof interpolator> | undefined;
  let [at, next] = [overall, 0];
  return Float64Array.from(wanted, (row, k) => {
    if (!at || knotOf(row) !== knotOf(wanted[k - 1])) {
      while (next < training.length && knotOf(training[next]) < knotOf(row)) next++;
      const first = next;
      while (next < training.length && knotOf(training[next]) === knotOf(row)) next++;
      at =
        next > first
          ? interpolator(observations, geographic, rows, training.slice(first, next))
          : (overall ??= interpolator(observations, geographic, rows, training));
    }
    return at(rows.site[row]) * (rows.exposure?.[row] ?? 1);
  });
}
