import type { Random } from "../../numerics/random.js";
import type { LevelModel } from "../level-model.js";
import { cellCount, cellVolume, type UniformGrid } from "./nested-grids.js";
import { prolongation, restriction } from "./transfers.js";

export interface GridSimulator {
  /** From the coarsest to the finest. */
  readonly grids: readonly UniformGrid[];
  readonly preFilter: boolean;
  readonly postFilter: boolean;
  /** Whether a coarse input is the mean of its children's, or their sum. */
  readonly averages: boolean;
  /** On the finest grid. */
  draw(random: Random): Float64Array;
  readonly evaluate: LevelModel["evaluate"];
}

/** A model on nested grids, which has its transfers. */
export type FilteredModel = LevelModel & Required<Pick<LevelModel, "restrict" | "prolong" | "cost" | "size">>;

function scaled(values: Float64Array, scale: number): Float64Array {
  for (let i = 0; i < values.length; i++) values[i] *= scale;
  return values;
}

/** The integrals of white noise over the cells. */
export const cellNoise = (grid: UniformGrid) => (random: Random) =>
  scaled(random.normals(cellCount(grid)), Math.sqrt(cellVolume(grid)));

/** Filtered noise is not white. So that the sum telescopes, every level's input comes down from the finest grid. */
export function filteredLevels(simulator: GridSimulator): FilteredModel {
  const { grids, preFilter, postFilter, averages, evaluate } = simulator;
  const down = grids.slice(1).map((grid) => restriction(grid, preFilter));
  const up = grids.slice(1).map((grid) => prolongation(grid, postFilter));
  const size = (level: number) => cellCount(grids[level]);
  function restrict(level: number, input: Float64Array): Float64Array {
    const sums = down[level - 1](input);
    return averages ? scaled(sums, sums.length / input.length) : sums;
  }
  return {
    levels: grids.length,
    draw(level, random) {
      let input = simulator.draw(random);
      for (let above = grids.length - 1; above > level; above--) input = restrict(above, input);
      return input;
    },
    restrict,
    evaluate,
    prolong: (level, outputs) => up[level - 1](outputs),
    cost: size,
    size,
  };
}
