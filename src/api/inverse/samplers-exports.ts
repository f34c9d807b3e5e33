export { samplePosterior, type SampledPosterior, type SamplePosteriorOptions } from "./sample-posterior.js";
