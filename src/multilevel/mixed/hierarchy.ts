// Nested partitions of a domain into cells. Level 0 is the coarsest.
import { sequence } from "../../../partitions/graph.js";
import { selectKernels } from "../../dense/select.js";
import type { SparseRows } from "../../krylov/sparse-operator.js";
import { twinSides, type Simplices } from "../../mesh/simplices.js";
import { refineUniformly } from "../../mesh/uniform-refinement.js";
import { agglomerate, groupCount, groupGraph } from "./agglomerates.js";
import { coarseSpace } from "./coarse-space.js";
import { lazily } from "../lazily.js";
import { raviartThomas, refinedFluxes, simplexCells, type Boundary } from "./raviart-thomas.js";
import type { Cells, MixedSpace } from "./space.js";

export interface Level extends Cells {
  /** The level's own mesh, or the one that it is agglomerated from. */
  readonly mesh: Simplices;
  /** The level's cell that holds each cell of that mesh. */
  readonly group: Int32Array;
  /** The cell of the level below that holds each cell. Level 0 has none. */
  readonly parent: Int32Array;
}

export interface Hierarchy {
  readonly levels: number;
  /** The coarsest mesh if it is refined, and the finest if it is agglomerated. */
  readonly given: Simplices;
  /** Absent if the mesh is refined. */
  readonly agglomerateSize?: number;
  at(level: number): Level;
  /** Needs no refinement to be done. */
  cells(level: number): number;
}

const NONE = new Int32Array(0);

const meshLevel = (mesh: Simplices, parent: Int32Array): Level => ({
  ...simplexCells(mesh),
  mesh,
  group: sequence(mesh.measure.length),
  parent,
});

export function refinedHierarchy(given: Simplices, levels: number): Hierarchy {
  const at: Hierarchy["at"] = lazily((level) => {
    const { mesh, parent } = level === 0 ? { mesh: given, parent: NONE } : refineUniformly(at(level - 1).mesh);
    return meshLevel(mesh, parent);
  });
  return { levels, given, at, cells: (level) => given.measure.length * 2 ** (given.dimension * level) };
}

function mergedCells({ volume, centre }: Cells, parent: Int32Array): Cells {
  const count = groupCount(parent);
  const merged = { volume: new Float64Array(count), centre: new Float64Array(3 * count) };
  parent.forEach((g, c) => (merged.volume[g] += volume[c]));
  parent.forEach((g, c) => {
    for (let axis = 0; axis < 3; axis++)
      merged.centre[3 * g + axis] += (centre[3 * c + axis] * volume[c]) / merged.volume[g];
  });
  return merged;
}

/** `settled` may name, for some cells of the mesh, the agglomerate that they must lie in on a level. Others have −1. */
export function agglomeratedHierarchy(
  given: Simplices,
  levels: number,
  agglomerateSize: number,
  settled?: (level: number) => Int32Array,
): Hierarchy {
  const [all, twin] = [[meshLevel(given, NONE)], twinSides(given)];
  while (all.length < levels) {
    const [fine] = all;
    const kept = new Int32Array(fine.volume.length).fill(-1);
    settled?.(levels - all.length - 1).forEach((g, c) => (kept[fine.group[c]] = g));
    const parent = agglomerate(groupGraph(given, twin, fine.group, kept.length), agglomerateSize, kept);
    all[0] = { ...fine, parent };
    all.unshift({ ...mergedCells(fine, parent), mesh: given, group: fine.group.map((c) => parent[c]), parent: NONE });
  }
  return { levels, given, agglomerateSize, at: (level) => all[level], cells: (level) => all[level].volume.length };
}

export interface MixedLevels {
  space(level: number): MixedSpace;
  /** The flux basis of the level below, in this level's. */
  prolongation(level: number): SparseRows;
}

export function mixedLevels({ levels, given, agglomerateSize, at }: Hierarchy, boundary: Boundary): MixedLevels {
  const space: MixedLevels["space"] = lazily((level) =>
    agglomerateSize && level < levels - 1 ? below(level + 1).space : raviartThomas(at(level).mesh, at(level), boundary),
  );
  const below = lazily((level) => coarseSpace(space(level), at(level).parent, at(level - 1), selectKernels()));
  const refined = lazily((level) => refinedFluxes(space(level - 1), space(level), at(level).parent, given.dimension));
  return { space, prolongation: (level) => (agglomerateSize ? below(level).prolongation : refined(level)) };
}

/** The mean over each of a level's cells, of values on the cells of its mesh. */
export function cellMeans({ mesh, group, volume }: Level, values: ArrayLike<number>): Float64Array {
  const means = new Float64Array(volume.length);
  group.forEach((g, c) => (means[g] += (values[c] * mesh.measure[c]) / volume[g]));
  return means;
}

/** values[index[i]] for each i. */
export function gathered(values: ArrayLike<number>, index: Int32Array): Float64Array {
  const result = new Float64Array(index.length);
  for (let i = 0; i < index.length; i++) result[i] = values[index[i]];
  return result;
}
