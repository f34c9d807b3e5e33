export type { FilteredModel } from "../../multilevel/filtering/filtered-levels.js";
export type { UniformGrid } from "../../multilevel/filtering/nested-grids.js";
export type { SpectralVariance } from "../../multilevel/filtering/spectrum.js";
export {
  diffusionField,
  diffusionVarianceModel,
  positiveVariances,
  type DiffusionFieldOptions,
} from "./diffusion-field.js";
export { filteredModel, type FilteredModelOptions } from "./filtered-model.js";
export { galerkinOperator, spectralVariance } from "./grid-diagnostics.js";
export type { NestedGridOptions, UniformGridOptions } from "./grid-options.js";
