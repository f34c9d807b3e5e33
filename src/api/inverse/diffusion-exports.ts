export { conductivityModel, type ConductivityOptions } from "./conductivity-model.js";
export { initialStateModel, type InitialStateOptions } from "./initial-state-model.js";
export type { PdeLinearization, PdeModel } from "./pde-model.js";
