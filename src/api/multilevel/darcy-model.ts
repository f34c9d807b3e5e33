import { InputError } from "../../errors.js";
import { centroidOf, type Simplices } from "../../mesh/simplices.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import { cellMeans, type Hierarchy } from "../../multilevel/mixed/hierarchy.js";
import { lazily } from "../../multilevel/lazily.js";
import { numbers, oneOf, positive, requireKnown, type Point } from "../arguments.js";
import { checkedDarcy, CONDITIONS, type DarcyConditions } from "./darcy-flow.js";
import type { CellMaternLevels } from "./cell-matern.js";
import { levelOf, type AveragingWindow } from "./mesh-hierarchy.js";

/** The permeability is floor + median·exp(field). */
export interface DarcyModelOptions extends DarcyConditions {
  readonly field: CellMaternLevels;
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
  Pick<CellMaternLevels, "draw" | "restrict" | "refine"> & {
    evaluate(level: number, noise: ArrayLike<number>): Float64Array;
  };

/** On an agglomerate the median is the geometric mean of its cells'. */
function logMedians({ given, at }: Hierarchy, median: DarcyModelOptions["median"] = 1) {
  const cells = given.measure.length;
  const onGiven = (values: Float64Array) => {
    values.forEach((value) => positive("median", value));
    // The descendants of a cell follow each other.
    return (mesh: Simplices, c: number) => values[Math.floor((c * cells) / mesh.measure.length)];
  };
  const medianIn =
    typeof median === "function"
      ? (mesh: Simplices, c: number) => positive("median", median(centroidOf(mesh, c)))
      : onGiven(
          typeof median === "object"
            ? numbers("median", median, cells)
            : new Float64Array(cells).fill(positive("median", median)),
        );
  return lazily((level) => {
    const { mesh } = at(level);
    const logs = mesh.measure.map((_, c) => Math.log(medianIn(mesh, c)));
    return cellMeans(at(level), logs);
  });
}

/**
 * Fitted to timings of the direct solvers. A cell of the field costs a third of one of the flow, since its factor is kept.
 * Agglomerates have more fluxes than simplices, so their cost falls more slowly than their number.
 */
function costOf(nested: Hierarchy, padded: Hierarchy, level: number): number {
  const [growth, fall] = nested.given.dimension === 2 ? [1.05, 2 / 3] : [1.15, 1 / 2];
  const work = (at: number) => nested.cells(at) + padded.cells(at) / 3;
  const finest = work(nested.levels - 1);
  return nested.agglomerateSize ? finest * (work(level) / finest) ** fall : work(level) ** growth;
}

/** Darcy flow through a log-normal medium, as a `LevelModel`. Its size is the number of cells. */
export function darcyModel(options: DarcyModelOptions): DarcyModel {
  requireKnown(options, `field median floor windows output ${CONDITIONS}`);
  if (!options?.field?.padded) throw new InputError("field must be what cellMaternLevels returns.");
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
    cost: (level) => costOf(nested, padded, levelOf(nested, level)),
    evaluate(level, noise) {
      const [k, logMedian] = [field(level, noise), logMedianAt(level)];
      for (let c = 0; c < k.length; c++) k[c] = floor + Math.exp(logMedian[c] + k[c]);
      const { pressure, meanOutflow } = solve(level, k);
      if (isLog && !(meanOutflow > 0)) throw new InputError(`The flux is ${meanOutflow}, which has no logarithm.`);
      return Float64Array.of(...(averages?.(level, pressure) ?? []), isLog ? Math.log(meanOutflow) : meanOutflow);
    },
  };
}
