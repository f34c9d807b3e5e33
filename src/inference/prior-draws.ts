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
import { cornersOf, cross, minus, norm, plus, times, type Mesh } from "../mesh/mesh.js";
import { normals, PURPOSE, uniforms } from "../numerics/random.js";
import type { Workspace } from "../sparse/workspace.js";
import { modelStencil } from "./model-stencil.js";
import { substructuredPrior } from "./prior-choice.js";
import { RecordLayout } from "./record-layout.js";

export interface PriorModel {
  readonly mesh: Mesh;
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
  const scales = scalesOf(orders, space.radius, parameters);
  return (seed, draw) => {
    const field = algebra.colour(scales, normals({ seed, purpose: PURPOSE.field, draw }, space.nodes * axis.knots));
    if (field) return field;
    throw new InputError(
      "The precision matrix is singular to rounding: a range is far too long for the mesh or the step.",
    );
  };
}

/** Points spread evenly over a mesh's area. */
export function scatterSites(mesh: Mesh, count: number, seed: number): Float64Array {
  let total = 0;
  const areaBelow = Float64Array.from({ length: mesh.triangles.length / 3 }, (_, t) => {
    const [a, b, c] = cornersOf(mesh, t);
    return (total += norm(cross(minus(b, a), minus(c, a))));
  });
  const lots = uniforms({ seed, purpose: PURPOSE.sitePlaces, draw: 0 }, 3 * count);
  const points = new Float64Array(3 * count);
  for (let i = 0; i < count; i++) {
    let [low, high] = [0, areaBelow.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (areaBelow[middle] < lots[3 * i] * total) low = middle + 1;
      else high = middle;
    }
    const [a, b, c] = cornersOf(mesh, low);
    const reach = Math.sqrt(lots[3 * i + 1]);
    const sideways = plus(times(minus(b, a), lots[3 * i + 2]), minus(c, a), 1 - lots[3 * i + 2]);
    points.set(plus(a, sideways, reach), 3 * i);
  }
  return points;
}
