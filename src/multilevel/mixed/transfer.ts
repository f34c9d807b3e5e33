// Means over some regions of what is constant on the cells of a level: the L² projection, by the volumes of overlap.
import { InputError } from "../../errors.js";
import { addProduct, type SparseRows } from "../../krylov/sparse-operator.js";
import { compressRows, rowCount } from "../../krylov/sparse-products.js";
import type { Simplices } from "../../mesh/simplices.js";
import { overlapsOf, type Overlaps } from "../../mesh/supermesh.js";
import type { Hierarchy, Level } from "./hierarchy.js";
import { lazily } from "../lazily.js";

/** Regions that are groups of a mesh's cells. */
export type Regions = Pick<Level, "mesh" | "group" | "volume">;

export type Transfer = (level: number, values: Float64Array) => Float64Array;

/** A region that is covered by less than its `least` share is refused, with the message `refusal`. */
export function transfer(
  source: Hierarchy,
  regionsAt: (level: number) => Regions,
  least: number,
  refusal: (region: number) => string,
): Transfer {
  // Agglomerated levels all have one mesh.
  let shared: { of: readonly Simplices[]; overlaps: Overlaps } | undefined;
  function overlapsBetween(a: Simplices, b: Simplices): Overlaps {
    if (shared?.of[0] === a && shared.of[1] === b) return shared.overlaps;
    const overlaps = overlapsOf(a, b);
    if (source.agglomerateSize) shared = { of: [a, b], overlaps };
    return overlaps;
  }
  const weights = lazily((level): SparseRows => {
    const [regions, cells] = [regionsAt(level), source.at(level)];
    const { first, second, measure } = overlapsBetween(regions.mesh, cells.mesh);
    const [row, column] = [first.map((c) => regions.group[c]), second.map((c) => cells.group[c])];
    const covered = new Float64Array(regions.volume.length);
    row.forEach((region, e) => (covered[region] += measure[e]));
    const lost = covered.findIndex((volume, region) => !(volume > least * regions.volume[region]));
    if (lost >= 0) throw new InputError(refusal(lost));
    const value = measure.map((volume, e) => volume / covered[row[e]]);
    return compressRows(covered.length, cells.volume.length, { row, column, value });
  });
  return (level, values) => {
    const means = new Float64Array(rowCount(weights(level)));
    addProduct(weights(level), values, 1, means);
    return means;
  };
}
