// The options that give a field its shape, and which of them go together.
import { InputError } from "../errors.js";
import { FLOW, NEARLY_WHOLE, powerOf, type FieldShape } from "../fields/field-shape.js";
import { MODELS, type ModelName } from "../fields/models.js";
import { dimensionOf, type CellMesh } from "../mesh/mesh.js";
import { boundaryOf, soundSimplices } from "../mesh/simplices.js";
import type { SimulateSettings } from "./schemas.js";

export type ShapeOptions = Pick<
  SimulateSettings,
  "model" | "smoothness" | "boundaryCondition" | "rangeCovariate" | "flow" | "fix" | "timeEnds"
>;

/** The same options, with a flow that was given as its model and its held hyperparameters. */
export function withFlowSpelledOut<T extends ShapeOptions & { readonly rangeMap?: unknown }>(options: T): T {
  const { flow, model = "advection", fix } = options;
  if (options.rangeMap !== undefined && options.rangeCovariate === undefined)
    throw new InputError("--range-map needs --range-covariate, the name of its column.");
  if (flow === undefined) return options;
  if (model !== "advection") throw new InputError(`Model ${model} has no flow. --flow goes with --model advection.`);
  const held = FLOW.find((name) => fix[name] !== undefined);
  if (held) throw new InputError(`Give --flow or --fix ${held}, not both.`);
  return { ...options, model, fix: flow === "estimate" ? fix : { ...fix, flowEast: flow[0], flowNorth: flow[1] } };
}

/** As far as the options alone tell it, which is enough to name its hyperparameters. */
export const askedShape = ({ model, smoothness, boundaryCondition, rangeCovariate }: ShapeOptions): FieldShape => ({
  smoothness,
  boundaryCondition: boundaryCondition === "neumann" ? undefined : boundaryCondition,
  variesRange: rangeCovariate !== undefined || undefined,
  drifts: model === "advection" || undefined,
});

export interface Setting {
  /** Whether it is a plane or a sphere. */
  readonly hasCompass: boolean;
  /** If it was given. */
  readonly mesh?: CellMesh;
}

function checkRobin(
  model: ModelName,
  shape: FieldShape,
  dimension: number,
  mesh?: CellMesh,
  anisotropic?: boolean,
): void {
  const obstacle = [
    shape.smoothness !== undefined && `--smoothness ${shape.smoothness}`,
    powerOf(MODELS[model], dimension) !== 2 && `model ${model}`,
    shape.variesRange && "--range-covariate",
    anisotropic && "--anisotropic",
  ].find(Boolean);
  if (obstacle) {
    throw new InputError(
      `--boundary-condition robin cannot take ${obstacle}: its coefficients are those of smoothness ${2 - dimension / 2} ` +
        `and one range. Use --boundary-condition normalised.`,
    );
  }
  if (mesh && boundaryOf(soundSimplices(mesh)).length === 0)
    throw new InputError("--boundary-condition robin needs a boundary, and the mesh is closed. Leave it out.");
}

/** Undefined where the field is its model's plain one. */
export function shapeOf(
  model: ModelName,
  options: ShapeOptions & { readonly anisotropic?: boolean },
  setting: Setting,
): FieldShape | undefined {
  const { smoothness, timeEnds, anisotropic } = options;
  if (smoothness !== undefined && model !== "matern") {
    throw new InputError(
      `--smoothness is for model matern, and model ${model} has the smoothness of its orders. For one time give --from ` +
        `and --to; for a smoother field in time, --model 220.`,
    );
  }
  const dimension = setting.mesh ? dimensionOf(setting.mesh) : 2;
  const isUsual = typeof smoothness === "number" && Math.abs(smoothness + dimension / 2 - 2) < NEARLY_WHOLE;
  const shape = { ...askedShape({ ...options, model }), smoothness: isUsual ? undefined : smoothness };
  if (shape.drifts && !setting.hasCompass)
    throw new InputError("Model advection needs east and north, so the mesh must be a plane or a sphere.");
  if (shape.drifts && timeEnds === "inla")
    throw new InputError("--time-ends inla is for models 121 and 102, not for advection.");
  if (shape.boundaryCondition === "robin") checkRobin(model, shape, dimension, setting.mesh, anisotropic);
  return Object.values(shape).some((value) => value !== undefined) ? shape : undefined;
}
