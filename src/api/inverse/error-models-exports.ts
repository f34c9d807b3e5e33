export { updateOptimum, type UpdatedOptimum, type UpdateOptimumOptions } from "./update-optimum.js";
export type { ControlObjective } from "../../inverse/discrepancy/objective.js";
export { approximationError, type ApproximationError, type ApproximationErrorOptions } from "./approximation-error.js";
export { robinModel, type RobinModel, type RobinModelOptions } from "./robin-model.js";
