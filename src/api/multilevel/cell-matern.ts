import { InputError } from "../../errors.js";
import type { Hierarchy } from "../../multilevel/mixed/hierarchy.js";
import { nestedNoise } from "../../multilevel/mixed/noise.js";
import { boxLike, paddedBox, paddedHierarchy } from "../../multilevel/mixed/padding.js";
import { mixedSampler } from "../../multilevel/mixed/sampler.js";
import { transfer, type Transfer } from "../../multilevel/mixed/transfer.js";
import type { Random } from "../../numerics/random.js";
import { oneOf, positive, requireKnown } from "../arguments.js";
import { isSurface, levelOf, MOST_CELLS, nestedOf, onLevel, type MeshHierarchy } from "./mesh-hierarchy.js";

export interface CellMaternOptions {
  readonly hierarchy: MeshHierarchy;
  /** √(8ν)/κ, the distance at which the correlation is about 0.14. */
  readonly range: number;
  /** The deviation far from any boundary. By default 1. */
  readonly sigma?: number;
  /** ν: 1, 3, 5… on triangles and 0.5, 2.5, 4.5… on tetrahedra. By default the first. Each step costs one more solve. */
  readonly smoothness?: number;
  /**
   * The field is drawn on a box that reaches so far beyond the mesh, or on these levels of a larger domain, and is
   * projected. By default it is the range, and 0 on a curved surface. With 0 the variance doubles at the boundary.
   */
  readonly padding?: number | MeshHierarchy;
  /** By default "auto", which follows the number of cells. */
  readonly solver?: "auto" | "cholesky" | "multigrid";
}

/**
 * A Matérn field that is constant in each cell. With an `evaluate` it is a `LevelModel`, whose input is white noise: a
 * standard normal number for each cell of the padded level.
 */
export interface CellMaternLevels {
  readonly hierarchy: MeshHierarchy;
  readonly levels: number;
  draw(level: number, random: Random): Float64Array;
  /** The same noise, as the level below sees it. */
  restrict(level: number, noise: ArrayLike<number>): Float64Array;
  /** Noise of this level whose restriction is `coarse`. */
  refine(level: number, coarse: ArrayLike<number>, random: Random): Float64Array;
  /** The field in each of the level's cells. */
  field(level: number, noise: ArrayLike<number>): Float64Array;
  /** Independent parts that add up to the field: that of level 0's noise, and that of what each finer level adds. */
  scales(level: number, noise: ArrayLike<number>): Float64Array[];
  /** The levels that the noise lies on. @internal */
  readonly padded: Hierarchy;
}

function paddedOf(nested: Hierarchy, { padding, range }: CellMaternOptions): Hierarchy {
  const { given, levels } = nested;
  if (padding === 0 || (padding === undefined && isSurface(given))) return nested;
  if (isSurface(given)) throw new InputError("A curved surface cannot be padded. Leave padding out.");
  if (typeof padding === "object") {
    const outer = nestedOf("padding, unless it is a number,", padding);
    if (outer.levels === levels) return outer;
    throw new InputError(`The padding has ${outer.levels} levels, and the hierarchy ${levels}.`);
  }
  const { counts, from, to } = paddedBox(given, positive("padding, unless it is 0,", padding ?? range));
  const growth = nested.cells(levels - 1) / given.measure.length;
  const finest = counts.reduce((product, count) => product * count, growth * (given.dimension === 2 ? 2 : 6));
  if (finest <= MOST_CELLS) return paddedHierarchy(nested, boxLike(given, counts, from, to));
  throw new InputError(
    `With a padding of ${padding ?? range} the finest level would have ${finest} cells. Give less padding.`,
  );
}

function solvesFor(smoothness: number | undefined, dimension: number): number {
  const least = 2 - dimension / 2;
  const solves = 1 + (positive("smoothness", smoothness ?? least) - least) / 2;
  if (Number.isInteger(solves) && solves <= 10) return solves;
  throw new InputError(
    `On this mesh smoothness must be one of ${least}, ${least + 2}, … ${least + 18}, not ${smoothness}.`,
  );
}

/** One Matérn field on every level of a hierarchy, by mixed finite elements. A level is set up when it is first used. */
export function cellMaternLevels(options: CellMaternOptions): CellMaternLevels {
  requireKnown(options, "hierarchy range sigma smoothness padding solver");
  const nested = nestedOf("hierarchy", options?.hierarchy);
  const { dimension } = nested.given;
  const solves = solvesFor(options.smoothness, dimension);
  const settings = {
    solves,
    kappa: Math.sqrt(8 * (2 * solves - dimension / 2)) / positive("range", options.range),
    sigma: positive("sigma", options.sigma ?? 1),
    solver: oneOf("solver", options.solver, ["auto", "cholesky", "multigrid"]),
  };
  const padded = paddedOf(nested, options);
  const noises = nestedNoise(padded);
  const sample = mixedSampler(padded, noises, settings);
  const project: Transfer =
    padded === nested
      ? (_, values) => values.slice()
      : transfer(padded, nested.at, 1 - 1e-6, (cell) => `The padding does not cover cell ${cell} of the hierarchy.`);
  if (typeof options.padding === "object") project(0, new Float64Array(padded.cells(0)));

  const checked = (level: number, noise: ArrayLike<number>) => onLevel("The noise", padded, level, noise);
  const draw = (level: number, random: Random) => random.normals(padded.cells(levelOf(padded, level)));
  const fieldOf = (level: number, noise: Float64Array) => project(level, sample(level, noise)[solves - 1].pressure);
  return {
    hierarchy: options.hierarchy,
    padded,
    levels: nested.levels,
    draw,
    restrict: (level, noise) => noises.restrict(levelOf(padded, level, 1), checked(level, noise)),
    refine: (level, coarse, random) =>
      noises.refine(levelOf(padded, level, 1), checked(level - 1, coarse), draw(level, random)),
    field: (level, noise) => fieldOf(level, checked(level, noise)),
    scales: (level, noise) => noises.scales(level, checked(level, noise)).map((part) => fieldOf(level, part)),
  };
}
