import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { cellCount } from "../../multilevel/filtering/nested-grids.js";
import { varianceByMode, type SpectralVariance } from "../../multilevel/filtering/spectrum.js";
import { galerkinCoarse } from "../../multilevel/filtering/transfers.js";
import { numbers, requireKnown } from "../arguments.js";
import { GRID_OPTIONS, gridOf, nestingOf, type UniformGridOptions } from "./grid-options.js";

/** At which scales independent estimates of one field differ. */
export function spectralVariance(estimates: readonly ArrayLike<number>[], grid: UniformGridOptions): SpectralVariance {
  requireKnown(grid, GRID_OPTIONS);
  const checked = gridOf(grid);
  if (!Array.isArray(estimates) || estimates.length < 2)
    throw new InputError("A variance needs a list of at least two estimates.");
  const fields = estimates.map((field, k) => numbers(`Estimate ${k}`, field, cellCount(checked)));
  return varianceByMode(fields, checked, selectKernels());
}

/**
 * For a linear simulator on this grid, the one on the grid below that comes nearest to it without filters. It costs as
 * much as the fine one, so it is a yardstick for a coarse simulator and no replacement.
 */
export function galerkinOperator(
  operator: (input: Float64Array) => ArrayLike<number>,
  grid: UniformGridOptions,
): (input: ArrayLike<number>) => Float64Array {
  requireKnown(grid, GRID_OPTIONS);
  if (typeof operator !== "function") throw new InputError(`The operator must be a function, not ${String(operator)}.`);
  const [coarse, fine] = nestingOf({ ...grid, levels: 2 }).grids;
  const apply = galerkinCoarse(fine, (input) => numbers("The operator's result", operator(input), input.length));
  return (input) => apply(numbers("The input", input, cellCount(coarse)));
}
