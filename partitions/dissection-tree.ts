import { cutSpace } from "./cutting.js";
import { neighbourhood, sequence, type Graph } from "./graph.js";
import { separate } from "./separator.js";

/** A part if it has no children, and otherwise the separator between its two children's subtrees. */
export interface Dissection {
  readonly vertices: Int32Array;
  /** The vertices of enclosing separators that this subtree touches. */
  readonly boundary: Int32Array;
  readonly children: readonly Dissection[];
}

/** Cuts a graph by vertex separators into `parts` parts of like size; into fewer where it is too small or dense. */
export function dissectionTree(graph: Graph, parts: number): Dissection {
  const space = cutSpace(parts > 1 ? graph.size : 0);
  function dissect(vertices: Int32Array, count: number): Dissection {
    const boundary = neighbourhood(graph, vertices);
    if (count === 1 || vertices.length < 3) return { vertices, boundary, children: [] };
    const left = count >> 1;
    const { sides, separator } = separate(graph, vertices, { share: left / count, slack: 0.02 }, space);
    if (sides.some((side) => side.length === 0)) return { vertices, boundary, children: [] };
    return { vertices: separator, boundary, children: [dissect(sides[0], left), dissect(sides[1], count - left)] };
  }
  return dissect(sequence(graph.size), parts);
}
