import { cutSpace } from "./cutting.js";
import type { Graph } from "./graph.js";
import { BALANCE, dissectLeaves, type OrderTree } from "./nested-dissection.js";
import { separate } from "./separator.js";

/** An order of small bandwidth, its inverse, and the mean width of its envelope. */
export interface Band {
  readonly order: Int32Array;
  readonly position: Int32Array;
  readonly width: number;
}

/** Slabs cost least where their own first separator has about this share of a cut between them. */
const CROSS_CUT = 0.35;
const FEWEST_SLABS = 6;
/** A slab's thickness is found from one of this many bandwidths. */
const TRIAL = 4;

/** A cut may be this much larger than the graph's best bisector. */
const TOLERANCE = 1.15;

/** Slabs of `length` places or more in a band, and cuts of at most `widest` between them, in turn from its end. */
function cutBand({ start, neighbour }: Graph, { order, position }: Band, length: number, widest: number) {
  const pieces: Int32Array[] = [];
  let to = order.length;
  for (let from = to - 1, reach = from; from > length; from--) {
    const v = order[from];
    reach = Math.min(reach, from);
    for (let p = start[v], end = start[v + 1]; p < end; p++) reach = Math.min(reach, position[neighbour[p]]);
    if (to - from < length || from - reach > widest) continue;
    pieces.push(order.slice(from, to).sort(), order.slice(reach, from).sort());
    from = to = reach;
  }
  return [...pieces, order.slice(0, to).sort()];
}

/**
 * Multisection of a long graph of even cross-section: a chain of parallel cuts, with dissected slabs between them.
 * Dissection stops cutting that way too early, as it does not see that its cuts the other way have two boundaries.
 * Nothing if the graph is not long, or few of the band's cuts are about as small as its best bisector.
 */
export function bandSlabs(graph: Graph, band: Band): OrderTree | undefined {
  const { order, width } = band;
  if (!(order.length > FEWEST_SLABS * 2 * width && width > 100)) return undefined;
  const space = cutSpace(graph.size);
  const cutOf = (vertices: Int32Array) => separate(graph, vertices.slice().sort(), BALANCE, space).separator.length;
  const middle = order.length >> 1;
  const trial = Math.round(TRIAL * width);
  const length = Math.ceil(
    Math.max(width, (trial * CROSS_CUT * width) / cutOf(order.subarray(middle, middle + trial))),
  );
  if (order.length < FEWEST_SLABS * (length + width)) return undefined;

  const pieces = cutBand(graph, band, length, TOLERANCE * cutOf(order));
  if (pieces.length < 2 * FEWEST_SLABS - 1) return undefined;
  // Each cut follows the slab beyond it, and the chain runs towards the band's end, where the boundary is.
  const leaf = (vertices: Int32Array): OrderTree => ({ vertices, children: [] });
  let chain = leaf(pieces[pieces.length - 1]);
  for (let k = pieces.length - 2; k > 0; k -= 2)
    chain = { vertices: pieces[k], children: [chain, leaf(pieces[k - 1])] };
  return dissectLeaves(graph, chain, space);
}
