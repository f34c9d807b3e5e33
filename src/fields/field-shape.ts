// The ways in which a fitted field may depart from the stationary one of whole order.
import { spatialOrder, type FieldParameters, type Orders } from "./models.js";

export type BoundaryCondition = "neumann" | "robin" | "normalised";

export interface FieldShape {
  /** Of a field without time. */
  readonly smoothness?: number | "estimate";
  readonly boundaryCondition?: Exclude<BoundaryCondition, "neumann">;
  /** Whether the range is rangeSpace·rangeRatio^z, for a covariate z. */
  readonly variesRange?: boolean;
  /** Whether model 121 drifts with a flow. */
  readonly drifts?: boolean;
}

/** With those that the shape adds, and any stretches. */
export type ShapeParameters = FieldParameters & Readonly<Record<string, number>>;

export const FLOW = ["flowEast", "flowNorth"];

/** The hyperparameters that a shape adds. */
export const namesOfShape = ({ smoothness, variesRange, drifts }: FieldShape = {}): string[] => [
  ...(smoothness === "estimate" ? ["smoothness"] : []),
  ...(variesRange ? ["rangeRatio"] : []),
  ...(drifts ? FLOW : []),
];

/** An estimate stays below the power 3 of the operator, so that one pattern holds every precision of the search. */
export const smoothnessBounds = (dimension: number) => ({ lower: 0.1, upper: 3 - dimension / 2 });

/** At one time, the field's covariance is the operator to minus this power. It is ν + dimension/2. */
export function powerOf({ time, space, noise }: Orders, dimension: number, smoothness?: number): number {
  return smoothness === undefined ? noise + space * (time - 0.5) : smoothness + dimension / 2;
}

/** The poles of the rational approximation of a fractional power. */
export const POLES = 2;
/** A power so near a whole number is taken as that, and an estimated one is kept so far from it. */
export const NEARLY_WHOLE = 1e-4;

/**
 * A fractional field is a sum of independent Markov fields, and any other is its one summand. This gives, for each
 * summand and each lag in time, how many edges apart the nodes are that its precision joins.
 */
export function reachesOf(orders: Orders, { smoothness, drifts }: FieldShape, dimension: number): number[][] {
  if (orders.time > 0)
    return [Array.from({ length: orders.time + 1 }, (_, lag) => spatialOrder(orders, drifts ? 0 : 2 * lag))];
  const power = smoothness === "estimate" ? 2.5 : powerOf(orders, dimension, smoothness);
  if (Math.abs(power - Math.round(power)) < NEARLY_WHOLE) return [[Math.round(power)]];
  return [[Math.floor(power)], ...Array.from({ length: POLES }, () => [Math.floor(power) + 1])];
}

/** What makes a field shaped, in the words of the options. */
export function shapeInWords({ smoothness, boundaryCondition, variesRange }: FieldShape): string {
  if (smoothness !== undefined) return `--smoothness ${smoothness}`;
  if (boundaryCondition) return `--boundary-condition ${boundaryCondition}`;
  return variesRange ? "--range-covariate" : "--model advection";
}
