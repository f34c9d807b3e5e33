import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { powerField } from "../../fields/power-field.js";
import {
  coarseDiffusion,
  diffusionCovariance,
  squaredResponse,
  type Diffusion,
} from "../../multilevel/filtering/diffusion.js";
import { cellNoise, filteredLevels, type FilteredModel } from "../../multilevel/filtering/filtered-levels.js";
import { cellCount, placeOf, type UniformGrid } from "../../multilevel/filtering/nested-grids.js";
import type { GridMap } from "../../multilevel/filtering/transfers.js";
import type { Estimated } from "../../multilevel/findings.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, positive, requireKnown, whole, type Point } from "../arguments.js";
import { gaussianField, newJob, type GaussianField } from "../fields/gaussian-field.js";
import { byAxis, GRID_OPTIONS, gridOf, NESTING_OPTIONS, nestingOf } from "./grid-options.js";
import type { NestedGridOptions, UniformGridOptions } from "./grid-options.js";

type Length = number | ((point: Point) => number);

export interface DiffusionFieldOptions extends UniformGridOptions {
  /**
   * The correlation length, for all axes or in a list for each. A function is read at the centres of the cells' faces.
   * An axis may also have a number for each cell, which holds on the face by which that axis enters it.
   */
  readonly length: Length | readonly (Length | ArrayLike<number>)[];
  /** The even number of implicit steps, by default 10. The smoothness is steps − dimension/2. */
  readonly steps?: number;
  readonly kernels?: KernelChoice;
}

const DIFFUSION_OPTIONS = `${GRID_OPTIONS} length steps kernels`;

function onFaces(grid: UniformGrid, axis: number, given: unknown): Float64Array {
  const size = cellCount(grid);
  if (typeof given === "object")
    return numbers("An axis's length", given as number[], size).map((own) => positive("length", own));
  function centreOf(cell: number): Point {
    const [x, y = 0, z = 0] = placeOf(grid, cell).map((place, k) => (place + (k === axis ? 0 : 0.5)) * grid.widths[k]);
    return [x, y, z];
  }
  const at = (cell: number) => (typeof given === "function" ? given(centreOf(cell)) : given);
  return Float64Array.from({ length: size }, (_, cell) => positive("length", at(cell)));
}

function diffusionOf(options: DiffusionFieldOptions): Diffusion {
  const grid = gridOf(options);
  const axes = grid.cells.length;
  const steps = whole("steps", options.steps ?? 10, axes === 1 ? 2 : 4, 100);
  if (steps % 2 === 1) throw new InputError(`steps must be even, not ${steps}.`);
  return { grid, steps, lengths: byAxis("length", options.length, axes).map((own, k) => onFaces(grid, k, own)) };
}

/** The field whose covariance is implicit diffusion on a uniform grid. Its variance is not 1 until it is normalised. */
export function diffusionField(options: DiffusionFieldOptions): GaussianField {
  requireKnown(options, DIFFUSION_OPTIONS);
  const model = diffusionCovariance(diffusionOf(options));
  const plain = powerField(model, new Workspace(selectKernels(options.kernels)));
  return gaussianField({ model, job: newJob(options.kernels), plain, scale: new Float64Array(plain.size).fill(1) });
}

/** The model whose mean is the variance of {@link diffusionField} in each cell. */
export function diffusionVarianceModel(options: DiffusionFieldOptions & NestedGridOptions): FilteredModel {
  requireKnown(options, `${DIFFUSION_OPTIONS} ${NESTING_OPTIONS}`);
  const [nesting, finest] = [nestingOf(options), diffusionOf(options)];
  const diffusions = [finest];
  while (diffusions.length < nesting.grids.length) diffusions.unshift(coarseDiffusion(diffusions[0]));
  const workspace = new Workspace(selectKernels(options.kernels));
  const responses: GridMap[] = [];
  const evaluate = (level: number, noise: Float64Array) =>
    (responses[level] ??= squaredResponse(diffusions[level], workspace))(noise);
  return filteredLevels({ ...nesting, averages: false, draw: cellNoise(finest.grid), evaluate });
}

/** A run's estimates of variances, which are refused unless all are above 0: a multilevel sum can fall below. */
export function positiveVariances(findings: Pick<Estimated, "estimate" | "standardError">): Float64Array {
  const estimate = numbers("estimate", findings?.estimate);
  const count = estimate.filter((variance) => variance <= 0).length;
  if (count === 0) return estimate;
  const least = estimate.reduce((best, variance, i) => (variance < estimate[best] ? i : best), 0);
  const error = findings.standardError?.[least];
  throw new InputError(
    `The estimated variance is not above 0 in ${count} of ${estimate.length} cells. The least is ` +
      `${estimate[least].toPrecision(3)}${error > 0 ? ` ± ${error.toPrecision(2)}` : ""}, in cell ${least}. ` +
      "Take more samples, keep both filters, or leave out levels whose cells are wider than the correlation length.",
  );
}
