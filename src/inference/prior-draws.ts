import { soloCommunicator } from "../../runtime/communicator.js";
import { matrix } from "../dense/matrix.js";
import { fitWithin } from "../domains/exact/budget.js";
import { freeMemory, requireMemory } from "../domains/memory.js";
import { Substructuring } from "../domains/exact/substructuring.js";
import type { Stencil } from "../domains/stencil.js";
import { InputError } from "../errors.js";
import { powerOf, type FieldShape, type ShapeParameters } from "../fields/field-shape.js";
import { maternModel } from "../fields/matern.js";
import type { Orders } from "../fields/models.js";
import { pencilOf } from "../fields/pencil.js";
import { powerField } from "../fields/power-field.js";
import type { PriorAlgebra } from "../fields/prior-algebra.js";
import { scalesOf, varianceInMetric } from "../fields/scales.js";
import { separablePrior } from "../fields/separable-prior.js";
import { ShapedOperator } from "../fields/shaped-operator.js";
import { spaceOf, type Space } from "../fields/space.js";
import { spdeOf, type Spde } from "../fields/spde.js";
import { spectralPrior } from "../fields/spectral-prior.js";
import type { TimeAxis } from "../fields/time-matrices.js";
import type { CellMesh } from "../mesh/mesh.js";
import { pointIn, soundSimplices } from "../mesh/simplices.js";
import { normals, PURPOSE, uniforms } from "../numerics/random.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { modelStencil } from "./model-stencil.js";
import { substructuredPrior } from "./prior-choice.js";
import { RecordLayout } from "./record-layout.js";
import { ShapedFields } from "./shaped-fields.js";
import { ShapedStencil } from "./shaped-stencil.js";

export interface PriorModel {
  readonly mesh: CellMesh;
  readonly orders: Orders;
  readonly axis: TimeAxis;
  readonly parameters: ShapeParameters;
  readonly shape?: FieldShape;
  /** Where the range varies: its standardised covariate at the nodes. */
  readonly rangeCovariate?: Float64Array;
}

/** Turns white noise into a draw. Undefined where the precision is indefinite. */
type Colouring = (noise: Float64Array) => Float64Array | undefined;

const withoutData = ({ mesh }: Space) => new RecordLayout(mesh, 0, new Int32Array(0), true);

function solverFor(stencil: Stencil, workspace: Workspace): Substructuring {
  const solver = new Substructuring(soloCommunicator(), workspace, stencil, { parts: 1, forDraws: true });
  const { needed } = fitWithin(solver, { bytes: freeMemory(), perRank: false }, 0);
  requireMemory(needed, "This simulation", "Try a coarser mesh or fewer --steps.");
  return solver;
}

/** Each way turns the same noise into a different draw, so the choice follows the sizes alone. */
function samplingAlgebra(spde: Spde, workspace: Workspace): PriorAlgebra {
  const { space, axis, orders } = spde;
  if (orders.space === 0) return separablePrior(spde, workspace);
  if (space.nodes <= Math.max(1500, 30 * axis.knots)) return spectralPrior(spde, workspace.kernels);
  const stencil = modelStencil(spde, withoutData(space));
  return substructuredPrior({ spde, stencil }, solverFor(stencil, workspace));
}

function stationary({ orders, axis, parameters }: PriorModel, space: Space, workspace: Workspace): Colouring {
  const [algebra, scales] = [
    samplingAlgebra(spdeOf(orders, space, axis), workspace),
    scalesOf(orders, space, parameters),
  ];
  return (noise) => algebra.colour(scales, noise);
}

/** By shifted solves, which stay exact at any smoothness, and whose approximation is far closer than a fit can afford. */
function shapedInSpace(
  { orders, parameters, shape = {}, rangeCovariate }: PriorModel,
  space: Space,
  workspace: Workspace,
): Colouring {
  const { dimension, stiffness } = space;
  const power = powerOf(orders, dimension, shape.smoothness as number | undefined);
  const kappa = Math.sqrt(8 * (power - dimension / 2)) / parameters.rangeSpace;
  const { mass, operator } = new ShapedOperator(space, shape, rangeCovariate).pencil(kappa, parameters);
  const onDiagonal = Float64Array.from(entryColumns(stiffness), (j, p) => (stiffness.row[p] === j ? mass[j] : 0));
  const field = powerField(maternModel(pencilOf(stiffness, onDiagonal, operator), power / 2, {}), workspace);
  const variances =
    shape.boundaryCondition === "normalised"
      ? field.variances()
      : mass.slice().fill(varianceInMetric(power, kappa, space));
  return (noise) =>
    field
      .root(matrix(1, noise.length, noise))
      .data.map((value, i) => (parameters.sigma * value) / Math.sqrt(variances[i]));
}

function shapedInTime(model: PriorModel, space: Space, workspace: Workspace): Colouring {
  const { orders, axis, shape = {}, rangeCovariate } = model;
  const shaped = new ShapedStencil(spdeOf(orders, space, axis), withoutData(space), 0, { shape });
  const [fields, solver] = [new ShapedFields(shaped, rangeCovariate, workspace), solverFor(shaped.stencil, workspace)];
  const isDefinite = solver.prepare(fields.firstAlone(model.parameters));
  return (noise) => (isDefinite ? solver.colour(matrix(1, noise.length, noise)).data : undefined);
}

/** Draws of the field at the nodes, with time varying slowest. A draw depends on the seed and its number alone. */
export function priorSampler(model: PriorModel, workspace: Workspace): (seed: number, draw: number) => Float64Array {
  const { mesh, orders, axis, shape } = model;
  const space = spaceOf(mesh, orders);
  const colour = (!shape ? stationary : orders.time > 0 ? shapedInTime : shapedInSpace)(model, space, workspace);
  return (seed, draw) => {
    const field = colour(normals({ seed, purpose: PURPOSE.field, draw }, space.nodes * axis.knots));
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
