// A field's variance doubles at a sealed boundary. So it is drawn on a larger box, and projected.
import { boxMesh } from "../../mesh/box-mesh.js";
import { simplicesOf, type Simplices } from "../../mesh/simplices.js";
import { overlapsOf } from "../../mesh/supermesh.js";
import { rangeOf } from "../../numerics/arrays.js";
import { agglomeratedHierarchy, refinedHierarchy, type Hierarchy } from "./hierarchy.js";

/** The least and the greatest coordinate along an axis. */
export const spanOf = ({ vertices }: Simplices, axis: number): [number, number] =>
  rangeOf(vertices.filter((_, p) => p % 3 === axis));

/** A regular mesh of a box. If that has two dimensions, it lies in the plane of `like`. */
export function boxLike(
  like: Simplices,
  counts: readonly number[],
  from: readonly number[],
  to: readonly number[],
): Simplices {
  const box = boxMesh(counts, from, to);
  if (like.dimension === 2) for (let p = 2; p < box.vertices.length; p += 3) box.vertices[p] = like.vertices[2];
  return simplicesOf(box);
}

/** A box with cells of the mesh's mean size, and whole cells beyond the mesh's. It continues a regular mesh of cubes. */
export function paddedBox(mesh: Simplices, padding: number): Record<"counts" | "from" | "to", number[]> {
  const { dimension, measure } = mesh;
  const edge = (((dimension === 2 ? 2 : 6) * measure.reduce((sum, m) => sum + m)) / measure.length) ** (1 / dimension);
  const axes = Array.from({ length: dimension }, (_, axis) => {
    const [least, most] = spanOf(mesh, axis);
    const inner = Math.max(1, Math.round((most - least) / edge));
    const step = (most - least) / inner;
    const outer = Math.ceil((padding / step) * (1 - 1e-9));
    return { count: inner + 2 * outer, from: least - outer * step, to: most + outer * step };
  });
  return { counts: axes.map(({ count }) => count), from: axes.map(({ from }) => from), to: axes.map(({ to }) => to) };
}

/** The box's levels. Where its cells are those of the mesh, so are its agglomerates. */
export function paddedHierarchy({ given, levels, agglomerateSize, at }: Hierarchy, box: Simplices): Hierarchy {
  if (!agglomerateSize) return refinedHierarchy(box, levels);
  const { first, second, measure } = overlapsOf(given, box);
  const [same, isWhole] = [
    new Int32Array(box.measure.length).fill(-1),
    (e: number, of: number) => measure[e] > 0.999999 * of,
  ];
  let matched = 0;
  first.forEach((c, e) => {
    if (!isWhole(e, given.measure[c]) || !isWhole(e, box.measure[second[e]])) return;
    same[second[e]] = c;
    matched++;
  });
  const settled = (level: number) => same.map((c) => (c < 0 ? -1 : at(level).group[c]));
  return agglomeratedHierarchy(box, levels, agglomerateSize, matched === given.measure.length ? settled : undefined);
}
