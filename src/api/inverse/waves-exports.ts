export { acousticModel, type AcousticModel, type AcousticOptions } from "./acoustic-model.js";
export type { AcousticSource } from "./acoustic-model.js";
