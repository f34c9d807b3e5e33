import { sortByKey } from "../sparse/sparse-matrix.js";

/** Knot by knot as listed; by plain nested dissection, for draws; or in the cheapest order that can be found. */
export type InteriorOrder = "listed" | "dissected" | "cheapest";

/**
 * One step of substructuring. A domain takes its children's Schur complements, eliminates its interior, and hands the
 * Schur complement on its boundary to its parent. Its unknowns are all pairs of its nodes and knots, and the border.
 * An unknown is interior if its node and its knot both are. In a list of domains, children precede their parents.
 */
export interface Domain {
  /** The interior ones come first. */
  readonly nodes: Int32Array;
  readonly interiorNodes: number;
  /** The interior ones come first. */
  readonly knots: Int32Array;
  readonly interiorKnots: number;
  readonly children: readonly number[];
  readonly order: InteriorOrder;
  /** The part whose worker takes this domain. */
  readonly part: number;
  /** Domains with the same key have the same pattern, and share one analysis. */
  readonly key: string;
}

/** Parts go to the ranks in contiguous runs. */
export const rankOfPart = (part: number, parts: number, ranks: number): number =>
  Math.floor((part * Math.min(ranks, parts)) / parts);

/** The vertices of each of the parts 0…count−1 that has any. */
export function membersOfParts(partOf: Int32Array, count: number): Int32Array[] {
  const { start, order } = sortByKey(partOf, count);
  const parts = Array.from({ length: count }, (_, p) => order.subarray(start[p], start[p + 1]));
  return parts.filter((part) => part.length > 0);
}

export function concatenate(...lists: readonly ArrayLike<number>[]): Int32Array {
  const joined = new Int32Array(lists.reduce((length, list) => length + list.length, 0));
  lists.reduce((offset, list) => (joined.set(list, offset), offset + list.length), 0);
  return joined;
}

/** The number that a domain gives the unknown at its `node`th node and `knot`th knot. The interior comes first. */
export function localIndex({ nodes, interiorNodes, interiorKnots }: Domain, node: number, knot: number): number {
  if (knot >= interiorKnots) return knot * nodes.length + node;
  if (node < interiorNodes) return knot * interiorNodes + node;
  return interiorKnots * interiorNodes + knot * (nodes.length - interiorNodes) + node - interiorNodes;
}
