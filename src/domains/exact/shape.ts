import { marked, sequence } from "../../../partitions/graph.js";
import type { Pattern } from "../../sparse/analysis.js";
import { localIndex, type Domain, type InteriorOrder } from "../domain.js";
import type { Stencil } from "../stencil.js";

/**
 * A domain's own piece of the matrix: the entries that have an end in its interior and none in a descendant's.
 * Entries with data come first, then the other kept ones.
 */
export interface Shape {
  readonly pattern: Required<Pattern>;
  readonly order: InteriorOrder;
  /** The interior is these nodes at the domain's first so many knots. */
  readonly nodes: Int32Array;
  readonly interiorKnots: number;
  /** For each entry, the place of its knot among the domain's knots, and of its slot among `slots`. */
  readonly entryKnot: Int32Array;
  readonly entrySlot: Int32Array;
  readonly dataEntries: number;
  readonly keptEntries: number;
  /** The stencil's slots that occur here, and for each its block, its basis, and whether it lies on the diagonal. */
  readonly slots: Int32Array;
  readonly block: Uint8Array;
  readonly basis: Float64Array;
  readonly onDiagonal: Uint8Array;
}

/** A child's boundary, in the child's order and the parent's numbering. */
function cliqueOf(child: Domain, parent: Domain, nodePlace: Int32Array, border: number): Int32Array {
  const interior = child.interiorNodes * child.interiorKnots;
  const count = child.nodes.length * child.knots.length - interior;
  const clique = new Int32Array(count + border);
  child.knots.forEach((knot, k) => {
    const place = parent.knots.indexOf(knot);
    for (let i = k < child.interiorKnots ? child.interiorNodes : 0; i < child.nodes.length; i++) {
      clique[localIndex(child, i, k) - interior] = localIndex(parent, nodePlace[child.nodes[i]], place);
    }
  });
  clique.set(sequence(border, parent.nodes.length * parent.knots.length), count);
  return clique;
}

/** The slots whose ends both have a place, and one of them among the first `interior`. */
function slotsTouching({ from, to }: Stencil, nodePlace: Int32Array, interior: number): Int32Array {
  const marks = new Uint8Array(from.length);
  for (let s = 0; s < marks.length; s++) {
    const least = Math.min(nodePlace[from[s]], nodePlace[to[s]]);
    if (least >= 0 && least < interior) marks[s] = 1;
  }
  return marked(marks);
}

export function shapeOf(stencil: Stencil, domain: Domain, children: readonly Domain[]): Shape {
  const { nodes, border, from, to, terms } = stencil;
  const nodePlace = new Int32Array(nodes + border).fill(-1);
  domain.nodes.forEach((node, i) => (nodePlace[node] = i));
  nodePlace.fill(domain.nodes.length, nodes);
  const slots = slotsTouching(stencil, nodePlace, domain.interiorNodes);

  const firstBorder = domain.nodes.length * domain.knots.length;
  const interior = domain.interiorNodes * domain.interiorKnots;
  const [row, column, entryKnot, entrySlot] = [0, 1, 2, 3].map(
    () => new Int32Array(slots.length * domain.knots.length),
  );
  let count = 0;
  let first = 0;
  const [dataEntries, keptEntries] = [stencil.dataSlots, stencil.keptSlots, from.length].map((limit) => {
    let end = first;
    while (end < slots.length && slots[end] < limit) end++;
    for (let k = 0; k < domain.knots.length; k++) {
      const lagged = sequence(stencil.reach + 1).map((lag) => domain.knots.indexOf(domain.knots[k] + lag));
      for (let place = first; place < end; place++) {
        const s = slots[place];
        const other = lagged[stencil.lag[s]];
        if (other < 0) continue;
        const a = localIndex(domain, nodePlace[from[s]], k);
        const b = to[s] < nodes ? localIndex(domain, nodePlace[to[s]], other) : firstBorder + to[s] - nodes;
        if (a >= interior && b >= interior) continue;
        row[count] = a;
        column[count] = b;
        entryKnot[count] = k;
        entrySlot[count++] = place;
      }
    }
    first = end;
    return count;
  });

  const basis = new Float64Array(slots.length * terms);
  const [block, onDiagonal] = [new Uint8Array(slots.length), new Uint8Array(slots.length)];
  for (let place = 0; place < slots.length; place++) {
    const s = slots[place];
    for (let j = 0; j < terms; j++) basis[place * terms + j] = stencil.basis[s * terms + j];
    block[place] = stencil.block[s];
    onDiagonal[place] = Number(stencil.lag[s] === 0 && from[s] === to[s]);
  }
  return {
    pattern: {
      size: firstBorder + border,
      interior,
      row: row.subarray(0, count),
      column: column.subarray(0, count),
      cliques: children.map((child) => cliqueOf(child, domain, nodePlace, border)),
    },
    order: domain.order,
    nodes: domain.nodes.subarray(0, domain.interiorNodes),
    interiorKnots: domain.interiorKnots,
    entryKnot: entryKnot.subarray(0, count),
    entrySlot: entrySlot.subarray(0, count),
    dataEntries,
    keptEntries,
    slots,
    block,
    basis,
    onDiagonal,
  };
}

/** The last step, which eliminates the border. Its entries are the stencil's corner, and they have no slots. */
export function cornerShape({ border, corner }: Stencil): Shape {
  const [integers, bytes] = [new Int32Array(0), new Uint8Array(0)];
  return {
    pattern: { size: border, interior: border, ...corner, cliques: [sequence(border)] },
    order: "listed",
    nodes: integers,
    interiorKnots: 0,
    entryKnot: integers,
    entrySlot: integers,
    dataEntries: 0,
    keptEntries: 0,
    slots: integers,
    block: bytes,
    basis: new Float64Array(0),
    onDiagonal: bytes,
  };
}
