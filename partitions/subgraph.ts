import type { CutSpace } from "./cutting.js";
import type { Graph, WeightedGraph } from "./graph.js";

/** The subgraph on `vertices`, numbered in their order, with unit weights. It ends the space's earlier graphs. */
export function inducedSubgraph({ start, neighbour }: Graph, vertices: Int32Array, space: CutSpace): WeightedGraph {
  const { local, arenas } = space;
  for (const arena of arenas) arena.reset();
  const size = vertices.length;
  let bound = 1;
  for (let i = 0; i < size; i++) {
    local[vertices[i]] = i;
    bound += start[vertices[i] + 1] - start[vertices[i]];
  }
  const subStart = arenas[0].take(size + 1);
  const subNeighbour = arenas[0].take(bound);
  let count = (subStart[0] = 0);
  for (let i = 0; i < size; i++) {
    for (let p = start[vertices[i]], end = start[vertices[i] + 1]; p < end; p++) {
      const u = (subNeighbour[count] = local[neighbour[p]]);
      count += ~u >>> 31;
    }
    subStart[i + 1] = count;
  }
  for (let i = 0; i < size; i++) local[vertices[i]] = -1;
  if (space.ones.length < Math.max(size, count)) space.ones = new Int32Array(Math.max(size, count)).fill(1);
  return {
    size,
    start: subStart,
    neighbour: arenas[0].shorten(subNeighbour, count),
    vertexWeight: space.ones.subarray(0, size),
    edgeWeight: space.ones.subarray(0, count),
    totalWeight: size,
  };
}
