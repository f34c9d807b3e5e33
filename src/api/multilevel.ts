export type { Findings, LevelSummary } from "../multilevel/findings.js";
export type { LevelModel } from "../multilevel/level-model.js";
export { SampleError } from "../multilevel/sample-error.js";
export type { Random } from "../numerics/random.js";
export {
  allocateSamples,
  multilevelCovariance,
  multilevelMean,
  multilevelVariance,
} from "./multilevel/moment-estimators.js";
export type { AllocationOptions, CovarianceOptions } from "./multilevel/moment-estimators.js";
export { multilevelRatio, type RatioEstimate, type RatioOptions } from "./multilevel/ratio.js";
export type { Estimate } from "./multilevel/run-options.js";
export type { RunProgress } from "./runs/options.js";
export type { EstimatorOptions } from "./multilevel/sampling-options.js";
export { multilevelSobol, type SobolEstimate, type SobolOptions } from "./multilevel/sobol.js";
export { umBridgeModel, type UmBridgeOptions } from "./multilevel/um-bridge-model.js";
export { multilevelMcmc, type McmcEstimate, type McmcOptions } from "./multilevel/mcmc.js";
export { multilevelSmc, type SmcEstimate, type SmcOptions } from "./multilevel/smc.js";
export { nodalMaternLevels, maternPadding } from "./multilevel/nodal-matern.js";
export type { NodalMaternLevels, NodalMaternOptions, PaddingOptions } from "./multilevel/nodal-matern.js";
export { poissonSolver, markCells } from "./multilevel/poisson.js";
export type { PoissonOptions, PoissonSolver, Marking, MarkingOptions } from "./multilevel/poisson.js";
export type { FilteredModel } from "../multilevel/filtering/filtered-levels.js";
export type { UniformGrid } from "../multilevel/filtering/nested-grids.js";
export type { SpectralVariance } from "../multilevel/filtering/spectrum.js";
export {
  diffusionField,
  diffusionVarianceModel,
  positiveVariances,
  type DiffusionFieldOptions,
} from "./multilevel/diffusion-field.js";
export { filteredModel, type FilteredModelOptions } from "./multilevel/filtered-model.js";
export { galerkinOperator, spectralVariance } from "./multilevel/grid-diagnostics.js";
export type { NestedGridOptions, UniformGridOptions } from "./multilevel/grid-options.js";
export { darcyFlow } from "./multilevel/darcy-flow.js";
export type { DarcyConditions, DarcyFlow, DarcyFlowOptions, DarcySolution } from "./multilevel/darcy-flow.js";
export { darcyModel, type DarcyModel, type DarcyModelOptions } from "./multilevel/darcy-model.js";
export { cellMaternLevels, type CellMaternLevels, type CellMaternOptions } from "./multilevel/cell-matern.js";
export {
  meshHierarchy,
  type AveragingWindow,
  type HierarchyOptions,
  type MeshHierarchy,
} from "./multilevel/mesh-hierarchy.js";
