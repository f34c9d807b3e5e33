import { FLOW, namesOfShape, smoothnessBounds, type FieldShape } from "../fields/field-shape.js";
import type { FamilyParameter } from "./likelihoods/family.js";
import { normalQuantile } from "../numerics/special.js";

/** By name. A model ignores those that it does not have. */
export type Hyperparameters = Readonly<Record<string, number> & Record<"rangeSpace" | "rangeTime" | "sigma", number>>;

/** A range lies below `bound`, or any other above it, with this probability. */
export interface TailStatement {
  readonly bound: number;
  readonly probability: number;
}

/** What a model has besides its field and its fixed effects. */
export interface Components {
  readonly timed: boolean;
  readonly siteEffects: boolean;
  readonly anisotropic?: boolean;
  readonly spatialField?: boolean;
  /** Unless the field is stationary and of its model's own order. */
  readonly shape?: FieldShape;
  /** Groupings with an independent effect for each level. */
  readonly groups?: readonly { readonly name: string; readonly levels: number }[];
  /** Without one, the readings are Gaussian. */
  readonly family?: { readonly parameters: readonly Pick<FamilyParameter, "name">[] };
}

export const randomSdOf = (group: string): string => `randomSd.${group}`;

/** Gradients and curvatures are by these, in this order, and on their free scales with a size of 1. */
export function namesOf(components: Components): string[] {
  const { timed, siteEffects, anisotropic, spatialField, shape, groups = [], family } = components;
  return [
    ...(timed ? ["rangeSpace", "rangeTime", "sigma"] : ["rangeSpace", "sigma"]),
    ...(family?.parameters.map(({ name }) => name) ?? ["noiseSd"]),
    ...(siteEffects ? ["siteSd"] : []),
    ...(spatialField ? ["spatialFieldRange", "spatialFieldSigma"] : []),
    ...(anisotropic ? ["stretchEast", "stretchNortheast"] : []),
    ...namesOfShape(shape),
    ...groups.map(({ name }) => randomSdOf(name)),
  ];
}

export interface Bounds extends Pick<FamilyParameter, "lower" | "upper"> {
  /** Where there are no ends: the value that counts as 1. */
  readonly size?: number;
}

/** Of a hyperparameter that is not a likelihood's. */
export function boundsOf(name: string, dimension: number): Bounds {
  if (name === "smoothness") return smoothnessBounds(dimension);
  return { lower: FLOW.includes(name) ? -Infinity : 0, upper: Infinity };
}

/** A hyperparameter's free scale is its logarithm, or its logit where it has two ends, or itself where it has none. */
export function toFree({ lower, upper, size = 1 }: Bounds, value: number): number {
  if (lower === -Infinity) return value / size;
  return Math.log(upper < Infinity ? (value - lower) / (upper - value) : value - lower);
}

export function fromFree({ lower, upper, size = 1 }: Bounds, x: number): number {
  if (lower === -Infinity) return x * size;
  return lower + (upper < Infinity ? (upper - lower) / (1 + Math.exp(-x)) : Math.exp(x));
}

/** The derivative of a value by its free scale. */
export function freeSlope({ lower, upper, size = 1 }: Bounds, value: number): number {
  if (lower === -Infinity) return size;
  return (value - lower) * (upper < Infinity ? (upper - value) / (upper - lower) : 1);
}

/** All that the search knows of one hyperparameter before it sees the data. */
export interface Hyperparameter extends Bounds {
  readonly unit: "length" | "time" | "speed" | "value" | "none";
  readonly start: number;
  /**
   * Under a penalised-complexity prior, the hyperparameter to this power has an exponential law. With 0, it is normal
   * about 0 on its free scale.
   */
  readonly power: number;
  /** Without one, it is uniform between its ends. */
  readonly statement?: TailStatement;
}

export type Catalogue = Readonly<Record<string, Hyperparameter>>;

/** What defaults are measured in, so that a change of units changes nothing else. */
export interface DataScales {
  readonly dimension: number;
  readonly extent: number;
  readonly step: number;
  readonly spread: number;
  readonly meanValue: number;
}

/** Every hyperparameter that a model with these groups and this likelihood could have, with its default prior. */
export function catalogueOf(
  { dimension, extent, step, spread, meanValue }: DataScales,
  { timed, spatialField, groups = [] }: Omit<Components, "siteEffects">,
  parameters?: readonly FamilyParameter[],
): Catalogue {
  const positive = (unit: Hyperparameter["unit"], start: number, power: number, bound: number): Hyperparameter => ({
    lower: 0,
    upper: Infinity,
    unit,
    start,
    power,
    statement: { bound, probability: 0.05 },
  });
  const deviation = (share: number) => positive("value", share * spread, 1, 3 * spread);
  const flow = { ...positive("speed", 0, 0, extent / (2 * step)), lower: -Infinity, size: extent / (10 * step) };
  // Two fields without time differ by their ranges alone, so they start far apart, and the first may be the shorter.
  const isShort = spatialField && !timed;
  const ofFamily = ({ lower, upper, start, tail }: FamilyParameter): Hyperparameter =>
    tail
      ? { ...positive("none", start(meanValue), tail.power, tail.bound(meanValue)), lower }
      : { lower, upper, unit: "none", start: start(meanValue), power: 1 };
  return {
    rangeSpace: positive("length", extent / (isShort ? 12 : 3), -dimension / 2, extent / (isShort ? 100 : 20)),
    rangeTime: positive("time", 5 * step, -0.5, step / 2),
    sigma: deviation(isShort ? 0.6 : 1),
    ...(!parameters && { noiseSd: deviation(1 / 3) }),
    siteSd: deviation(1 / 4),
    spatialFieldRange: positive("length", extent / (isShort ? 1.5 : 3), -dimension / 2, extent / 20),
    spatialFieldSigma: deviation(isShort ? 0.8 : 0.5),
    stretchEast: positive("none", 1, 0, 4),
    stretchNortheast: positive("none", 1, 0, 4),
    smoothness: { ...smoothnessBounds(dimension), unit: "none", start: 0.8, power: 1 },
    rangeRatio: positive("none", 1, 0, 2),
    flowEast: flow,
    flowNorth: flow,
    ...Object.fromEntries(groups.map(({ name }) => [randomSdOf(name), deviation(1 / 4)])),
    ...Object.fromEntries(parameters?.map((parameter) => [parameter.name, ofFamily(parameter)]) ?? []),
  };
}

/** The log density of a hyperparameter on its free scale, with its first derivative and minus its second. */
export function logPrior(own: Hyperparameter, value: number) {
  const { lower, upper, power, statement } = own;
  if (!statement) {
    const p = (value - lower) / (upper - lower);
    return { value: Math.log(p * (1 - p)), slope: 1 - 2 * p, curvature: 2 * p * (1 - p) };
  }
  const { bound, probability } = statement;
  if (power === 0) {
    const [x, precision] = [toFree(own, value), (normalQuantile(probability) / toFree(own, bound)) ** 2];
    const logDensity = (Math.log(precision / (2 * Math.PI)) - precision * x * x) / 2;
    return { value: logDensity, slope: -precision * x, curvature: precision };
  }
  const z = -Math.log(probability) * ((value - lower) / (bound - lower)) ** power;
  return { value: Math.log(Math.abs(power) * z) - z, slope: power * (1 - z), curvature: power * power * z };
}
