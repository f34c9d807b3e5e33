export type { ForwardModel, InverseProblem, Linearization, Nuisance, Prior } from "../inverse/problem.js";
export { laplacePosterior, type LaplaceOptions, type LaplacePosterior } from "./inverse/laplace-posterior.js";
export type { Solves } from "../inverse/solves.js";
export type { ProblemSource } from "./inverse/problem-source.js";
export type { NoiseOptions } from "./runs/noise-options.js";
export type { RunProgress } from "./runs/options.js";
export { writeFields } from "./inverse/write-fields.js";
export { checkDerivatives, type CheckOptions } from "./inverse/check-derivatives.js";
export type { DerivativeCheck, DerivativeReport } from "../inverse/derivative-check.js";
export { umBridgeForwardModel, type UmBridgeForwardOptions } from "./inverse/um-bridge-forward-model.js";
export { statisticalFem, type StatisticalFem, type StatisticalFemOptions } from "./inverse/statistical-fem.js";
export { pointCloud, type PointCloud, type PointCloudEquation, type PointCloudOptions } from "./inverse/point-cloud.js";
export { pointCloudPrior, type PointCloudPrior, type PointCloudPriorOptions } from "./inverse/point-cloud-prior.js";
export {
  pointCloudDiffusion,
  pointCloudHeat,
  type PointCloudDiffusionOptions,
  type PointCloudHeatOptions,
} from "./inverse/point-cloud-models.js";
export { conductivityModel, type ConductivityOptions } from "./inverse/conductivity-model.js";
export { ellipticPrior, type EllipticPrior, type EllipticPriorOptions } from "./inverse/elliptic-prior.js";
export { initialStateModel, type InitialStateOptions } from "./inverse/initial-state-model.js";
export type { PdeLinearization, PdeModel } from "./inverse/pde-model.js";
export { updateOptimum, type UpdatedOptimum, type UpdateOptimumOptions } from "./inverse/update-optimum.js";
export type { ControlObjective, ControlProblem, Cost } from "../inverse/discrepancy/control-problem.js";
export {
  approximationError,
  type ApproximationError,
  type ApproximationErrorOptions,
  type TotalNoise,
} from "./inverse/approximation-error.js";
export { robinModel, type RobinModel, type RobinModelOptions } from "./inverse/robin-model.js";
export { samplePosterior, type SampledPosterior, type SamplePosteriorOptions } from "./inverse/sample-posterior.js";
export { fractionalPrior, type FractionalPrior, type FractionalPriorOptions } from "./inverse/fractional-prior.js";
export { FilterError } from "../inverse/kalman/system.js";
export type { FilterEstimate } from "./inverse/filter/estimate.js";
export type { ReactionDiffusion } from "./inverse/filter/model.js";
export type { SensorReadings, StepReadings } from "./inverse/filter/readings.js";
export {
  statisticalFemFilter,
  type StatisticalFemFilter,
  type StatisticalFemFilterOptions,
} from "./inverse/filter/statfem-filter.js";
export { acousticModel, type AcousticModel, type AcousticOptions } from "./inverse/acoustic-model.js";
export type { AcousticSource } from "./inverse/acoustic-model.js";
