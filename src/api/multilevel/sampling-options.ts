// The options that say how long to sample, what to estimate, and what the data are.
import { InputError } from "../../errors.js";
import type { Aim, Plan } from "../../multilevel/monte-carlo/planner.js";
import type { Observation } from "../../multilevel/observation.js";
import type { ModelFacts } from "../../multilevel/run.js";
import { numbers, positive, requireKnown, whole } from "../arguments.js";
import { NOISE_OPTIONS, noiseOf, type NoiseOptions } from "../runs/noise-options.js";
import type { RunOptions } from "./run-options.js";

/** Give one of these. For several outputs, an error is their root mean square. */
export interface AimOptions {
  /** The root mean square error, bias included. Levels are added as it needs them. */
  readonly tolerance?: number;
  /** The sampling error alone, on all the levels. */
  readonly standardError?: number;
  /** In the unit of the costs. */
  readonly budget?: number;
  /** For each level. */
  readonly samples?: readonly number[];
}

const AIMS = ["tolerance", "standardError", "budget", "samples"] as const;
export const AIM_OPTIONS = AIMS.join(" ");

export function aimOf(options: AimOptions & Pick<RunOptions, "levels">, leastSamples = 1): Aim {
  const given = AIMS.filter((name) => options?.[name] !== undefined);
  if (given.length !== 1)
    throw new InputError(
      `Give one of tolerance, standardError, budget and samples${given.length > 1 ? `, not ${given.join(" and ")}` : ""}.`,
    );
  const [name] = given;
  if (name !== "samples") return { [name]: positive(name, options[name]) } as Aim;
  const samples = Array.from(numbers("samples", options.samples ?? [], options.levels), (count) =>
    whole("A number of samples", count, leastSamples),
  );
  return { samples };
}

export interface EstimatorOptions extends RunOptions, AimOptions {
  /** The numbers of the outputs to estimate. By default all, or with `data` those that follow the predictions. */
  readonly outputs?: ArrayLike<number>;
  /** Whether errors count as shares of the estimate's size. */
  readonly relative?: boolean;
  /** The share of the squared error that is left to the bias, by default a half. */
  readonly biasShare?: number;
  /** A level's first samples, by default 32. */
  readonly pilot?: number;
  /** Known rates, in place of the fitted ones where the bias and a new level's variance are extrapolated. */
  readonly rates?: { readonly alpha?: number; readonly beta?: number };
}

export const SAMPLING_OPTIONS = `${AIM_OPTIONS} outputs relative biasShare pilot rates`;

export function flagOf(name: string, value: unknown): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? false;
  throw new InputError(`${name} must be true or false, not ${String(value)}.`);
}

/** `degree` is 1 for means and 2 for covariances. */
export function planOf(options: EstimatorOptions, model: ModelFacts, degree: number, usualPilot = 32): Plan {
  const { biasShare = 0.5, pilot = usualPilot } = options;
  const rates = options.rates ?? {};
  const aim = aimOf(options, degree);
  if ("samples" in aim && aim.samples.length > model.levels)
    throw new InputError(`samples has ${aim.samples.length} numbers, and the model ${model.levels} levels.`);
  if (!(biasShare > 0 && biasShare < 1)) throw new InputError(`biasShare must lie between 0 and 1, not ${biasShare}.`);
  requireKnown(rates, "alpha beta");
  const [alpha, beta] = (["alpha", "beta"] as const).map((name) =>
    rates[name] === undefined ? undefined : positive(name, rates[name]),
  );
  // Outputs that are prolonged belong to the finest grid, so a sum that stopped short of it would be of something else.
  const fixedLevels = options.levels !== undefined || "standardError" in aim || model.methods.includes("prolong");
  return { aim, fixedLevels, biasShare, pilot: whole("pilot", pilot, degree + 1), alpha, beta };
}

/** By default those from `first` on. */
export function outputsOf(given: ArrayLike<number> | undefined, count: number, first = 0): Int32Array {
  if (given === undefined) return Int32Array.from({ length: count - first }, (_, k) => first + k);
  return Int32Array.from(numbers("outputs", given), (index) => whole("An output's number", index, 0, count - 1));
}

/** Give `data` and `noiseSd`, or `logLikelihood`. */
export interface LikelihoodOptions extends NoiseOptions {
  /** What the model's first outputs predict. */
  readonly data?: ArrayLike<number>;
  /** The number of an output that is the log-likelihood itself. By default all the others are estimated. */
  readonly logLikelihood?: number;
}

export const LIKELIHOOD_OPTIONS = `${NOISE_OPTIONS.join(" ")} logLikelihood`;
export const LIKELIHOOD_SHAPING = [...NOISE_OPTIONS, "logLikelihood", "outputs"] as const;

/** For a model with so many outputs. If it has none beyond the predictions, those are estimated. */
export function observationOf(
  options: LikelihoodOptions & Pick<EstimatorOptions, "outputs">,
  count: number,
): Observation {
  const { logLikelihood, outputs } = options;
  if (
    logLikelihood === undefined ? options.data === undefined : NOISE_OPTIONS.some((name) => options[name] !== undefined)
  )
    throw new InputError("Give data and noiseSd, or else logLikelihood.");
  if (logLikelihood !== undefined) {
    const likelihood = whole("logLikelihood", logLikelihood, 0, count - 1);
    return { likelihood, wanted: outputsOf(outputs, count).filter((k) => outputs || count === 1 || k !== likelihood) };
  }
  const likelihood = noiseOf(options);
  const { length } = likelihood.data;
  if (length > count)
    throw new InputError(`There are ${length} data, and the model has only ${count} outputs to predict them.`);
  return { likelihood, wanted: outputsOf(outputs, count, length < count ? length : 0) };
}
