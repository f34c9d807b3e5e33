import { InputError } from "../../errors.js";
import { cellNoise, filteredLevels, type FilteredModel } from "../../multilevel/filtering/filtered-levels.js";
import { cellCount, type UniformGrid } from "../../multilevel/filtering/nested-grids.js";
import type { Random } from "../../numerics/random.js";
import { oneOf, requireKnown } from "../arguments.js";
import { GRID_OPTIONS, NESTING_OPTIONS, nestingOf, type NestedGridOptions } from "./grid-options.js";

export interface FilteredModelOptions extends NestedGridOptions {
  /** The simulator on one level's grid. It returns a number for each cell, or several such fields in a row. */
  evaluate(level: number, input: Float64Array, grid: UniformGrid): ArrayLike<number> | Promise<ArrayLike<number>>;
  /**
   * One or more input fields on the finest grid, from `random` alone. By default white noise integrated over each cell,
   * whose variance is the cell's volume.
   */
  draw?(random: Random, grid: UniformGrid): ArrayLike<number>;
  /** Needed with `draw`: "sum" for what is integrated over a cell, such as noise, and "mean" for a field's values. */
  readonly restriction?: "sum" | "mean";
  /** Of one evaluation. By default the number of cells. */
  cost?(level: number): number;
}

function fieldsOn(grid: UniformGrid, name: string, values: ArrayLike<number>): Float64Array {
  if (values?.length > 0 && values.length % cellCount(grid) === 0)
    return values instanceof Float64Array ? values : Float64Array.from(values);
  throw new InputError(
    `${name} must return a number for each of ${grid.cells.join("×")} cells, or several such fields, ` +
      `not ${values?.length === undefined ? String(values) : `${values.length} numbers`}.`,
  );
}

/** A simulator on nested grids as a model, whose multilevel mean is that of its output field on the finest grid. */
export function filteredModel(options: FilteredModelOptions): FilteredModel {
  requireKnown(options, `${GRID_OPTIONS} ${NESTING_OPTIONS} evaluate draw restriction cost`);
  const nesting = nestingOf(options);
  const { evaluate, draw, cost, restriction } = options;
  for (const [name, given] of Object.entries({ evaluate, ...(draw && { draw }), ...(cost && { cost }) }))
    if (typeof given !== "function") throw new InputError(`${name} must be a function, not ${String(given)}.`);
  if (draw && restriction === undefined)
    throw new InputError(
      `With draw, give restriction: "sum" for integrals over cells, or "mean" for a field's values.`,
    );
  if (!draw && restriction === "mean")
    throw new InputError("That restriction goes with draw. The default input is noise, which must be summed.");
  const { grids } = nesting;
  const finest = grids[grids.length - 1];
  const model = filteredLevels({
    ...nesting,
    averages: oneOf("restriction", restriction, ["sum", "mean"]) === "mean",
    draw: draw ? (random) => fieldsOn(finest, "draw", draw(random, finest)) : cellNoise(finest),
    evaluate(level, input) {
      const outputs = evaluate(level, input, grids[level]);
      const checked = (values: ArrayLike<number>) => fieldsOn(grids[level], "evaluate", values);
      return Object(outputs) === outputs && "then" in outputs ? outputs.then(checked) : checked(outputs as number[]);
    },
  });
  return cost ? { ...model, cost } : model;
}
