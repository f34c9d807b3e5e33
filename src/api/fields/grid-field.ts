import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { cellGridModel } from "../../fields/cell-grid.js";
import { powerField, type Iteration } from "../../fields/power-field.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, oneOf, positive, requireKnown, whole } from "../arguments.js";
import { gaussianField, newJob, type GaussianField } from "./gaussian-field.js";

type ByAxis<T> = readonly [x: T, y: T, z: T];

/** Among the cells x varies fastest, and z slowest. */
export interface GridFieldOptions {
  /** The cells' widths along each axis. */
  readonly widths: ByAxis<ArrayLike<number>>;
  /** For each cell: 0 where it is land. Nothing flows through its sides, and the field is 0 there. */
  readonly mask?: ArrayLike<number>;
  /** For each cell, the length that counts as 1 along each axis. By default its width. */
  readonly lengths?: ByAxis<ArrayLike<number> | undefined>;
  /** In those lengths, the distance at which the correlation is about 0.14. */
  readonly range: number;
  /** The number of solves for a draw, by default 2. The smoothness is 2·shape − 1.5. */
  readonly shape?: number;
  /** By default "cg". */
  readonly solver?: "cg" | "sor" | "cholesky";
  /** Of an iteration's residual: by default 1e-10 for cg, and 1e-3 for sor. */
  readonly tolerance?: number;
  /** For sor: the relaxation, by default 1.3, and the number of subdomains that are swept apart, by default 1. */
  readonly omega?: number;
  readonly blocks?: number;
  readonly kernels?: KernelChoice;
}

function iterationOf({ solver, tolerance, omega = 1.3, blocks = 1 }: GridFieldOptions): Iteration | undefined {
  const method = oneOf("solver", solver, ["cg", "sor", "cholesky"]);
  if (method === "cholesky") return undefined;
  if (tolerance !== undefined && !(positive("tolerance", tolerance) < 1))
    throw new InputError("tolerance must be below 1.");
  if (method === "cg") return { method, tolerance: tolerance ?? 1e-10 };
  if (!(positive("omega", omega) < 2)) throw new InputError("omega must be below 2.");
  return { method, tolerance: tolerance ?? 1e-3, omega, blocks: whole("blocks", blocks, 1) };
}

/** A Matérn field on the cells of a stretched, masked grid. {@link normalised} makes it a correlation operator. */
export function gridField(options: GridFieldOptions): GaussianField {
  requireKnown(options, "widths mask lengths range shape solver tolerance omega blocks kernels");
  if (options?.widths?.length !== 3) throw new InputError("widths must hold the cells' widths along x, y and z.");
  const widths = options.widths.map((own) => numbers("widths", own).map((width) => positive("A width", width)));
  const size = widths.reduce((product, { length }) => product * length, 1);
  const mask = options.mask && numbers("mask", options.mask, size);
  if (mask?.every((value) => value === 0)) throw new InputError("The mask leaves no cell.");
  const lengths = options.lengths?.map((own) => {
    if (own && own.length !== size)
      throw new InputError(`lengths must hold ${size} numbers for an axis, not ${own.length}.`);
    return own && Float64Array.from(own, (length, cell) => (mask?.[cell] === 0 ? 1 : positive("A length", length)));
  });
  const [range, shape] = [positive("range", options.range), whole("shape", options.shape ?? 2, 1, 16)];
  const model = cellGridModel({ widths, lengths, mask }, range, shape, iterationOf(options));
  const plain = powerField(model, new Workspace(selectKernels(options.kernels)));
  return gaussianField({ model, job: newJob(options.kernels), plain, scale: new Float64Array(size).fill(1) });
}
