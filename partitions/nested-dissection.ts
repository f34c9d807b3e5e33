import { cutSpace } from "./cutting.js";
import { groupByLabel, sequence, type Graph } from "./graph.js";
import { minimumDegree } from "./minimum-degree.js";
import { separate } from "./separator.js";

const BALANCE = { share: 0.5, slack: 0.3 };

/**
 * A fill-reducing elimination order of the first `count` vertices; the others are taken to be eliminated later.
 * Each separator follows the two sides that it parts, and pieces up to `leafSize` are ordered by minimum degree.
 */
export function nestedDissection(graph: Graph, count = graph.size, leafSize = 160): Int32Array {
  const space = cutSpace(graph.size);
  const all = sequence(count);
  // A vertex joined to a large share of the graph belongs in every separator, and would only slow the search.
  const crowded = Math.max(10 * Math.sqrt(count), (10 * graph.neighbour.length) / graph.size);
  const isHub = Uint8Array.from(all, (v) => Number(graph.start[v + 1] - graph.start[v] > crowded));
  const [ordinary, hubs] = groupByLabel(all, isHub, 2);

  const order = new Int32Array(count);
  order.set(hubs, ordinary.length);
  const pending: [vertices: Int32Array, first: number][] = [[ordinary, 0]];
  for (let piece = pending.pop(); piece; piece = pending.pop()) {
    const [vertices, first] = piece;
    if (vertices.length <= leafSize) {
      order.set(minimumDegree(graph, vertices, space.local), first);
      continue;
    }
    const { sides, separator } = separate(graph, vertices, BALANCE, space);
    if (sides.some((side) => side.length === vertices.length) || separator.length === vertices.length) {
      order.set(vertices, first);
      continue;
    }
    order.set(separator, first + sides[0].length + sides[1].length);
    pending.push([sides[0], first], [sides[1], first + sides[0].length]);
  }
  return order;
}
