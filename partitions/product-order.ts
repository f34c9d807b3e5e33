import { dissectionTree, type Dissection } from "./dissection-tree.js";
import type { Graph } from "./graph.js";

const LEAF = 6;

/**
 * Nested dissection of a graph repeated at several knots, where knots up to `reach` apart are joined along its edges.
 * One dissection of the graph serves every number of knots: each step takes the smaller of a cut in space and one in
 * time. Vertex v at knot t is unknown t·size + v.
 */
export function productOrdering(graph: Graph, reach: number): (knots: number) => Int32Array {
  const tree = dissectionTree(graph, Math.ceil(graph.size / LEAF));
  const members = new Map<Dissection, number[]>();
  function list(branch: Dissection): number[] {
    const all = [...branch.children.flatMap(list), ...branch.vertices];
    members.set(branch, all);
    return all;
  }
  list(tree);

  return (knots) => {
    const order = new Int32Array(graph.size * knots);
    let next = 0;
    function emit(vertices: Iterable<number>, from: number, to: number): void {
      for (const v of vertices) for (let t = from; t < to; t++) order[next++] = t * graph.size + v;
    }
    function dissect(branch: Dissection, from: number, to: number): void {
      const all = members.get(branch) as number[];
      const isLeaf = branch.children.length === 0;
      if (to - from >= reach + 2 && (isLeaf || reach * all.length < branch.vertices.length * (to - from))) {
        const cut = (from + to - reach) >> 1;
        dissect(branch, from, cut);
        dissect(branch, cut + reach, to);
        emit(all, cut, cut + reach);
      } else {
        for (const child of branch.children) dissect(child, from, to);
        emit(branch.vertices, from, to);
      }
    }
    dissect(tree, 0, knots);
    return order;
  };
}
