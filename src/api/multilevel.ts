export type { Findings, LevelSummary } from "../multilevel/findings.js";
export type { LevelModel } from "../multilevel/level-model.js";
export { SampleError } from "../multilevel/sample-error.js";
export type { Random } from "../numerics/random.js";
export * from "./multilevel/chains-exports.js";
export * from "./multilevel/coupling-exports.js";
export * from "./multilevel/filtering-exports.js";
export * from "./multilevel/mixed-exports.js";
export {
  allocateSamples,
  multilevelCovariance,
  multilevelMean,
  multilevelVariance,
} from "./multilevel/moment-estimators.js";
export type { AllocationOptions, CovarianceOptions } from "./multilevel/moment-estimators.js";
export { multilevelRatio, type RatioEstimate, type RatioOptions } from "./multilevel/ratio.js";
export type { Estimate, RunOptions } from "./multilevel/run-options.js";
export type { RunProgress } from "./runs/options.js";
export type { SamplingOptions } from "./multilevel/sampling-options.js";
export { multilevelSobol, type SobolEstimate, type SobolOptions } from "./multilevel/sobol.js";
export { umBridgeModel, type UmBridgeOptions } from "./multilevel/um-bridge-model.js";
