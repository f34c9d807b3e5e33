import { InputError } from "../../errors.js";
import { centroidOf } from "../../mesh/simplices.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import { cellMeans, type Hierarchy } from "../../multilevel/mixed/hierarchy.js";
import { lazily } from "../../multilevel/mixed/lazily.js";
import { numbers, oneOf, positive, requireKnown, type Point } from "../arguments.js";
import { checkedDarcy, CONDITIONS, type DarcyConditions } from "./darcy-flow.js";
import type { MaternLevels } from "./matern-levels.js";
import { levelOf, type AveragingWindow } from "./mesh-hierarchy.js";

/** The permeability is floor + median·exp(field). */
export interface DarcyModelOptions extends DarcyConditions {
  readonly field: MaternLevels;
  /** One number, one for each cell of the mesh that the hierarchy was given, or a function of the place. By default 1. */
  readonly median?: number | ArrayLike<number> | ((point: Point) => number);
  /** By default 0. */
  readonly floor?: number;
  /** The mean pressures in these are the first outputs. */
  readonly windows?: readonly AveragingWindow[];
  /** The last output: the mean flux through the outlet, which is the default, or its logarithm. */
  readonly output?: "flux" | "log-flux";
}

export type DarcyModel = Required<Pick<LevelModel, "levels" | "cost" | "size">> &
  Pick<MaternLevels, "draw" | "restrict" | "refine"> & {
    evaluate(level: number, noise: ArrayLike<number>): Float64Array;
  };

/** On an agglomerate it is the geometric mean. */
function logMedians(
  { given, at }: Hierarchy,
  median: DarcyModelOptions["median"] = 1,
): (level: number) => Float64Array {
  const logOf = (value: unknown) => Math.log(positive("median", value));
  const logs =
    typeof median === "object"
      ? numbers("median", median, given.measure.length).map(logOf)
      : typeof median === "function"
        ? undefined
        : given.measure.map(() => logOf(median));
  return lazily((level) => {
    const { mesh } = at(level);
    // The descendants of a cell follow each other.
    const descendants = mesh.measure.length / given.measure.length;
    const values = mesh.measure.map((_, c) =>
      logs ? logs[Math.floor(c / descendants)] : logOf((median as (point: Point) => number)(centroidOf(mesh, c))),
    );
    return cellMeans(at(level), values);
  });
}

/** Darcy flow through a log-normal medium, as a `LevelModel`. Its size is the number of cells. */
export function darcyModel(options: DarcyModelOptions): DarcyModel {
  requireKnown(options, `field median floor windows output ${CONDITIONS}`);
  if (!options?.field?.padded) throw new InputError("field must be what maternLevels returns.");
  const { hierarchy, padded, levels, draw, restrict, refine, field } = options.field;
  const { nested } = hierarchy;
  const floor =
    options.floor === undefined || options.floor === 0 ? 0 : positive("floor, unless it is 0,", options.floor);
  const isLog = oneOf("output", options.output, ["flux", "log-flux"]) === "log-flux";
  const [solve, logMedianAt] = [checkedDarcy(nested, options), logMedians(nested, options.median)];
  const averages =
    options.windows === undefined || options.windows?.length === 0 ? undefined : hierarchy.averages(options.windows);
  return {
    levels,
    draw,
    restrict,
    refine,
    size: hierarchy.size,
    cost: (level) => (nested.cells(levelOf(nested, level)) + padded.cells(level) / 4) ** 1.1,
    evaluate(level, noise) {
      const [k, logMedian] = [field(level, noise), logMedianAt(level)];
      for (let c = 0; c < k.length; c++) k[c] = floor + Math.exp(logMedian[c] + k[c]);
      const { pressure, meanOutflow } = solve(level, k);
      if (isLog && !(meanOutflow > 0)) throw new InputError(`The flux is ${meanOutflow}, which has no logarithm.`);
      return Float64Array.of(...(averages?.(level, pressure) ?? []), isLog ? Math.log(meanOutflow) : meanOutflow);
    },
  };
}
