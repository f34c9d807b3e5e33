import type { Communicator } from "../../../runtime/communicator.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { gatherColumns } from "../../sparse/solve.js";

/** How a rank gets the unknowns that it needs from others. They follow its own, in the order of `receives`. */
export interface Halo {
  readonly sends: { readonly rank: number; readonly own: Int32Array }[];
  readonly receives: { readonly rank: number; readonly count: number }[];
}

/** Each unknown's rank, and its place among that rank's own. */
export interface Ownership {
  readonly rankOf: Int32Array;
  readonly placeOf: Int32Array;
  readonly counts: readonly number[];
}

/** Rewrites each rank's lists of global unknowns as places in its extended vector, and returns the halos that fill it. */
export function planHalos({ rankOf, placeOf, counts }: Ownership, lists: readonly (readonly Int32Array[])[]): Halo[] {
  const halos: Halo[] = counts.map(() => ({ sends: [], receives: [] }));
  const extended = new Int32Array(rankOf.length);
  lists.forEach((own, rank) => {
    const foreign = new Map<number, Set<number>>();
    for (const list of own) {
      for (const v of list)
        if (rankOf[v] !== rank) foreign.set(rankOf[v], (foreign.get(rankOf[v]) ?? new Set<number>()).add(v));
    }
    let next = counts[rank];
    for (const [other, unknowns] of foreign) {
      for (const v of unknowns) extended[v] = next++;
      halos[rank].receives.push({ rank: other, count: unknowns.size });
      halos[other].sends.push({ rank, own: Int32Array.from(unknowns, (v) => placeOf[v]) });
    }
    for (const list of own) list.forEach((v, k) => (list[k] = rankOf[v] === rank ? placeOf[v] : extended[v]));
  });
  return halos;
}

/** A block of this rank's unknowns, extended by those of its halo. Every rank calls this at the same time. */
export function exchange(communicator: Communicator, { sends, receives }: Halo, x: Matrix): Matrix {
  if (sends.length + receives.length === 0) return x;
  for (const { rank, own } of sends) {
    const part = matrix(x.rows, own.length);
    gatherColumns(x, own, part);
    communicator.send(rank, part.data, { move: true });
  }
  const extended = matrix(
    x.rows,
    receives.reduce((sum, { count }) => sum + count, x.columns),
  );
  extended.data.set(x.data);
  let offset = x.data.length;
  for (const { rank, count } of receives) {
    extended.data.set(communicator.receive<Float64Array>(rank), offset);
    offset += count * x.rows;
  }
  return extended;
}
