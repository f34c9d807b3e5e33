import { InputError } from "../../errors.js";
import { short } from "../../words.js";
import type { Family, FamilyParameter, Law } from "./family.js";
import { ifMissing } from "./refusals.js";

export { checkDerivatives } from "./check-derivatives.js";

/**
 * A likelihood of your own: the law of a reading `y` given its linear predictor `eta`. Each function gets the values of
 * the parameters in the order in which they are declared, and the reading's number of `trials`, which is 1 where the
 * data have none.
 */
export interface Likelihood {
  /** What summaries and messages call it. */
  readonly name: string;
  /** Unknowns that are estimated with the field. */
  readonly parameters?: readonly {
    /** An identifier, such as `shape`. */
    readonly name: string;
    /** Where the search starts, strictly between the ends. */
    readonly start: number;
    /** A finite lower end, by default 0. */
    readonly lower?: number;
    /**
     * The upper end, by default none. Without one, the distance from the lower end has an exponential prior, by which
     * it passes 30 times that of the start with a probability of 5%.
     */
    readonly upper?: number;
  }[];
  /** Whether readings are whole numbers. By default they are not. */
  readonly discrete?: boolean;
  /** The log density or log probability, with every term that depends on the parameters. NaN counts as −Infinity. */
  logDensity(y: number, eta: number, parameters: readonly number[], trials: number): number;
  /** The first, second and third derivatives of `logDensity` by `eta`. */
  derivatives(y: number, eta: number, parameters: readonly number[], trials: number): readonly [number, number, number];
  /** The mean of a reading. */
  mean(eta: number, parameters: readonly number[], trials: number): number;
  /** The variance of a reading. Without it, new readings have no standard deviation. */
  variance?(eta: number, parameters: readonly number[], trials: number): number;
  /**
   * P(Y ≤ y), which must fall as `eta` rises. It is also asked about values of `y` that cannot be readings. Without it
   * there are no intervals for new readings, no CRPS and no quantile residuals.
   */
  cdf?(y: number, eta: number, parameters: readonly number[], trials: number): number;
  /** Whether `y` can be a reading. By default every number can, or every whole one if readings are discrete. */
  supports?(y: number, trials: number): boolean;
  /** A finite guess at `eta` from one reading, by default `y`. With a log link, give about log y. */
  guess?(y: number, trials: number): number;
}

const isRecord = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;
const isFiniteNumber = (value: unknown): value is number => Number.isFinite(value);
const shown = (value: unknown): string => (typeof value === "string" ? `"${value}"` : String(value));

function parameterOf(given: unknown, place: number, owner: string): FamilyParameter {
  if (!isRecord(given) || typeof given.name !== "string" || !/^[A-Za-z_]\w*$/.test(given.name)) {
    throw new InputError(`${owner}: parameter ${place + 1} needs a name that is an identifier, such as shape.`);
  }
  const { name, start, lower = 0, upper = Infinity } = given;
  const wrong = (need: string): InputError => new InputError(`${owner}: the parameter ${name} needs ${need}.`);
  if (!isFiniteNumber(start)) throw wrong(`a finite start, not ${shown(start)}`);
  if (!isFiniteNumber(lower)) throw wrong(`a finite lower end, not ${shown(lower)}`);
  if (typeof upper !== "number") throw wrong(`a number as its upper end, not ${shown(upper)}`);
  if (!(lower < start && start < upper)) throw wrong(`lower < start < upper, but has ${lower}, ${start} and ${upper}`);
  const parameter = { name, lower, upper, start: () => start };
  return upper < Infinity ? parameter : { ...parameter, tail: { power: 1, bound: () => lower + 30 * (start - lower) } };
}

function assertLikelihood(given: unknown): asserts given is Likelihood {
  if (!isRecord(given)) {
    const kind = typeof given === "function" ? "a function" : shown(given);
    throw new InputError(`A likelihood is an object with name, logDensity, derivatives and mean, not ${kind}.`);
  }
  if (typeof given.name !== "string" || given.name.trim() === "") throw new InputError("The likelihood needs a name.");
  const wrong = (cause: string): InputError => new InputError(`The likelihood ${given.name}: ${cause}.`);
  for (const key of ["logDensity", "derivatives", "mean"]) {
    if (typeof given[key] !== "function") throw wrong(`the function ${key} is missing`);
  }
  for (const key of ["variance", "cdf", "supports", "guess"]) {
    if (given[key] !== undefined && typeof given[key] !== "function") throw wrong(`${key} must be a function`);
  }
  if (given.discrete !== undefined && typeof given.discrete !== "boolean")
    throw wrong("discrete must be true or false");
  if (given.parameters !== undefined && !Array.isArray(given.parameters)) throw wrong("parameters must be an array");
}

/** The central difference of sixth order: f′(x) = Σ weight f(x + steps h)/h. */
const STENCIL = [3 / 4, -3 / 20, 1 / 60].flatMap((weight, k) => [
  { steps: k + 1, weight },
  { steps: -k - 1, weight: -weight },
]);

function lawOf(own: Likelihood, parameters: readonly FamilyParameter[], values: readonly number[]): Law {
  const stencils = parameters.map(({ lower, upper }, k) => {
    const step = Math.min(values[k] - lower, upper - values[k], Math.max(1, Math.abs(values[k]))) / 256;
    return STENCIL.map(({ steps, weight }) => ({
      moved: values.with(k, values[k] + steps * step),
      weight: weight / step,
    }));
  });
  const law: Law = {
    terms(y, eta, trials, into) {
      const value = own.logDensity(y, eta, values, trials);
      const derivatives = own.derivatives(y, eta, values, trials);
      if (typeof value !== "number" || derivatives?.length !== 3) {
        throw new InputError(
          `The likelihood ${own.name}: logDensity must return a number, and derivatives an array of three numbers.`,
        );
      }
      into[0] = Number.isNaN(value) ? -Infinity : value;
      for (let k = 0; k < 3; k++) into[k + 1] = derivatives[k];
    },
    constant: () => 0,
    slopes(y, eta, trials, into) {
      for (let k = 0; k < stencils.length; k++) {
        into[3 * k] = into[3 * k + 1] = into[3 * k + 2] = 0;
        for (const { moved, weight } of stencils[k]) {
          const derivatives = own.derivatives(y, eta, moved, trials);
          into[3 * k] += weight * own.logDensity(y, eta, moved, trials);
          into[3 * k + 1] += weight * derivatives[0];
          into[3 * k + 2] += weight * derivatives[1];
        }
      }
    },
    mean: (eta, trials) => own.mean(eta, values, trials),
  };
  const [variance, cdf] = [own.variance?.bind(own), own.cdf?.bind(own)];
  if (variance) law.variance = (eta, trials) => variance(eta, values, trials);
  if (cdf) {
    law.cdf = (y, eta, trials) => {
      const below = cdf(own.discrete ? Math.floor(y) : y, eta, values, trials);
      // A formula for positive readings often gives a negative number or NaN to the left of them.
      if (below >= -Infinity) return Math.min(1, Math.max(0, below));
      if (y <= 0 && own.supports?.(y, trials) === false) return 0;
      throw new InputError(`The likelihood ${own.name}: cdf gives ${below} at y = ${y} and eta = ${short(eta, 6)}.`);
    };
  }
  return law;
}

/** Checks the shape of a user's {@link Likelihood}, and adds the derivatives by its parameters. */
export function familyOf(given: unknown): Family {
  assertLikelihood(given);
  const { name, discrete = false } = given;
  const owner = `The likelihood ${name}`;
  const parameters = Array.from(given.parameters ?? [], (parameter, k) => parameterOf(parameter, k, owner));
  const repeated = parameters.find((one, k) => parameters.findIndex((other) => other.name === one.name) < k);
  if (repeated) throw new InputError(`${owner}: two parameters are named ${repeated.name}.`);
  return {
    name,
    link: "own",
    discrete,
    parameters,
    refuse(y, trials) {
      if (discrete && !Number.isInteger(y)) return `${y} is no whole number, as the likelihood ${name} needs.`;
      if (!given.supports || given.supports(y, trials)) return undefined;
      return `${y} is no reading that the likelihood ${name} supports. ${ifMissing(y)}`;
    },
    guess(y, trials) {
      const guess = given.guess ? given.guess(y, trials) : y;
      if (Number.isFinite(guess)) return guess;
      throw new InputError(`${owner}: guess gives ${guess} for the reading ${y}, but must give a finite number.`);
    },
    at: (values) => lawOf(given, parameters, [...values]),
  };
}
