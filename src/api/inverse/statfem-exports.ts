export { FilterFailure } from "../../inverse/kalman/system.js";
export type { FilterEstimate } from "./filter/estimate.js";
export type { ReactionDiffusion } from "./filter/model.js";
export type { SensorReadings } from "./filter/readings.js";
export { statfemFilter, type StatfemFilter, type StatfemFilterOptions } from "./filter/statfem-filter.js";
