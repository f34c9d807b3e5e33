import { ellipseOf } from "../fields/anisotropy.js";
import { powerOf, type BoundaryCondition } from "../fields/field-shape.js";
import { short } from "../words.js";
import type { Estimate } from "./estimate.js";

/** What the field is like at the mode. */
export interface ShapeSummary {
  /** The longest range over the shortest, and the direction of the longest in degrees clockwise from north. */
  anisotropy?: { ratio: number; bearing: number };
  /** Of the field in space, whether it was given, estimated or is the model's own. */
  smoothness: number;
  boundaryCondition: BoundaryCondition;
  /**
   * The range is rangeSpace·rangeRatio^z, where z is this covariate less `centre`, over `scale`. The other
   * two are the ranges at the sites where it is least and greatest.
   */
  rangeCovariate?: { name: string; centre: number; scale: number; whereLeast: number; whereGreatest: number };
  /** The flow's speed, and where it goes to in degrees clockwise from north. */
  flow?: { speed: number; bearing: number };
}

/** @internal */
export function shapeSummary({ posterior, mode, mesh, rangeCovariate: covariate }: Estimate): ShapeSummary {
  const { orders, anisotropic, shape = {} } = posterior.system.model;
  const { smoothness, rangeSpace, rangeRatio, flowEast, flowNorth, stretchEast, stretchNortheast } = mode.probe.theta;
  const { dimension } = mesh.space;
  const [whereLeast, whereGreatest] = covariate?.ends.map((z) => rangeSpace * rangeRatio ** z) ?? [];
  const bearing = ((180 * Math.atan2(flowEast, flowNorth)) / Math.PI + 360) % 360;
  return {
    anisotropy: anisotropic ? ellipseOf({ stretchEast, stretchNortheast }) : undefined,
    smoothness:
      shape.smoothness === "estimate" ? smoothness : (shape.smoothness ?? powerOf(orders, dimension) - dimension / 2),
    boundaryCondition: shape.boundaryCondition ?? "neumann",
    rangeCovariate: covariate && {
      name: covariate.name,
      centre: covariate.centre,
      scale: covariate.scale,
      whereLeast,
      whereGreatest,
    },
    flow: shape.drifts ? { speed: Math.hypot(flowEast, flowNorth), bearing } : undefined,
  };
}

/** @internal */
export function shapeSentences(
  summary: ShapeSummary & { hyperparameters: Record<string, { unit: string }> },
): string[] {
  const { anisotropy, smoothness, boundaryCondition, rangeCovariate: varying, flow, hyperparameters } = summary;
  return [
    smoothness !== 1 && `The field's smoothness is ${short(smoothness)}.`,
    boundaryCondition !== "neumann" && `The boundary condition is ${boundaryCondition}.`,
    anisotropy &&
      `The range is ${short(anisotropy.ratio)} times as long at a bearing of ${Math.round(anisotropy.bearing)}° as across it.`,
    varying &&
      `The range is ${short(varying.whereLeast)} where ${varying.name} is least, and ${short(varying.whereGreatest)} where it is greatest.`,
    flow &&
      `The field drifts at ${short(flow.speed)} ${hyperparameters.flowEast.unit}, towards a bearing of ${Math.round(flow.bearing)}°.`,
  ].filter((sentence) => typeof sentence === "string");
}
