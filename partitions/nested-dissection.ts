import { cutSpace, type CutSpace } from "./cutting.js";
import { groupByLabel, sequence, type Graph } from "./graph.js";
import { minimumDegree } from "./minimum-degree.js";
import { separate } from "./separator.js";

export const BALANCE = { share: 0.5, slack: 0.3 };
const LEAF_SIZE = 160;

/** Vertices in their order, which are eliminated after the children's subtrees. No edge joins two such subtrees. */
export interface OrderTree {
  vertices: Int32Array;
  children: OrderTree[];
}

/** The tree of separators of the first `count` vertices. Pieces up to `leafSize` are ordered by minimum degree. */
export function separatorTree(graph: Graph, count = graph.size, leafSize = LEAF_SIZE): OrderTree {
  const all = sequence(count);
  // A vertex joined to a large share of the graph belongs in every separator, and would only slow the search.
  const crowded = Math.max(10 * Math.sqrt(count), (10 * graph.neighbour.length) / graph.size);
  const isHub = new Uint8Array(count);
  for (let v = 0; v < count; v++) if (graph.start[v + 1] - graph.start[v] > crowded) isHub[v] = 1;
  const [ordinary, hubs] = groupByLabel(all, isHub, 2);

  const tree = { vertices: hubs, children: [{ vertices: ordinary, children: [] }] };
  return dissectLeaves(graph, tree, cutSpace(graph.size), leafSize);
}

/** Grows a tree in place, by cutting its leaves until they are small. */
export function dissectLeaves(graph: Graph, tree: OrderTree, space: CutSpace, leafSize = LEAF_SIZE): OrderTree {
  const pending = nodesOf(tree).filter(({ children }) => children.length === 0);
  for (let piece = pending.pop(); piece; piece = pending.pop()) {
    const { vertices } = piece;
    if (vertices.length <= leafSize) {
      piece.vertices = minimumDegree(graph, vertices, space.local);
      continue;
    }
    const { sides, separator } = separate(graph, vertices, BALANCE, space);
    if (sides.some((side) => side.length === vertices.length) || separator.length === vertices.length) continue;
    piece.vertices = separator;
    piece.children = sides.map((side) => ({ vertices: side, children: [] }));
    pending.push(...piece.children);
  }
  return tree;
}

/** A tree's nodes, each after its children. */
export function nodesOf(tree: OrderTree): OrderTree[] {
  const nodes: OrderTree[] = [];
  for (let pending = [tree], node; (node = pending.pop()); pending.push(...node.children)) nodes.push(node);
  return nodes.reverse();
}

export function orderOf(tree: OrderTree): Int32Array {
  const nodes = nodesOf(tree);
  const order = new Int32Array(nodes.reduce((count, { vertices }) => count + vertices.length, 0));
  nodes.reduce((first, { vertices }) => (order.set(vertices, first), first + vertices.length), 0);
  return order;
}

/** A fill-reducing elimination order of the first `count` vertices; the others are taken to be eliminated later. */
export const nestedDissection = (graph: Graph, count?: number, leafSize?: number): Int32Array =>
  orderOf(separatorTree(graph, count, leafSize));
