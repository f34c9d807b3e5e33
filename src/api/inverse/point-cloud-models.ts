import { sequence } from "../../../partitions/graph.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import type { CloudSolution } from "../../inverse/clouds/elliptic.js";
import { heatFlow } from "../../inverse/clouds/heat.js";
import { addSpread, readingsOf } from "../../inverse/models/products.js";
import { pointAt } from "../../mesh/mesh.js";
import { short } from "../../words.js";
import { numbers, pointsOf, positive, requireKnown } from "../arguments.js";
import { checkedLinearization, type PdeModel } from "./pde-model.js";
import type { PointCloudPrior } from "./point-cloud-prior.js";
import { equationOn, partsOfCloud, type PointCloud, type PointCloudEquation } from "./point-cloud.js";
import { onMesh } from "./problem-mesh.js";

export interface PointCloudDiffusionOptions extends PointCloudEquation {
  readonly cloud: PointCloud;
  /** x, y and z of each of the cloud's points at which u is read. By default all, in their order. */
  readonly sensors?: ArrayLike<number>;
}

export interface PointCloudHeatOptions {
  /** It gives the cloud, and the modes that decay. */
  readonly prior: PointCloudPrior;
  /** In the inverse of the unit of the prior's eigenvalues, so physical only if its spectrum is. */
  readonly time: number;
  /** x, y and z of each of the cloud's points at which the temperature is read. By default all, in their order. */
  readonly sensors?: ArrayLike<number>;
}

/** A sensor may miss its point by this share of the way to the next, since files round coordinates. */
const ROUNDING = 0.1;

function pointsAt({ parts, vertices }: PointCloud, sensors: Float64Array): Int32Array {
  return new Int32Array(sensors.length / 3).map((_, k) => {
    const { index, squaredDistance } = parts.search()(pointAt(sensors, k), 2);
    if (squaredDistance[0] <= ROUNDING ** 2 * squaredDistance[1]) return index[0];
    const nearest = pointAt(vertices, index[0]).map((x) => short(x, 7));
    throw new InputError(
      `Sensor ${k} is not one of the cloud's points: the nearest is ${short(Math.sqrt(squaredDistance[0]), 2)} away, at ${nearest.join(", ")}. Move the sensor there, or add its place to the cloud.`,
    );
  });
}

function modelOf(
  cloud: PointCloud,
  sensors: ArrayLike<number> | undefined,
  solveAt: (field: Float64Array) => CloudSolution,
): PdeModel {
  const { size } = cloud;
  const nodes = sensors === undefined ? sequence(size) : pointsAt(cloud, pointsOf("sensors", sensors));
  const reading = { width: 1, nodes, weights: new Float64Array(nodes.length).fill(1) };
  const read = (u: Float64Array) => readingsOf(reading, u);
  const spread = (weights: Float64Array) => addSpread(reading, weights, new Float64Array(size));
  const solve = (field: ArrayLike<number>) => solveAt(numbers("The field", field, size));
  return onMesh<PdeModel>(cloud, {
    state: (field) => solve(field).value,
    linearize(field) {
      const { value, jvp, vjp, hvp } = solve(field);
      return checkedLinearization(
        {
          value: read(value),
          jvp: (direction: Float64Array) => read(jvp(direction)),
          vjp: (weights: Float64Array) => vjp(spread(weights)),
          hvp: (weights: Float64Array, direction: Float64Array) => hvp(spread(weights), direction),
          fusedHvp: (weights, direction, weigh) => hvp(spread(weights), direction, (u) => spread(weigh(read(u)))),
        },
        size,
      );
    },
  });
}

/** From log κ at the cloud's points to the u that solves −div(κ∇u) = source. */
export function pointCloudDiffusion(options: PointCloudDiffusionOptions): PdeModel {
  requireKnown(options, "cloud source boundaryValues sensors");
  const solver = partsOfCloud(options?.cloud).solver();
  const equation = equationOn(options.cloud, options);
  return modelOf(options.cloud, options.sensors, (field) => solver(field).solve(...equation));
}

/** From a first temperature to the one at `time`, with the boundary held. What is finer than the prior's modes is dropped. */
export function pointCloudHeat(options: PointCloudHeatOptions): PdeModel {
  requireKnown(options, "prior time sensors");
  if (!options?.prior?.parts?.modes) throw new InputError("prior must be what pointCloudPrior returns.");
  const [{ cloud, modes }, time] = [options.prior.parts, positive("time", options.time)];
  return modelOf(cloud, options.sensors, heatFlow(modes, cloud.parts.harmonic(), time, selectKernels()));
}
