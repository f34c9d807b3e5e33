export type { LevelModel } from "../multilevel/level-model.js";
export type { Random } from "../numerics/random.js";
export * from "./multilevel/chains-exports.js";
export * from "./multilevel/coupling-exports.js";
export * from "./multilevel/filtering-exports.js";
export * from "./multilevel/mixed-exports.js";
