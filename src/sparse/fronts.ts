import { InputError } from "../errors.js";
import { frontOperations } from "./amalgamate.js";
import type { Lists } from "./elimination-tree.js";
import { sortByKey } from "./sparse-matrix.js";

/**
 * The assembly tree of the multifrontal method. Front s eliminates the columns from `firstColumn[s]` up to the next
 * front's first. Its panel holds those columns of the factor, and its update is what they leave on the rows below.
 * The last front, `root`, is the boundary: its panel is the Schur complement, and it eliminates nothing.
 */
export interface Fronts {
  readonly root: number;
  readonly firstColumn: Int32Array;
  readonly children: Lists;
  /** The rows below each front's columns, ascending. */
  readonly rows: Lists;
  /** For each of those rows, its index in the parent's front, where the parent's own columns come first. */
  readonly relative: Int32Array;
  /** The pattern's entries by front, and beside each its index in that front's panel. */
  readonly entries: Lists;
  readonly entryTarget: Int32Array;
  /** For each clique, the front that takes it and its members' indices there. */
  readonly cliques: readonly { readonly front: number; readonly relative: Int32Array }[];
  /** Each panel's chunk of the factor, and its offset there. */
  readonly chunk: Int32Array;
  readonly panelOffset: Float64Array;
  readonly chunkLengths: readonly number[];
  /** Each update's offset in a work array of `stackLength` numbers. */
  readonly updateOffset: Float64Array;
  readonly stackLength: number;
  readonly largestPanel: number;
  readonly mostRows: number;
  /** Floating-point operations of one factorisation, padding included. */
  readonly operations: number;
}

/** The supernodes other than the root. */
interface SupernodeTree {
  readonly firstColumn: Int32Array;
  readonly parent: Int32Array;
  readonly below: Int32Array;
}

/** Pairs of positions, low ≤ high: first the pattern's `entries`, then the stars that stand for its cliques. */
interface Pairs {
  readonly low: Int32Array;
  readonly high: Int32Array;
  readonly entries: number;
  readonly cliques: readonly Int32Array[];
}

/**
 * Gives every panel and update its place. Updates alternate between two stacks by their depth in the tree, so a
 * front's own update never overlaps its children's, in factorisation or in inversion, and none is ever moved.
 */
function layOut({ firstColumn, parent, below }: SupernodeTree, children: Lists, chunkLength: number) {
  const root = parent.length;
  const parity = new Uint8Array(root + 1);
  for (let s = root - 1; s >= 0; s--) parity[s] = 1 - parity[parent[s]];
  const [chunk, panelOffset, updateOffset] = [new Int32Array(root), new Float64Array(root), new Float64Array(root)];
  const chunkLengths = [0];
  const top = [0, 0];
  const peak = [0, 0];
  let [largestPanel, mostRows, operations] = [0, 0, 0];
  for (let s = 0; s < root; s++) {
    const width = firstColumn[s + 1] - firstColumn[s];
    const panel = width * (width + below[s]);
    if (chunkLengths[chunkLengths.length - 1] + panel > chunkLength) chunkLengths.push(0);
    chunk[s] = chunkLengths.length - 1;
    panelOffset[s] = chunkLengths[chunk[s]];
    chunkLengths[chunk[s]] += panel;

    updateOffset[s] = top[parity[s]];
    top[parity[s]] += below[s] ** 2;
    peak[parity[s]] = Math.max(peak[parity[s]], top[parity[s]]);
    for (let p = children.start[s]; p < children.start[s + 1]; p++) top[1 - parity[s]] -= below[children.item[p]] ** 2;

    largestPanel = Math.max(largestPanel, panel);
    mostRows = Math.max(mostRows, below[s]);
    operations += frontOperations(width, below[s]);
  }
  for (let s = 0; s < root; s++) if (parity[s] === 1) updateOffset[s] += peak[0];
  const stackLength = peak[0] + peak[1];
  return { chunk, panelOffset, chunkLengths, updateOffset, stackLength, largestPanel, mostRows, operations };
}

export function buildFronts(tree: SupernodeTree, { low, high, entries, cliques }: Pairs, chunkLength: number): Fronts {
  const { firstColumn, parent, below } = tree;
  const root = parent.length;
  const size = firstColumn[root + 1];
  const frontOf = new Int32Array(size);
  for (let s = 0; s <= root; s++) frontOf.fill(s, firstColumn[s], firstColumn[s + 1]);
  const byParent = sortByKey(parent, root + 1);
  const children = { start: byParent.start, item: byParent.order };
  const layout = layOut(tree, children, chunkLength);
  if (Math.max(layout.largestPanel, layout.stackLength, (size - firstColumn[root]) ** 2) >= 2 ** 31) {
    throw new InputError("The matrix is too densely coupled to factor exactly: one dense block would pass 16 GB.");
  }

  const owner = new Int32Array(low.length);
  for (let e = 0; e < low.length; e++) owner[e] = frontOf[low[e]];
  const pairs = sortByKey(owner, root + 1);
  const placed = cliques.map((members) => ({
    front: members.reduce((least, j) => Math.min(least, frontOf[j]), root),
    relative: members.slice(),
  }));

  const rowStart = new Int32Array(root + 2);
  for (let s = 0; s <= root; s++) rowStart[s + 1] = rowStart[s] + (s < root ? below[s] : 0);
  const rows = new Int32Array(rowStart[root]);
  const relative = new Int32Array(rows.length);
  const entryStart = new Int32Array(root + 2);
  const entryTarget = new Int32Array(entries);
  const seenIn = new Int32Array(size).fill(-1);
  const index = new Int32Array(size);
  for (let s = 0, kept = 0; s <= root; s++) {
    const first = firstColumn[s];
    const end = firstColumn[s + 1];
    let count = rowStart[s];
    for (let p = pairs.start[s]; p < pairs.start[s + 1]; p++) {
      const i = high[pairs.order[p]];
      if (i >= end && seenIn[i] !== s) seenIn[(rows[count++] = i)] = s;
    }
    const kids = children.item.subarray(children.start[s], children.start[s + 1]);
    for (const c of kids) {
      for (let p = rowStart[c]; p < rowStart[c + 1]; p++) {
        if (rows[p] >= end && seenIn[rows[p]] !== s) seenIn[(rows[count++] = rows[p])] = s;
      }
    }
    rows.subarray(rowStart[s], count).sort();

    for (let j = first; j < end; j++) index[j] = j - first;
    for (let p = rowStart[s]; p < count; p++) index[rows[p]] = end - first + p - rowStart[s];
    for (const c of kids) for (let p = rowStart[c]; p < rowStart[c + 1]; p++) relative[p] = index[rows[p]];
    for (const clique of placed) if (clique.front === s) clique.relative = clique.relative.map((j) => index[j]);
    const height = end - first + count - rowStart[s];
    for (let p = pairs.start[s]; p < pairs.start[s + 1]; p++) {
      const e = pairs.order[p];
      if (e >= entries) continue;
      entryTarget[kept] = index[high[e]] + index[low[e]] * height;
      pairs.order[kept++] = e;
    }
    entryStart[s + 1] = kept;
  }
  return {
    root,
    firstColumn,
    children,
    rows: { start: rowStart, item: rows },
    relative,
    entries: { start: entryStart, item: pairs.order.subarray(0, entries) },
    entryTarget,
    cliques: placed,
    ...layout,
  };
}
