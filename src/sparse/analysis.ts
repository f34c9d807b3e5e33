import { graphFromEdges, invertPermutation, sequence } from "../../partitions/graph.js";
import { nestedDissection } from "../../partitions/nested-dissection.js";
import { amalgamate, DEFAULT_RELAXATION, type Relaxation } from "./amalgamate.js";
import { columnCounts, eliminationTree, postorder, type Lists } from "./elimination-tree.js";
import { buildFronts, type Fronts } from "./fronts.js";
import { keyStarts, sortByKey } from "./sparse-matrix.js";

/** Where a symmetric matrix has entries. Each pair is listed once, either way round and in any order. */
export interface Pattern {
  readonly size: number;
  readonly row: Int32Array;
  readonly column: Int32Array;
  /** Unknowns from this one on are the boundary, which is not eliminated. By default there is none. */
  readonly interior?: number;
  /** Sets of unknowns that carry a dense matrix besides: the Schur complements of parts eliminated before. */
  readonly cliques?: readonly Int32Array[];
}

export interface AnalysisOptions {
  /** The interior unknowns in their order of elimination; by default nested dissection. */
  readonly order?: Int32Array;
  readonly relaxation?: Relaxation;
  /** The factor is kept in arrays of about this many entries, since one typed array cannot hold a large one. */
  readonly chunkLength?: number;
}

/** All that factorisation needs to know of a pattern. It is plain data, and serves any values on that pattern. */
export interface Analysis extends Fronts {
  readonly size: number;
  readonly interior: number;
  /** Each unknown's place in the order of elimination. The boundary stays where it is. */
  readonly position: Int32Array;
  /** The entries of the factor's interior columns, without the padding of supernodes. */
  readonly nonzeros: number;
}

export function fillReducingOrder({ size, row, column, interior = size }: Pattern): Int32Array {
  return nestedDissection(graphFromEdges(size, row, column), interior);
}

function listsBy(key: Int32Array, value: Int32Array, size: number): Lists {
  const start = keyStarts(key, size);
  const next = start.slice();
  const item = new Int32Array(key.length);
  for (let e = 0; e < key.length; e++) item[next[key[e]]++] = value[e];
  return { start, item };
}

function relabel(indices: Int32Array, label: Int32Array): void {
  for (let e = 0; e < indices.length; e++) indices[e] = label[indices[e]];
}

/** The entries as pairs of positions. A clique fills like the star from its first member, so that stands in for it. */
function permutedPairs({ row, column, cliques = [] }: Pattern, position: Int32Array): [Int32Array, Int32Array] {
  const length = cliques.reduce((sum, clique) => sum + clique.length, row.length);
  const [low, high] = [new Int32Array(length), new Int32Array(length)];
  let e = 0;
  for (; e < row.length; e++) {
    low[e] = Math.min(position[row[e]], position[column[e]]);
    high[e] = Math.max(position[row[e]], position[column[e]]);
  }
  for (const clique of cliques) {
    const first = clique.reduce((least, v) => Math.min(least, position[v]), position.length);
    for (const v of clique) {
      low[e] = first;
      high[e++] = position[v];
    }
  }
  return [low, high];
}

/** The symbolic factorisation: order, elimination tree, supernodes and their fronts. */
export function analyse(pattern: Pattern, options: AnalysisOptions = {}): Analysis {
  const { size, interior = size } = pattern;
  const position = sequence(size);
  position.set(invertPermutation(options.order ?? fillReducingOrder(pattern)));
  const [low, high] = permutedPairs(pattern, position);

  const parent = eliminationTree(size, listsBy(high, low, size));
  // The boundary becomes a chain above every interior root, which changes no interior column's count.
  if (interior < size) {
    for (let j = 0; j < interior; j++) if (parent[j] < 0 || parent[j] > interior) parent[j] = interior;
    for (let j = interior; j < size; j++) parent[j] = j + 1 < size ? j + 1 : -1;
  }
  const order = postorder(parent);
  const below = columnCounts(parent, order, listsBy(low, high, size));
  const last = amalgamate(parent, order, below, interior, options.relaxation ?? DEFAULT_RELAXATION);

  // Supernodes follow the postorder of their last columns. The boundary is one more, the root, even when it is empty.
  const tops = order.subarray(0, interior).filter((j) => last[j] === j);
  const frontOf = new Int32Array(size).fill(tops.length);
  tops.forEach((j, s) => (frontOf[j] = s));
  for (let j = 0; j < interior; j++) frontOf[j] = frontOf[last[j]];
  const columns = sortByKey(frontOf, tops.length + 1);
  const regrouped = invertPermutation(columns.order);
  for (const indices of [position, low, high]) relabel(indices, regrouped);

  let nonzeros = interior;
  for (let j = 0; j < interior; j++) nonzeros += below[j];
  const tree = {
    firstColumn: columns.start,
    parent: tops.map((j) => (parent[j] < 0 ? tops.length : frontOf[parent[j]])),
    below: tops.map((j) => below[j]),
  };
  const cliques = (pattern.cliques ?? []).map((clique) => clique.map((v) => position[v]));
  const fronts = buildFronts(tree, { low, high, entries: pattern.row.length, cliques }, options.chunkLength ?? 2 ** 27);
  return { size, interior, position, nonzeros, ...fronts };
}
