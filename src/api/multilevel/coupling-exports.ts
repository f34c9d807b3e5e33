export { coupledMaternField, maternPadding } from "./coupled-field.js";
export type { CoupledMaternField, CoupledMaternOptions, PaddingOptions } from "./coupled-field.js";
export { diffusionSolver, markCells } from "./diffusion.js";
export type { DiffusionOptions, DiffusionSolver, Marking, MarkingOptions } from "./diffusion.js";
