import { InputError } from "../../errors.js";
import { nestedGrids, type UniformGrid } from "../../multilevel/filtering/nested-grids.js";
import { positive, whole } from "../arguments.js";

/** A box of equal cells with a corner at 0. Among the cells the first axis varies fastest. */
export interface UniformGridOptions {
  /** How many lie along each of one, two or three axes. */
  readonly cells: readonly number[];
  /** The box's side along each axis, by default 1. */
  readonly extent?: number | readonly number[];
  /** For all axes or for each. By default the box has walls. */
  readonly periodic?: boolean | readonly boolean[];
}

export interface NestedGridOptions extends UniformGridOptions {
  /** The finest has `cells`, and each of the others half as many along every axis as the one above. */
  readonly levels: number;
  /** Whether inputs are smoothed before each restriction. By default they are. */
  readonly preFilter?: boolean;
  /** Whether outputs are smoothed after each prolongation. By default they are. */
  readonly postFilter?: boolean;
}

export const GRID_OPTIONS = "cells extent periodic";
export const NESTING_OPTIONS = "levels preFilter postFilter";

function trueOrFalse(name: string, value: unknown): boolean {
  if (typeof value === "boolean") return value;
  throw new InputError(`${name} must be true or false, not ${String(value)}.`);
}

/** What is given once for all axes, or in a list. */
export function byAxis(name: string, given: unknown, axes: number): unknown[] {
  if (typeof given !== "object" || given === null) return new Array(axes).fill(given);
  const list = Array.from(given as ArrayLike<unknown>);
  if (list.length === axes) return list;
  throw new InputError(`${name} must have an entry for each axis: ${axes}, not ${list.length}.`);
}

export function gridOf(options: UniformGridOptions): UniformGrid {
  const axes = options?.cells?.length;
  if (!(axes >= 1 && axes <= 3)) throw new InputError("cells must list how many lie along one, two or three axes.");
  const cells = Array.from(options.cells, (count) => whole("A number of cells", count, 1));
  return {
    cells,
    widths: byAxis("extent", options.extent ?? 1, axes).map((side, k) => positive("extent", side) / cells[k]),
    periodic: byAxis("periodic", options.periodic ?? false, axes).map((own) => trueOrFalse("periodic", own)),
  };
}

export function nestingOf(options: NestedGridOptions) {
  const [finest, levels] = [gridOf(options), whole("levels", options.levels, 1)];
  const most = 1 + Math.min(...finest.cells.map((count) => Math.log2(count & -count)));
  if (levels > most) {
    throw new InputError(
      `${levels} levels need a multiple of ${2 ** (levels - 1)} cells along each axis. ` +
        `${finest.cells.join("×")} cells allow ${most}.`,
    );
  }
  return {
    grids: nestedGrids(finest, levels),
    preFilter: trueOrFalse("preFilter", options.preFilter ?? true),
    postFilter: trueOrFalse("postFilter", options.postFilter ?? true),
  };
}
