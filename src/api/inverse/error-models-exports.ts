export { updateOptimum, type UpdatedOptimum, type UpdateOptimumOptions } from "./update-optimum.js";
export type { ControlObjective } from "../../inverse/discrepancy/objective.js";
