import { soloCommunicator } from "../../runtime/communicator.js";
import { fitWithin } from "../domains/exact/budget.js";
import { freeMemory, requireMemory } from "../domains/memory.js";
import { Substructuring } from "../domains/exact/substructuring.js";
import { InputError } from "../errors.js";
import type { FieldParameters, Orders } from "../fields/models.js";
import type { PriorAlgebra } from "../fields/prior-algebra.js";
import { scalesOf } from "../fields/scales.js";
import { separablePrior } from "../fields/separable-prior.js";
import { spaceOf } from "../fields/space.js";
import { spdeOf, type Spde } from "../fields/spde.js";
import { spectralPrior } from "../fields/spectral-prior.js";
import type { TimeAxis } from "../fields/time-matrices.js";
import type { CellMesh } from "../mesh/mesh.js";
import { pointIn, soundSimplices } from "../mesh/simplices.js";
import { normals, PURPOSE, uniforms } from "../numerics/random.js";
import type { Workspace } from "../sparse/workspace.js";
import { modelStencil } from "./model-stencil.js";
import { substructuredPrior } from "./prior-choice.js";
import { RecordLayout } from "./record-layout.js";

export interface PriorModel {
  readonly mesh: CellMesh;
  readonly orders: Orders;
  readonly axis: TimeAxis;
  readonly parameters: FieldParameters;
}

/** Each way turns the same noise into a different draw, so the choice follows the sizes alone. */
function samplingAlgebra(spde: Spde, workspace: Workspace): PriorAlgebra {
  const { space, axis, orders } = spde;
  if (orders.space === 0) return separablePrior(spde, workspace);
  if (space.nodes <= Math.max(1500, 30 * axis.knots)) return spectralPrior(spde, workspace.kernels);
  const stencil = modelStencil(spde, new RecordLayout(space.mesh, 0, new Int32Array(0), true));
  const solver = new Substructuring(soloCommunicator(), workspace, stencil, { parts: 1, forDraws: true });
  const { needed } = fitWithin(solver, { bytes: freeMemory(), perRank: false }, 0);
  requireMemory(needed, "This simulation", "Try a coarser mesh or fewer --steps.");
  return substructuredPrior({ spde, stencil }, solver);
}

/** Draws of the field at the nodes, with time varying slowest. A draw depends on the seed and its number alone. */
export function priorSampler(model: PriorModel, workspace: Workspace): (seed: number, draw: number) => Float64Array {
  const { mesh, orders, axis, parameters } = model;
  const space = spaceOf(mesh, orders);
  const algebra = samplingAlgebra(spdeOf(orders, space, axis), workspace);
  const scales = scalesOf(orders, space, parameters);
  return (seed, draw) => {
    const field = algebra.colour(scales, normals({ seed, purpose: PURPOSE.field, draw }, space.nodes * axis.knots));
    if (field) return field;
    throw new InputError(
      "The precision matrix is singular to rounding: a range is far too long for the mesh or the step.",
    );
  };
}

/** Points spread evenly over a mesh's area or volume. */
export function scatterSites(mesh: CellMesh, count: number, seed: number): Float64Array {
  const simplices = soundSimplices(mesh);
  const corners = simplices.dimension + 1;
  let total = 0;
  const below = simplices.measure.map((measure) => (total += measure));
  const weights = new Float64Array(corners);
  const lots = uniforms({ seed, purpose: PURPOSE.sitePlaces, draw: 0 }, corners * count);
  const points = new Float64Array(3 * count);
  for (let i = 0; i < count; i++) {
    let [low, high] = [0, below.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (below[middle] < lots[corners * i] * total) low = middle + 1;
      else high = middle;
    }
    // In a simplex of d dimensions, the share of the way from a corner to the side that faces it is a lot's d-th root.
    let rest = 1;
    for (let k = 1; k < corners; k++) {
      const reach = lots[corners * i + k] ** (1 / (corners - k));
      weights[(corners + 1 - k) % corners] = rest * (1 - reach);
      rest *= reach;
    }
    weights[1] = rest;
    points.set(pointIn(simplices, low, weights), 3 * i);
  }
  return points;
}
