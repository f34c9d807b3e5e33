import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import type { AdjointLinearization } from "../../inverse/models/adjoint.js";
import { addSpread, readingsOf } from "../../inverse/models/products.js";
import { statesAfter, sweptBack, transportSteps } from "../../inverse/models/transport.js";
import { elementsOf } from "../../mesh/assembly.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { pointAt, type Vector } from "../../mesh/mesh.js";
import { centroidOf, simplicesOf, type SimplexMesh, type Simplices } from "../../mesh/simplices.js";
import { joinArrays } from "../../numerics/arrays.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, pointsOf, positive, requireKnown, type Point } from "../arguments.js";
import { checkedLinearization, type PdeModel } from "./pde-model.js";
import { onMesh } from "./problem-mesh.js";

export interface InitialStateOptions {
  readonly mesh: SimplexMesh;
  /** x, y and z of each point at which u is read. */
  readonly sensors: ArrayLike<number>;
  /** When all the sensors are read: rising multiples of `timeStep`, from 0 on. Sensors vary fastest in the data. */
  readonly times: ArrayLike<number>;
  readonly timeStep: number;
  /** κ */
  readonly diffusivity: number;
  /** v, as x, y and z: once, for each node, or as a function of the place. By default nothing flows. */
  readonly velocity?: ArrayLike<number> | ((point: Point) => ArrayLike<number>);
  readonly kernels?: KernelChoice;
}

function flowOf(mesh: Simplices, velocity: InitialStateOptions["velocity"] = [0, 0, 0]): Vector[] {
  const inCells = (at: (cell: number) => Vector) => Array.from(mesh.measure, (_, c) => at(c));
  if (typeof velocity === "function")
    return inCells((c) => pointAt(numbers("velocity", velocity(centroidOf(mesh, c)), 3), 0));
  const vertices = numbers("velocity", velocity, velocity?.length > 3 ? 3 * mesh.nodes : 3);
  // A cell's mean velocity is its centroid in a mesh whose vertices are the velocities.
  const image = { ...mesh, vertices };
  return inCells((c) => (vertices.length === 3 ? pointAt(vertices, 0) : centroidOf(image, c)));
}

function stepCountsOf(times: Float64Array, timeStep: number): number[] {
  const counts = Array.from(times, (time) => Math.round(time / timeStep));
  counts.forEach((count, k) => {
    if (Math.abs(times[k] / timeStep - count) > 1e-6)
      throw new InputError(`The time ${times[k]} is no multiple of timeStep, ${timeStep}.`);
    if (count <= (counts[k - 1] ?? -1)) throw new InputError(`times must rise from 0 on, and ${times[k]} does not.`);
  });
  return counts;
}

/** From u at time 0 to later readings of u, where u_t − κΔu + v·∇u = 0. It is linear, and takes one factorisation in all. */
export function initialStateModel(options: InitialStateOptions): PdeModel {
  requireKnown(options, "mesh sensors times timeStep diffusivity velocity kernels");
  const elements = elementsOf(simplicesOf(options?.mesh));
  const { nodes } = elements;
  const points = pointsOf("sensors", options.sensors);
  const [sensors, width] = [interpolationAt(elements, points), points.length / 3];
  const timeStep = positive("timeStep", options.timeStep);
  const counts = stepCountsOf(numbers("times", options.times), timeStep);
  const steps = transportSteps(
    elements,
    { timeStep, diffusivity: positive("diffusivity", options.diffusivity), flow: flowOf(elements, options.velocity) },
    new Workspace(selectKernels(options.kernels)),
  );

  const jvp = (start: Float64Array) => joinArrays(statesAfter(steps, counts, start).map((u) => readingsOf(sensors, u)));
  const vjp = (weights: Float64Array) =>
    sweptBack(steps, counts, nodes, (k, p) => addSpread(sensors, weights.subarray(k * width, (k + 1) * width), p));
  const derivatives: Omit<AdjointLinearization, "value"> = {
    jvp,
    vjp,
    hvp: () => new Float64Array(nodes),
    fusedHvp: (_, direction, weigh) => vjp(weigh(jvp(direction))),
  };
  const startOf = (field: ArrayLike<number>) => numbers("The field", field, nodes);
  return onMesh<PdeModel>(options.mesh, {
    linearize: (field) => checkedLinearization({ ...derivatives, value: jvp(startOf(field)) }, nodes),
    state: (field) => joinArrays(statesAfter(steps, counts, startOf(field))),
  });
}
