export { darcyFlow } from "./darcy-flow.js";
export type { DarcyConditions, DarcyFlow, DarcyFlowOptions, DarcySolution } from "./darcy-flow.js";
export { darcyModel, type DarcyModel, type DarcyModelOptions } from "./darcy-model.js";
export { maternLevels, type MaternLevels, type MaternLevelsOptions } from "./matern-levels.js";
export { meshHierarchy, type AveragingWindow, type HierarchyOptions, type MeshHierarchy } from "./mesh-hierarchy.js";
