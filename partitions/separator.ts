import { growRegion, refineBisection } from "./bisect.js";
import { coarsen, uncoarsen } from "./coarsen.js";
import { bestOf, SEPARATOR, type Balance, type CutSpace } from "./cutting.js";
import { groupByLabel, type Graph, type WeightedGraph } from "./graph.js";
import { refineSeparator } from "./refine-separator.js";
import { inducedSubgraph } from "./subgraph.js";

/** A small edge cut, whose ends on one side then become the separator. */
function initialSeparator(graph: WeightedGraph, balance: Balance, space: CutSpace): [Uint8Array, number] {
  const { size, start, neighbour } = graph;
  const label = growRegion(graph, balance.share, space);
  refineBisection(graph, label, balance, space);
  for (let v = 0; v < size; v++) {
    for (let p = start[v]; label[v] === 1 && p < start[v + 1]; p++) if (label[neighbour[p]] === 0) label[v] = SEPARATOR;
  }
  return [label, refineSeparator(graph, label, balance, space)];
}

/** Coarsens to `target` vertices, takes the best of `tries` separators there, and refines it on the way back. */
function multilevel(
  graph: WeightedGraph,
  target: number,
  tries: number,
  attempt: (coarsest: WeightedGraph) => [Uint8Array, number],
  refine: (fine: WeightedGraph, label: Uint8Array) => number,
  space: CutSpace,
): [Uint8Array, number] {
  const levels = coarsen(graph, target, space);
  const coarsest = levels.at(-1)?.coarse ?? graph;
  const first = bestOf(tries, () => attempt(coarsest));
  let cost = levels.length === 0 ? refine(graph, first) : 0;
  const label = uncoarsen(levels, first, (fine, sides) => (cost = refine(fine, sides)));
  return [label, cost];
}

/**
 * Splits `vertices` into two sides with no edge between them, and a small separator (Karypis and Kumar, "A fast and
 * high quality multilevel scheme for partitioning irregular graphs"). A side is empty where no cut was found.
 */
export function separate(
  whole: Graph,
  vertices: Int32Array,
  balance: Balance,
  space: CutSpace,
): { sides: [Int32Array, Int32Array]; separator: Int32Array } {
  const graph = inducedSubgraph(whole, vertices, space);
  const refine = (fine: WeightedGraph, label: Uint8Array) => refineSeparator(fine, label, balance, space);
  const once = (from: WeightedGraph) =>
    multilevel(from, 50, 3, (coarsest) => initialSeparator(coarsest, balance, space), refine, space);
  // The large separators decide the cost, so they get several runs from a common, moderately coarse graph.
  const [label] = graph.size < 2000 ? once(graph) : multilevel(graph, graph.size / 20, 5, once, refine, space);
  const [first, second, separator] = groupByLabel(vertices, label, 3);
  return { sides: [first, second], separator };
}
