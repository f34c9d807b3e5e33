import type { Graph } from "./graph.js";

/** A part, then the `layers` rings of neighbours around it, then one ring more: the rim. */
export interface Overlap {
  readonly vertices: Int32Array;
  /** How many of them come before the rim. */
  readonly inner: number;
}

/** `local` is work space of the graph's size; it holds −1 throughout, before and after. */
export function growPart({ start, neighbour }: Graph, part: Int32Array, layers: number, local: Int32Array): Overlap {
  const vertices = Array.from(part);
  for (const v of part) local[v] = 0;
  let inner = 0;
  for (let ring = 0; ring <= layers && inner < vertices.length; ring++) {
    for (const end = vertices.length; inner < end; inner++) {
      for (let p = start[vertices[inner]]; p < start[vertices[inner] + 1]; p++) {
        if (local[neighbour[p]] < 0) local[neighbour[p]] = vertices.push(neighbour[p]);
      }
    }
  }
  for (const v of vertices) local[v] = -1;
  return { vertices: Int32Array.from(vertices), inner };
}
