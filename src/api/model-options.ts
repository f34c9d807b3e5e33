// Which options of the model go together.
import { InputError } from "../errors.js";
import { FLOW } from "../fields/field-shape.js";
import { boundsOf, fromFree, namesOf, randomSdOf, toFree, type Bounds } from "../inference/hyperparameters.js";
import type { Family } from "../inference/likelihoods/family.js";
import { suggestion } from "../io/tables/names.js";
import type { MeshSettings } from "./schemas.js";
import { askedShape, type ShapeOptions } from "./shape-options.js";

type Options = Pick<
  MeshSettings,
  | "fix"
  | "start"
  | "priors"
  | "random"
  | "spatialField"
  | "anisotropic"
  | "transform"
  | "trials"
  | "offset"
  | "integrate"
  | "value"
  | "covariates"
> &
  ShapeOptions;

const SMOOTHEST = 4;

/** What brings a hyperparameter into a model. */
const BROUGHT_BY: Record<string, string | undefined> = {
  noiseSd: "the Gaussian likelihood",
  spatialFieldRange: "--spatial-field",
  spatialFieldSigma: "--spatial-field",
  stretchEast: "--anisotropic",
  stretchNortheast: "--anisotropic",
  smoothness: "--smoothness estimate",
  rangeRatio: "--range-covariate",
  flowEast: "--model advection",
  flowNorth: "--model advection",
  size: "--likelihood negative-binomial",
  shape: "--likelihood gamma",
  dispersion: "--likelihood tweedie",
  power: "--likelihood tweedie",
};

/** Refuses a value or a prior for a hyperparameter that is not among `known`. */
export function requireKnownNames(
  flag: string,
  given: object | null | undefined,
  known: readonly string[],
  canAdd = true,
): void {
  const name = Object.entries(given ?? {}).find(([key, value]) => value !== undefined && !known.includes(key))?.[0];
  if (name === undefined) return;
  const source = name.startsWith(randomSdOf("")) ? `--random ${name.slice(randomSdOf("").length)}` : BROUGHT_BY[name];
  const hint = canAdd && typeof source === "string" ? ` It comes with ${source}.` : suggestion(name, known);
  throw new InputError(`${flag}: this model has no ${name}. It may have ${known.join(", ")}.${hint}`);
}

const within = ({ lower, upper }: Bounds) => (upper < Infinity ? `between ${lower} and ${upper}` : `above ${lower}`);

export function requireWithin(flag: string, name: string, bounds: Bounds, value?: number): void {
  if (value !== undefined && !(fromFree(bounds, toFree(bounds, value)) > bounds.lower && value < bounds.upper))
    throw new InputError(`${flag}: ${name} must be a number ${within(bounds)}. It is ${value}.`);
}

function checkHyperparameters(options: Options, dimension: number, family?: Family): void {
  const groups = options.random.map((name) => ({ name, levels: 0 }));
  const known = namesOf({ ...options, timed: true, siteEffects: true, shape: askedShape(options), groups, family });
  const taken = family?.parameters.find(
    ({ name }) => known.indexOf(name) < known.lastIndexOf(name) || name === "noiseSd",
  );
  if (taken)
    throw new InputError(`The likelihood's parameter ${taken.name} has the name of a hyperparameter. Rename it.`);
  const { fix, start, priors } = options;
  for (const [flag, given] of Object.entries({ "--fix": fix, "--start": start, "--priors": priors }))
    requireKnownNames(flag, given, known);
  for (const name of known) {
    const bounds = family?.parameters.find((own) => own.name === name) ?? boundsOf(name, dimension);
    const statement = priors?.[name];
    requireWithin("--fix", name, bounds, fix[name]);
    requireWithin("--start", name, bounds, start?.[name]);
    requireWithin("--priors", name, bounds, statement?.bound);
    if (start?.[name] !== undefined && fix[name] !== undefined)
      throw new InputError(`${name} is held by --fix, so it has no --start.`);
    if (statement && bounds.upper < Infinity)
      throw new InputError(`${name} is uniform ${within(bounds)}, and takes no --priors. Hold it with --fix.`);
    const middle = name.startsWith("stretch") || name === "rangeRatio" ? 1 : FLOW.includes(name) ? 0 : undefined;
    if (statement && middle !== undefined && !(statement.bound > middle && statement.probability < 0.5))
      throw new InputError(
        `--priors: the statement for ${name} needs a bound above ${middle} and a probability below 0.5.`,
      );
  }
}

export function checkModelOptions(options: Options, dimension: number, family?: Family): void {
  const { transform, trials, offset, random, value, covariates } = options;
  if (family && transform)
    throw new InputError(
      `--transform is for Gaussian readings, and --likelihood ${family.name} has a link of its own.`,
    );
  if (trials !== undefined && (!family || family.link === "log"))
    throw new InputError("--trials goes with --likelihood binomial. For an exposure, give its logarithm as --offset.");
  if (options.integrate && options.priors === null)
    throw new InputError(
      "--integrate needs priors, as the evidence alone has no finite integral. Leave out --priors none.",
    );
  const roles = [value, ...random, offset, trials].filter((name) => name !== undefined);
  const twice = roles.find((name, k) => roles.indexOf(name) < k);
  if (twice) throw new InputError(`${twice} is named twice among --value, --random, --offset and --trials.`);
  const both = random.find((name) => covariates.includes(name));
  if (both) throw new InputError(`${both} is in --covariates and in --random. Keep one of the two.`);
  if (value !== undefined && options.rangeCovariate?.toLowerCase() === value.toLowerCase())
    throw new InputError(`${value} is the value, so it cannot be the --range-covariate too.`);
  if (typeof options.smoothness === "number" && options.smoothness > SMOOTHEST)
    throw new InputError(
      `--smoothness must be ${SMOOTHEST} at most in a fit, as beyond that rounding ruins the precision matrix.`,
    );
  checkHyperparameters(options, dimension, family);
}
