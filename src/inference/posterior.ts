import type { Seams } from "../domains/seams.js";
import type { Mesh } from "../mesh/mesh.js";
import { rangeOf } from "../numerics/arrays.js";
import { apply, combine, dotProduct, square } from "../numerics/small-matrix.js";
import { effectNames, type Design } from "./design.js";
import { RecordLayout } from "./record-layout.js";
import { toGivenScale, type Standardisation } from "./regression.js";

/** A posterior without the arrays that grow with the series. */
export interface PosteriorOutline {
  readonly design: Design;
  readonly standardisation: Standardisation;
  readonly mesh: Mesh;
  readonly rangeSpace: number;
  readonly noiseSd: number;
  /** The fitted sites, axis by axis. */
  readonly sites: readonly Float64Array[];
  /** With site effects: their deviation, and where each site lies on the mesh. */
  readonly siteEffects?: { readonly sd: number; readonly triangle: Int32Array; readonly weights: Float64Array };
  /** The covariance among the site effects and δ. */
  readonly corner: Float64Array;
  /** Under RBMC, where its parts meet in space. */
  readonly seams?: Seams;
}

/** All that prediction needs, as plain data. */
export interface Posterior extends PosteriorOutline {
  /** Of the field knot by knot, the site effects, and δ. */
  readonly mean: Float64Array;
  /** The covariance, as a record for each knot. */
  readonly records: Float64Array;
  /** Under RBMC, the Monte Carlo standard error of each deviation of the field. */
  readonly sdError?: Float64Array;
  /** With seams, what to add to the records on each, knot by knot. */
  readonly seamCorrections?: Float64Array;
}

export function layoutOf({ design, standardisation, mesh, siteEffects }: PosteriorOutline): RecordLayout {
  const siteTriangle = siteEffects?.triangle ?? new Int32Array(0);
  return new RecordLayout(mesh, standardisation.scale.length, siteTriangle, design.timeline !== undefined);
}

/** The posterior of β, for the covariates as they were given. `mean` ends with δ. */
export function fixedEffectsOf(
  posterior: PosteriorOutline,
  mean: Float64Array,
): Record<string, { mean: number; sd: number }> {
  const { standardisation, corner } = posterior;
  const layout = layoutOf(posterior);
  const beta = combine(Array.from(mean.subarray(mean.length - layout.effects)), standardisation.ordinary);
  const covariance = square(layout.effects, (i, j) => corner[layout.effectPair(i, j)]);
  const names = effectNames(posterior.design);
  return Object.fromEntries(
    toGivenScale(standardisation).map((row, j) => [
      names[j],
      { mean: dotProduct(row, beta), sd: Math.sqrt(dotProduct(row, apply(covariance, row))) },
    ]),
  );
}

/** The field at the nodes, with time varying slowest. */
export interface Field {
  mean: Float64Array;
  sd: Float64Array;
  /** Under rbmc, the Monte Carlo standard error of `sd`. */
  sdError?: Float64Array;
}

/** What gives the field at the knots `from` to `to − 1`. */
export function fieldAtKnots(posterior: Posterior): (from: number, to: number) => Field {
  const { nodes, slots } = layoutOf(posterior);
  return (from, to) => {
    const mean = posterior.mean.slice(nodes * from, nodes * to);
    const sd = mean.map((_, i) => Math.sqrt(posterior.records[(from + Math.floor(i / nodes)) * slots + (i % nodes)]));
    return posterior.sdError ? { mean, sd, sdError: posterior.sdError.slice(nodes * from, nodes * to) } : { mean, sd };
  };
}

export const fieldOf = (posterior: Posterior): Field =>
  fieldAtKnots(posterior)(0, posterior.design.timeline?.knots ?? 1);

/** What counts a longitude as the fitted sites' are counted, from −180 or from 0. A covariate needs that. */
export function longitudeTurner({ sites }: PosteriorOutline): (lon: number) => number {
  const [west, east] = rangeOf(sites[0]);
  return (lon) => (lon >= west && lon <= east ? lon : lon + 360 * Math.round(((west + east) / 2 - lon) / 360));
}
