export { InputError } from "../errors.js";
export type { Check } from "../inference/checks.js";
export type { DryRun, HyperparameterEstimate, Summary } from "../inference/summary.js";
export type { TableSource } from "../io/tables/given.js";
export { doctor, type Diagnosis } from "./doctor.js";
export type { Fit } from "./fit-result.js";
export { fit, loadFit } from "./fit.js";
export type { Average, Averages, Prediction, ValidationResult } from "./results.js";
export type { Scores } from "../inference/leave-one-out.js";
export type { Likelihood } from "../inference/likelihoods/own-family.js";
export type { AverageOptions, LoadOptions, ValidateOptions } from "./options.js";
export { validate } from "./validate.js";
export type { FieldFileOptions, FitOptions, PredictionFileOptions, PredictOptions } from "./options.js";
export type { Progress, SelinvOptions, SimulateOptions } from "./options.js";

export { selinv, type SelinvResult, type SelinvSummary } from "./selinv.js";
export { simulate, type SimulatedTable } from "./simulate.js";
