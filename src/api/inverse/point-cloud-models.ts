import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import type { CloudSolution } from "../../inverse/clouds/elliptic.js";
import { heatFlow } from "../../inverse/clouds/expansion.js";
import type { ForwardModel } from "../../inverse/problem.js";
import { numbers, positive, requireKnown } from "../arguments.js";
import type { PointCloudPrior } from "./point-cloud-prior.js";
import { equationOn, partsOfCloud, pointNumbers, type PointCloud, type PointCloudEquation } from "./point-cloud.js";

export interface PointCloudDiffusionOptions extends PointCloudEquation {
  readonly cloud: PointCloud;
  /** The points at which u is read, counted from 0. By default all. */
  readonly observed?: ArrayLike<number>;
}

export interface PointCloudHeatOptions {
  /** Its modes decay, and its harmonic functions stay. */
  readonly prior: PointCloudPrior;
  /** In the inverse of the unit of the prior's eigenvalues, so physical only if its spectrum is. */
  readonly time: number;
  /** The points at which the temperature is read, counted from 0. By default all. */
  readonly observed?: ArrayLike<number>;
}

function observing(
  size: number,
  observed: ArrayLike<number> | undefined,
  solve: (field: Float64Array) => CloudSolution,
): ForwardModel {
  const points = observed === undefined ? undefined : pointNumbers("observed", observed, size);
  const read = (u: Float64Array) => (points ? new Float64Array(points.length).map((_, k) => u[points[k]]) : u.slice());
  function spread(weights: Float64Array): Float64Array {
    if (!points) return weights;
    const all = new Float64Array(size);
    points.forEach((i, k) => (all[i] += weights[k]));
    return all;
  }
  return {
    linearize(field) {
      const { value, jvp, vjp } = solve(numbers("The field", field, size));
      return {
        value: read(value),
        jvp: (direction) => read(jvp(numbers("direction", direction, size))),
        vjp: (weights) => vjp(spread(numbers("weights", weights, points?.length ?? size))),
      };
    },
  };
}

/** From log κ at the cloud's points to the u that solves −div(κ∇u) = source. */
export function pointCloudDiffusion(options: PointCloudDiffusionOptions): ForwardModel {
  requireKnown(options, "cloud source boundaryValues observed");
  const solver = partsOfCloud(options?.cloud).solver();
  const equation = equationOn(options.cloud, options);
  return observing(options.cloud.size, options.observed, (field) => solver(field)(...equation));
}

/** From a first temperature to the one at `time`. What of a field lies outside the span of the prior's root is dropped. */
export function pointCloudHeat(options: PointCloudHeatOptions): ForwardModel {
  requireKnown(options, "prior time observed");
  if (!options?.prior?.basis) throw new InputError("prior must be what pointCloudPrior returns.");
  const { prior, time, observed } = options;
  return observing(prior.size, observed, heatFlow(prior.basis, positive("time", time), selectKernels()));
}
