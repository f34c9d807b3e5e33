import { compress, findEntry, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Stencil } from "./stencil.js";

/**
 * A variance between nodes is a sum of covariances that nearly cancel where the data are precise. So all of them must be
 * from one part's estimate, whose errors cancel too. Where a triangle has nodes in several parts, that of its first node
 * is taken. Seams list, for each part, the kept slots that it needs for this but that another part reports: a column
 * for each part and a row for each slot. Saved fits hold them.
 */
export interface Seams extends Omit<SparseMatrix, "value"> {
  readonly partOfNode: Int32Array;
}

/** `sparse` of the border's unknowns are sampled. */
export function seamsOf({ nodes, from, to, lag, keptSlots }: Stencil, partOfNode: Int32Array, sparse: number): Seams {
  // The other parts that reach each node.
  const visitors = new Map<number, Set<number>>();
  for (let s = 0; s < keptSlots; s++) {
    if (lag[s] === 0 && to[s] < nodes && partOfNode[from[s]] !== partOfNode[to[s]])
      visitors.set(to[s], (visitors.get(to[s]) ?? new Set<number>()).add(partOfNode[from[s]]));
  }
  const [row, column]: number[][] = [[], []];
  for (let s = 0; s < keptSlots; s++) {
    for (const part of visitors.get(from[s]) ?? []) {
      const reached =
        to[s] < nodes ? partOfNode[to[s]] === part || visitors.get(to[s])?.has(part) : to[s] < nodes + sparse;
      if (!reached) continue;
      row.push(s);
      column.push(part);
    }
  }
  const { size, columnStart, row: slots } = compress({ size: Math.max(nodes, keptSlots), row, column, value: row });
  const parts = partOfNode.reduce((most, part) => Math.max(most, part + 1), 0);
  return { size, columnStart: columnStart.slice(0, parts + 1), row: slots, partOfNode };
}

/** Where a slot lies among the seams, for this node's part; or −1. */
export const seamOf = (seams: Seams, node: number, slot: number): number =>
  findEntry(seams, slot, seams.partOfNode[node]);
