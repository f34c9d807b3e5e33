import { bisect } from "./bisect.js";
import { cutSpace } from "./cutting.js";
import { groupByLabel, sequence, type Graph } from "./graph.js";
import { inducedSubgraph } from "./subgraph.js";

/** The part, 0…parts−1, of each vertex: sizes within about 3% of equal and few edges cut, by recursive bisection. */
export function kWayParts(graph: Graph, parts: number): Int32Array {
  const space = cutSpace(graph.size);
  const slack = 0.03 / Math.max(1, Math.ceil(Math.log2(parts)));
  const partOf = new Int32Array(graph.size);
  function divide(vertices: Int32Array, first: number, count: number): void {
    if (count === 1 || vertices.length <= count) {
      vertices.forEach((v, i) => (partOf[v] = first + (i % count)));
      return;
    }
    const left = count >> 1;
    const side = bisect(inducedSubgraph(graph, vertices, space), { share: left / count, slack }, space);
    const halves = groupByLabel(vertices, side, 2);
    divide(halves[0], first, left);
    divide(halves[1], first + left, count - left);
  }
  divide(sequence(graph.size), 0, parts);
  return partOf;
}
