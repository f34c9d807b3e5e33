export { conductivityModel, type ConductivityOptions } from "./conductivity-model.js";
export type { PdeLinearization, PdeModel } from "./pde-model.js";
