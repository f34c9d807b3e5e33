// From the options of `simulate` to the prior that they describe.
import { requireMemory } from "../domains/memory.js";
import { InputError } from "../errors.js";
import { FLOW, namesOfShape } from "../fields/field-shape.js";
import { MODELS } from "../fields/models.js";
import { boundsOf, namesOf } from "../inference/hyperparameters.js";
import type { PriorModel } from "../inference/prior-draws.js";
import { rangeCovariateOf } from "../inference/range-covariate.js";
import { flowDoubt, roughnessDoubt } from "../inference/shape-doubts.js";
import { withSpool } from "../io/input-file.js";
import { elementsOf, finiteElementsOf } from "../mesh/assembly.js";
import { toLonLat } from "../mesh/geography.js";
import { cellCount, hasCompass, isFlat, meanEdge, nodeCount, pointAt, radiusOf, type CellMesh } from "../mesh/mesh.js";
import { distanceFromRim } from "../mesh/rim.js";
import { soundSimplices } from "../mesh/simplices.js";
import { short } from "../words.js";
import { requireKnownNames, requireWithin } from "./model-options.js";
import { checkTimeAxis, loadMesh } from "./model-rules.js";
import { readRangeMap, requirePlacedAlike } from "./range-map.js";
import type { SimulateSettings } from "./schemas.js";
import { askedShape, shapeOf, withFlowSpelledOut } from "./shape-options.js";

/** The coordinates of points on a mesh, by their names. */
export function placeColumns(mesh: CellMesh, points: Float64Array): Record<string, Float64Array> {
  const onSphere = radiusOf(mesh) !== undefined;
  const places = Array.from({ length: points.length / 3 }, (_, i) =>
    onSphere ? toLonLat(pointAt(points, i)) : pointAt(points, i),
  );
  const names = onSphere ? ["lon", "lat"] : isFlat(mesh.vertices) ? ["x", "y"] : ["x", "y", "z"];
  return Object.fromEntries(names.map((name, k) => [name, Float64Array.from(places, (place) => place[k])]));
}

/** It is standardised over the mesh's area or volume, as a fit to sites that are spread evenly would find it. */
async function covariateOn(mesh: CellMesh, name: string, settings: SimulateSettings): Promise<Float64Array> {
  const { rangeMap } = settings;
  const [columns, radius] = [placeColumns(mesh, mesh.vertices), radiusOf(mesh)];
  const names = Object.keys(columns);
  const named = Object.fromEntries(radius ? [] : names.map((axis) => [axis, axis]));
  const known =
    rangeMap === undefined
      ? undefined
      : await withSpool((spool) => readRangeMap(rangeMap, { ...settings, ...named }, spool));
  if (known) requirePlacedAlike(known, names.length, radius !== undefined);
  const weights = finiteElementsOf(elementsOf(soundSimplices(mesh))).mass;
  const ground = { names, coordinates: Object.values(columns), radius, points: mesh.vertices, weights };
  return rangeCovariateOf(name, known, ground).on(mesh);
}

/** Beyond this many edges to a range, the mass is lost to rounding beside the stiffness. */
const LONGEST_RANGE = 1e5;

function doubtsAbout({ mesh, axis, parameters, shape = {} }: PriorModel): string[] {
  const { rangeSpace } = parameters;
  const edges = Float64Array.from({ length: cellCount(mesh) }, (_, c) => meanEdge(mesh, c)).sort();
  const edge = edges[edges.length >> 1];
  if (shape.smoothness && rangeSpace > LONGEST_RANGE * edge)
    throw new InputError(
      `rangeSpace is over ${LONGEST_RANGE} of the mesh's edges, too long to compute with. Give a shorter one.`,
    );
  const isPlain = shape.boundaryCondition !== "normalised";
  return [
    isPlain &&
      rangeSpace < edge &&
      `rangeSpace is below the mesh's edge, ${short(edge)}, so the variance is far below sigma².`,
    isPlain && typeof shape.smoothness === "number" && roughnessDoubt(shape.smoothness, rangeSpace, edge),
    shape.drifts && flowDoubt(parameters, axis.step, distanceFromRim(mesh, mesh.vertices.subarray(0, 3)) !== undefined),
  ].filter((doubt) => typeof doubt === "string");
}

export async function simulatedModel(given: SimulateSettings): Promise<PriorModel> {
  const settings = withFlowSpelledOut(given);
  const { fix, steps, sites, timeStep, timeEnds, rangeCovariate } = settings;
  const name = settings.model ?? ((steps ?? 1) > 1 || fix.rangeTime !== undefined ? "121" : "matern");
  const timed = name !== "matern";
  if (!timed && (steps ?? 1) > 1) throw new InputError("Model matern has no time, so --steps does not apply.");
  if (settings.smoothness === "estimate" || settings.flow === "estimate")
    throw new InputError("A simulation estimates nothing. Give --smoothness a number, and --flow two.");
  const asked = askedShape(settings);
  requireKnownNames("--fix", fix, namesOf({ timed: true, siteEffects: true, shape: asked }), false);
  for (const [parameter, value] of Object.entries(fix))
    requireWithin("--fix", parameter, boundsOf(parameter, 2), value);
  const needed = [
    "rangeSpace",
    ...(timed ? ["rangeTime"] : []),
    "sigma",
    ...(sites ? ["noiseSd"] : []),
    ...namesOfShape(asked),
  ];
  if (asked.drifts && FLOW.every((parameter) => fix[parameter] === undefined))
    throw new InputError("A simulation of model advection needs --flow EAST,NORTH.");
  const absent = needed.filter((parameter) => fix[parameter] === undefined);
  if (absent.length > 0)
    throw new InputError(`To simulate model ${name}, --fix must also give ${absent.join(" and ")}.`);
  const knots = timed ? (steps ?? 10) : 1;
  checkTimeAxis(name, knots, timeEnds);
  const { mesh, notes } = await loadMesh(settings.mesh);
  for (const message of notes) settings.onProgress?.({ kind: "note", message });
  const bytes = 8 * knots * (8 * nodeCount(mesh) + 8 * (sites ?? 0));
  requireMemory(bytes, "This simulation", "Try fewer --steps or --sites.", settings.memory);
  const model = {
    mesh,
    orders: MODELS[name],
    axis: { knots, step: timeStep ?? 1, ends: timeEnds },
    parameters: { rangeTime: 1, ...fix } as PriorModel["parameters"],
    shape: shapeOf(name, settings, { hasCompass: hasCompass(mesh), mesh }),
    rangeCovariate: rangeCovariate === undefined ? undefined : await covariateOn(mesh, rangeCovariate, settings),
  };
  for (const message of doubtsAbout(model)) settings.onProgress?.({ kind: "note", message });
  return model;
}
