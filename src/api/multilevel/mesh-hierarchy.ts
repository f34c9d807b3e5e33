import { InputError } from "../../errors.js";
import { isFlat } from "../../mesh/mesh.js";
import { measured, simplicesOf, type SimplexMesh, type Simplices } from "../../mesh/simplices.js";
import { agglomeratedHierarchy, gathered, refinedHierarchy, type Hierarchy } from "../../multilevel/mixed/hierarchy.js";
import { boxLike } from "../../multilevel/mixed/padding.js";
import { transfer } from "../../multilevel/mixed/transfer.js";
import { joinArrays } from "../../numerics/arrays.js";
import { numbers, oneOf, requireKnown, whole } from "../arguments.js";

export interface HierarchyOptions {
  /** Triangles or tetrahedra. It is the coarsest level under refinement, and the finest under agglomeration. */
  readonly mesh: SimplexMesh;
  readonly levels: number;
  /** By default "refinement", which halves every edge. "agglomeration" merges neighbouring cells. */
  readonly by?: "refinement" | "agglomeration";
  /** About how many cells are merged into one. By default 8. */
  readonly agglomerateSize?: number;
}

/** A box along the axes, by its least and its greatest corner. */
export type AveragingWindow = Readonly<Record<"from" | "to", readonly number[]>>;

/** Nested cells. Level 0 is the coarsest. */
export interface MeshHierarchy {
  readonly levels: number;
  /** How many cells the level has. */
  size(level: number): number;
  volumes(level: number): Float64Array;
  /** x, y and z of each cell's centroid. */
  centres(level: number): Float64Array;
  /** For each cell, the cell of the level below that holds it. */
  parents(level: number): Int32Array;
  /** The level's mesh, or the one that it is agglomerated from. */
  mesh(level: number): SimplexMesh;
  /** From a value for each of the level's cells, one for each cell of its mesh. */
  onMesh(level: number, values: ArrayLike<number>): Float64Array;
  /** The function that takes values on a level's cells to their mean over the domain's part of each window. */
  averages(windows: readonly AveragingWindow[]): (level: number, values: ArrayLike<number>) => Float64Array;
  /** @internal */
  readonly nested: Hierarchy;
}

/** Beyond this, the places in a level's matrices could pass 2³¹. */
export const MOST_CELLS = 1e8;

/** @internal */
export function nestedOf(name: string, hierarchy: MeshHierarchy | undefined): Hierarchy {
  if (hierarchy?.nested) return hierarchy.nested;
  throw new InputError(`${name} must be what meshHierarchy returns.`);
}

/** @internal */
export const levelOf = ({ levels }: Hierarchy, level: number, least = 0): number =>
  whole("level", level, least, levels - 1);

/** Finite numbers, one for each cell. A Float64Array is not copied. @internal */
export function onLevel(name: string, nested: Hierarchy, level: number, values: ArrayLike<number>): Float64Array {
  const count = nested.cells(levelOf(nested, level));
  let isSound = values instanceof Float64Array && values.length === count;
  for (let c = 0; isSound && c < count; c++) isSound = Number.isFinite(values[c]);
  return isSound ? (values as Float64Array) : numbers(`${name} on level ${level}`, values, count);
}

/** @internal */
export const isSurface = ({ dimension, vertices }: Simplices): boolean => dimension === 2 && !isFlat(vertices);

function windowMeans(nested: Hierarchy, windows: readonly AveragingWindow[]) {
  const { given } = nested;
  if (!Array.isArray(windows) || windows.length === 0) throw new InputError("windows must be a list of { from, to }.");
  if (isSurface(given)) throw new InputError("Windows need a mesh in the plane or of a volume, not a curved surface.");
  const boxes = windows.map((window, k) => {
    requireKnown(window, "from to");
    const [from, to] = (["from", "to"] as const).map((end) =>
      Array.from(numbers(`Window ${k}'s ${end}`, window?.[end], given.dimension)),
    );
    if (from.some((least, axis) => least >= to[axis]))
      throw new InputError(`Window ${k}'s from must lie below its to on every axis.`);
    return boxLike(given, new Array<number>(given.dimension).fill(1), from, to);
  });
  const cells = Int32Array.from(boxes.flatMap(({ cells, nodes }, k) => Array.from(cells, (node) => node + k * nodes)));
  const regions = {
    mesh: measured(given.dimension, joinArrays(boxes.map(({ vertices }) => vertices)), cells),
    group: Int32Array.from(boxes.flatMap(({ measure }, k) => Array.from(measure, () => k))),
    volume: Float64Array.from(boxes, ({ measure }) => measure.reduce((sum, m) => sum + m)),
  };
  const means = transfer(
    nested,
    () => regions,
    1e-12,
    (k) => `Window ${k} lies off the mesh.`,
  );
  means(0, new Float64Array(nested.cells(0)));
  return (level: number, values: ArrayLike<number>) => means(level, onLevel("values", nested, level, values));
}

function specify(options: HierarchyOptions): Hierarchy {
  requireKnown(options, "mesh levels by agglomerateSize");
  const [mesh, levels] = [simplicesOf(options?.mesh), whole("levels", options.levels, 1, 30)];
  if (mesh.dimension === 1) throw new InputError("A hierarchy needs a mesh of triangles or tetrahedra.");
  if (oneOf("by", options.by, ["refinement", "agglomeration"]) === "refinement") {
    if (options.agglomerateSize !== undefined) throw new InputError('agglomerateSize needs by: "agglomeration".');
    const nested = refinedHierarchy(mesh, levels);
    if (nested.cells(levels - 1) <= MOST_CELLS) return nested;
    throw new InputError(
      `The finest of ${levels} levels would have ${nested.cells(levels - 1)} cells. Take fewer levels.`,
    );
  }
  const nested = agglomeratedHierarchy(mesh, levels, whole("agglomerateSize", options.agglomerateSize ?? 8, 2, 64));
  let distinct = 1;
  for (let level = 1; level < levels; level++) distinct += Number(nested.cells(level) > nested.cells(level - 1));
  if (distinct === levels) return nested;
  throw new InputError(`The mesh's ${mesh.measure.length} cells are enough for ${distinct} levels, not ${levels}.`);
}

/** Levels of cells from one mesh. A refined level is made when it is first used. */
export function meshHierarchy(options: HierarchyOptions): MeshHierarchy {
  const nested = specify(options);
  const at = (level: number, least = 0) => nested.at(levelOf(nested, level, least));
  return {
    nested,
    levels: nested.levels,
    size: (level) => nested.cells(levelOf(nested, level)),
    volumes: (level) => at(level).volume.slice(),
    centres: (level) => at(level).centre.slice(),
    parents: (level) => at(level, 1).parent.slice(),
    mesh(level) {
      const { dimension, vertices, cells } = at(level).mesh;
      return {
        vertices: vertices.slice(),
        ...(dimension === 2 ? { triangles: cells.slice() } : { tetrahedra: cells.slice() }),
      };
    },
    onMesh: (level, values) => gathered(onLevel("values", nested, level, values), at(level).group),
    averages: (windows) => windowMeans(nested, windows),
  };
}
