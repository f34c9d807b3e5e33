// What a finished search leaves on rank 0.
import { InputError } from "../errors.js";
import { short } from "../words.js";
import type { Design } from "./design.js";
import type { Catalogue } from "./hyperparameters.js";
import type { Integrated } from "./integration.js";
import type { Conclusion, LevelSearch } from "./level-search.js";
import { effectsPriorOf, type ModelSettings } from "./level.js";
import type { ChosenMesh } from "./mesh-choice.js";
import type { Observations } from "./observations.js";
import { scatterOf, type PosteriorOutline } from "./posterior.js";
import type { RangeCovariate } from "./range-covariate.js";
import type { SiteChoice } from "./site-choice.js";
import type { LatentModel } from "./structure.js";

export interface Estimate extends Omit<Conclusion, "corner" | "seams" | "dataBorder"> {
  readonly posterior: PosteriorOutline;
  /** The end of the posterior's `dataMoments`. */
  readonly borderMoments: Float64Array;
  readonly catalogue: Catalogue;
  readonly withPriors: boolean;
  readonly integrated?: Integrated;
  readonly mesh: ChosenMesh;
  readonly sites: SiteChoice;
  readonly rangeCovariate?: RangeCovariate;
  /** The levels that were climbed, in their order. */
  readonly climbs: readonly Climbed[];
}

export interface Climbed extends Pick<LevelSearch, "path"> {
  readonly nodes: number;
  readonly knots: number;
  readonly siteEffects: boolean;
}

interface Fitted {
  readonly observations: Observations;
  readonly design: Design;
  readonly settings: ModelSettings;
  readonly model: LatentModel;
  /** The shortest that the mesh must resolve. */
  readonly rangeSpace: number;
}

export function estimateOf(
  { corner, seams, dataBorder, ...conclusion }: Conclusion,
  { observations, design, settings, model, rangeSpace }: Fitted,
  choices: Pick<Estimate, "catalogue" | "withPriors" | "mesh" | "sites" | "climbs">,
): Estimate {
  const { space, locations } = choices.mesh;
  const { centre, scale, ordinary } = observations.regression;
  const { orders, axis, radius, betweenKnots, anisotropic, spatialField, shape, rangeCovariate } = model;
  if (shape?.smoothness && !(conclusion.rounding < 0.1)) {
    throw new InputError(
      `With --smoothness ${shape.smoothness} the precision matrix is too ill-conditioned to trust at a range of ` +
        `${short(conclusion.mode.probe.theta.rangeSpace)}: rounding may leave no digit right. Give a lower --smoothness or a ` +
        `coarser mesh, or hold rangeSpace shorter with --fix.`,
    );
  }
  const points = [{ theta: conclusion.mode.probe.theta, weight: 1 }];
  const { siteSd, ...scatter } = scatterOf(points, settings);
  const posterior = {
    design,
    standardisation: { centre, scale, ordinary },
    mesh: space.mesh,
    rangeSpace,
    ...scatter,
    sites: observations.sites.coordinates,
    siteEffects: choices.sites.on ? { sd: siteSd, triangle: locations.cell, weights: locations.weights } : undefined,
    corner,
    seams,
    system: {
      model: { orders, axis, radius, betweenKnots, anisotropic, spatialField, shape, rangeCovariate },
      effectsPrior: effectsPriorOf(observations.regression, settings.betaPrecision),
      points,
      dataCorner: dataBorder.corner,
      sampling: conclusion.sampled && { request: settings.request, tuning: conclusion.sampled.tuning },
    },
  };
  return {
    ...conclusion,
    ...choices,
    posterior,
    borderMoments: dataBorder.moments,
    rangeCovariate: settings.rangeCovariate,
  };
}

/** The same, mixed over the hyperparameters. */
export function mixedEstimate(estimate: Estimate, integrated: Integrated, settings: ModelSettings): Estimate {
  const { borderMean, corner, points } = integrated;
  const { posterior } = estimate;
  const { siteSd, ...scatter } = scatterOf(points, settings);
  const siteEffects = posterior.siteEffects && { ...posterior.siteEffects, sd: siteSd };
  const system = { ...posterior.system, points };
  return { ...estimate, integrated, borderMean, posterior: { ...posterior, ...scatter, corner, system, siteEffects } };
}
