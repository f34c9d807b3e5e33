import { isDerived } from "../inference/design.js";
import type { Family } from "../inference/likelihoods/family.js";
import type { PosteriorReader } from "../inference/posterior-reader.js";
import type { Residuals } from "../inference/residuals.js";
import { distance, meanPoint, pointAt } from "../mesh/mesh.js";
import type { StationSeries } from "./report-data.js";
import { chartTime, evenly, pack, typicalCovariates } from "./sampling.js";
import type { View } from "./view.js";

/** Of one series, and of all together. */
const [LONGEST, MOST_POINTS] = [2000, 40_000];

/**
 * A well-filled station near the middle first, then those that stand out, and then an even sample of the better-filled
 * half.
 */
function featured({ count, outliers }: Residuals, most: number, fromMiddle: (site: number) => number): number[] {
  const byRows = Array.from(count.keys()).sort((a, b) => count[b] - count[a]);
  const pool = count.length <= most ? byRows : byRows.slice(0, Math.max(most, count.length >> 1));
  const odd = outliers.map(({ site }) => site).slice(0, most >> 1);
  const full = byRows.filter((site) => count[site] >= 0.9 * count[byRows[0]]);
  const first = full.reduce((best, site) => (fromMiddle(site) < fromMiddle(best) ? site : best));
  return [...new Set([first, ...odd, ...evenly(pool.length, most).map((k) => pool[k])])].slice(0, most);
}

/** Some stations' readings with the fit there. Where covariates allow, the fit also covers the times without one. */
export function seriesOf(
  reader: PosteriorReader,
  residuals: Residuals,
  {
    view,
    points,
    nameOf,
    allRows,
    family,
  }: { view: View; points: Float64Array; nameOf: (site: number) => string; allRows: number; family?: Family },
): StationSeries[] {
  const { posterior } = reader.estimate;
  const { design } = posterior;
  const { timeline } = design;
  if (!timeline) return [];
  const middle = meanPoint(points);
  const length = Math.min(LONGEST, Math.max(timeline.knots, allRows / residuals.count.length));
  const sites = featured(residuals, Math.min(200, Math.floor(MOST_POINTS / length)), (site) =>
    distance(pointAt(points, site), middle),
  );
  const share = Math.min(1, (LONGEST * residuals.rows.site.length) / allRows / residuals.count[sites[0]]);
  const rows = reader.rows({ share, sites: Int32Array.from(sites) });
  const fitted = reader.moments(rows);
  const bySite = new Map(
    sites.map((site) => [site, new Array<[position: number, reading: number, mean: number, variance: number]>()]),
  );
  const readings = rows.value.map((value, i) => {
    const trials = rows.trials?.[i] ?? 1;
    return family?.link === "own" ? family.guess(value, trials) : value / trials;
  });
  rows.site.forEach((site, i) =>
    bySite.get(site)?.push([rows.positions[i], readings[i], fitted.mean[i], fitted.variance[i]]),
  );

  const isKnown =
    design.covariates.every(({ name }) => isDerived(design, name)) && !design.offset && design.groups.length === 0;
  if (timeline.knots <= LONGEST && isKnown) {
    const seen = new Set(Array.from(rows.site, (site, i) => site * timeline.knots + rows.positions[i]));
    const gaps = evenly(timeline.knots, LONGEST).flatMap((knot) =>
      sites.flatMap((site) => (seen.has(site * timeline.knots + knot) ? [] : [[site, knot]])),
    );
    const [site, positions] = [Int32Array.from(gaps, ([one]) => one), Float64Array.from(gaps, ([, knot]) => knot)];
    const coordinates = posterior.sites.map((axis) => Float64Array.from(site, (s) => axis[s]));
    const { mean, variance } = reader.moments({
      ...reader.placesOf(site),
      positions,
      covariates: typicalCovariates(posterior, coordinates, positions),
    });
    site.forEach((s, i) => bySite.get(s)?.push([positions[i], NaN, mean[i], variance[i]]));
  }
  return [...bySite].map(([site, all]) => {
    all.sort((a, b) => a[0] - b[0]);
    const kept = evenly(all.length, Math.min(LONGEST, Math.ceil((2 * MOST_POINTS) / sites.length))).map((k) => all[k]);
    const [x, y] = view.project(pointAt(points, site));
    return {
      name: nameOf(site),
      at: [Math.round(x), Math.round(y)],
      time: kept.map(([position]) => chartTime(timeline, position)),
      reading: pack(Float64Array.from(kept, (point) => point[1])),
      mean: pack(Float64Array.from(kept, (point) => point[2])),
      sd: pack(Float64Array.from(kept, (point) => Math.sqrt(point[3]))),
    };
  });
}
