// Where a mesh or a time step keeps a shaped field from being what its parameters say. A fit and a simulation both ask.
import type { ShapeParameters } from "../fields/field-shape.js";
import { short } from "../words.js";

/** A rough field has variance at every scale. The share is a fit to that of regular meshes, good to about 0.05. */
export function roughnessDoubt(smoothness: number, rangeSpace: number, edge: number): string | undefined {
  const lost = (1 + (4 * (rangeSpace / edge) ** 2) / smoothness) ** -smoothness;
  if (smoothness >= 0.5 || lost < 0.1) return undefined;
  return (
    `At the smoothness ${short(smoothness)}, about ${Math.round(100 * lost)}% of sigma² lies at scales below the mesh's edge, ` +
    `and the field at the nodes lacks it. Try a finer mesh, a higher --smoothness, or --boundary-condition normalised.`
  );
}

export const flowShare = ({ flowEast, flowNorth, rangeSpace }: ShapeParameters, time: number): number =>
  (Math.hypot(flowEast, flowNorth) * time) / rangeSpace;

/** With `atRim`, the field is of interest up to where the mesh ends. */
export function flowDoubt(parameters: ShapeParameters, step: number, atRim: boolean): string | undefined {
  const [inStep, inRange] = [flowShare(parameters, step), flowShare(parameters, parameters.rangeTime)];
  if (inStep >= 0.5) {
    return (
      `In one time step the flow moves the field by ${short(inStep, 2)} of its spatial range, which is too far to follow: ` +
      `the field lags, and its variance falls below sigma². Try a shorter --time-step.`
    );
  }
  if (!atRim || inRange <= 10) return undefined;
  return (
    `The flow carries a feature over ${short(inRange, 2)} spatial ranges before it fades, so the variance is several times ` +
    `sigma² where the flow enters the mesh, and for a range or two downstream. Let the mesh reach two ranges further upwind.`
  );
}
