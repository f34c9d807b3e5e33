import type { Family } from "./likelihoods/family.js";
import { gaussianPredictive } from "./likelihoods/gaussian.js";
import { predictiveOf, type Predictive } from "./likelihoods/predictive.js";
import type { PosteriorOutline } from "./posterior.js";

/** The law of a reading on the data's scale, given the mean and the deviation of its predictor. */
export const readingLawOf = ({ design, noiseSd, lawParameters }: PosteriorOutline, family?: Family): Predictive =>
  family ? predictiveOf(family, lawParameters) : gaussianPredictive(noiseSd, design.transform);
