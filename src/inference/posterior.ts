import type { RbmcRequest, Tuning } from "../domains/rbmc/stencil-rbmc.js";
import type { Seams } from "../domains/seams.js";
import type { CellMesh } from "../mesh/mesh.js";
import { rangeOf } from "../numerics/arrays.js";
import { apply, combine, dotProduct, square } from "../numerics/small-matrix.js";
import { effectNames, type Design } from "./design.js";
import { randomSdOf, type Components, type Hyperparameters } from "./hyperparameters.js";
import type { EffectsPrior } from "./latent-prior.js";
import { RecordLayout } from "./record-layout.js";
import { toGivenScale, type Standardisation } from "./regression.js";

import type { LatentModel } from "./structure.js";

/** Hyperparameters with their share of the posterior. */
export interface Weighted {
  readonly theta: Hyperparameters;
  readonly weight: number;
}

/** With the data's records and moments, what makes the joint precision again. */
export interface System {
  readonly model: Omit<LatentModel, "mesh" | "siteCell" | "effects" | "groups">;
  readonly effectsPrior: EffectsPrior;
  /** The mode first. It is alone unless the hyperparameters were integrated out. */
  readonly points: readonly Weighted[];
  readonly dataCorner: Float64Array;
  readonly sampling?: { readonly request: RbmcRequest; readonly tuning: Tuning };
}

/** How a new reading strays from the predictor. */
export interface Scatter {
  /** Of Gaussian readings; and of others, the parameters of their likelihood. */
  readonly noiseSd: number;
  readonly lawParameters: readonly number[];
  /** For each group. */
  readonly groupSds: readonly number[];
}

/** Variances are averaged over the points. A likelihood's own parameters are those of the mode. */
export function scatterOf(
  points: readonly Weighted[],
  { family, groups = [] }: Pick<Components, "family" | "groups">,
): Scatter & { siteSd: number } {
  const sd = (name: string) => Math.hypot(...points.map(({ theta, weight }) => Math.sqrt(weight) * theta[name]));
  return {
    noiseSd: family ? 0 : sd("noiseSd"),
    lawParameters: family?.parameters.map(({ name }) => points[0].theta[name]) ?? [],
    groupSds: groups.map(({ name }) => sd(randomSdOf(name))),
    siteSd: sd("siteSd"),
  };
}

/** A posterior without the arrays that grow with the series. */
export interface PosteriorOutline extends Scatter {
  readonly design: Design;
  readonly standardisation: Standardisation;
  readonly mesh: CellMesh;
  readonly rangeSpace: number;
  /** The fitted sites, axis by axis. */
  readonly sites: readonly Float64Array[];
  /** With site effects: their deviation, and where each site lies on the mesh. Saved fits call any cell `triangle`. */
  readonly siteEffects?: { readonly sd: number; readonly triangle: Int32Array; readonly weights: Float64Array };
  /** The covariance among the site effects, δ and the levels of the groups. */
  readonly corner: Float64Array;
  /** Under RBMC, where its parts meet in space. */
  readonly seams?: Seams;
  readonly system: System;
}

/** All that prediction needs, as plain data. */
export interface Posterior extends PosteriorOutline {
  /** Of the field knot by knot, the site effects, δ, and the levels of the groups. A second field is within the first. */
  readonly mean: Float64Array;
  /** The covariance, as a record for each knot. */
  readonly records: Float64Array;
  /** Under RBMC, the Monte Carlo standard error of each deviation of the field. */
  readonly sdError?: Float64Array;
  /** With seams, what to add to the records on each, knot by knot. */
  readonly seamCorrections?: Float64Array;
  /** The Gram matrix and the moments of the data; or where those are not Gaussian, of Gaussian ones to the same effect. */
  readonly dataRecords: Float64Array;
  readonly dataMoments: Float64Array;
}

export function layoutOf({ design, standardisation, mesh, siteEffects }: PosteriorOutline): RecordLayout {
  const siteCell = siteEffects?.triangle ?? new Int32Array(0);
  const effects = design.groups.reduce((sum, { levels }) => sum + levels.length, standardisation.scale.length);
  return new RecordLayout(mesh, effects, siteCell, design.timeline !== undefined);
}

/** The posterior of β, for the covariates as they were given. `mean` ends with the effects. */
export function fixedEffectsOf(
  posterior: PosteriorOutline,
  mean: Float64Array,
): Record<string, { mean: number; sd: number }> {
  const { standardisation, corner } = posterior;
  const layout = layoutOf(posterior);
  const beta = combine(standardisation.ordinary, Array.from(mean.subarray(mean.length - layout.effects)));
  const covariance = square(beta.length, (i, j) => corner[layout.effectPair(i, j)]);
  const names = effectNames(posterior.design);
  return Object.fromEntries(
    toGivenScale(standardisation).map((row, j) => [
      names[j],
      { mean: dotProduct(row, beta), sd: Math.sqrt(dotProduct(row, apply(covariance, row))) },
    ]),
  );
}

/** The posterior of each level of each group. */
export function randomEffectsOf(
  posterior: PosteriorOutline,
  mean: Float64Array,
): Record<string, ReturnType<typeof fixedEffectsOf>> {
  const layout = layoutOf(posterior);
  let effect = posterior.standardisation.scale.length;
  const next = () => ({
    mean: mean[mean.length - layout.effects + effect],
    sd: Math.sqrt(posterior.corner[layout.effectPair(effect, effect++)]),
  });
  return Object.fromEntries(
    posterior.design.groups.map(({ name, levels }) => [
      name,
      Object.fromEntries(levels.map((level) => [level, next()])),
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
