import { sequence, type Graph } from "./graph.js";

/** Breadth-first order from `root`, low degrees first, over the vertices whose mark is below `stamp`. */
function sweep({ start, neighbour }: Graph, root: number, mark: Int32Array, stamp: number): number[] {
  const degree = (v: number) => start[v + 1] - start[v];
  const order = [root];
  mark[root] = stamp;
  for (const v of order) {
    const fresh = neighbour.subarray(start[v], start[v + 1]).filter((u) => mark[u] < stamp);
    for (const u of fresh.sort((a, b) => degree(a) - degree(b))) {
      mark[u] = stamp;
      order.push(u);
    }
  }
  return order;
}

/** The reverse Cuthill–McKee order, which keeps neighbours close. Each component starts from a far-out vertex. */
export function bandOrder(graph: Graph): Int32Array {
  const mark = new Int32Array(graph.size);
  const order = new Int32Array(graph.size);
  let free = graph.size;
  for (const seed of sequence(graph.size)) {
    if (mark[seed] > 0) continue;
    let component = [seed];
    for (let stamp = 1; stamp <= 3; stamp++) component = sweep(graph, component[component.length - 1], mark, stamp);
    for (const v of component) order[--free] = v;
  }
  return order;
}
