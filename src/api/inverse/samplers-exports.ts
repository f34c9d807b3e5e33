export { samplePosterior, type SampledPosterior, type SamplePosteriorOptions } from "./sample-posterior.js";
export { fractionalPrior, type FractionalPriorOptions } from "./fractional-prior.js";
