import { graphFromEdges, sequence, type Graph } from "../../../partitions/graph.js";
import { kWayParts } from "../../../partitions/k-way.js";
import type { Simplices } from "../../mesh/simplices.js";

/** The graph on `count` groups of a mesh's cells, in which groups are neighbours if they share a face. */
export function groupGraph(mesh: Simplices, twin: Int32Array, group: Int32Array, count: number): Graph {
  const groupAt = (p: number) => (p < 0 ? count : group[Math.floor(p / (mesh.dimension + 1))]);
  return graphFromEdges(count, sequence(twin.length).map(groupAt), twin.map(groupAt));
}

/** Numbers the connected pieces into which the labels cut a graph, from `first` on. Vertices labelled −1 keep that. */
export function connectedPieces({ size, start, neighbour }: Graph, label: Int32Array, first = 0): Int32Array {
  const piece = new Int32Array(size).fill(-1);
  for (let root = 0, next = first; root < size; root++) {
    if (piece[root] >= 0 || label[root] < 0) continue;
    piece[root] = next++;
    for (const stack = [root]; stack.length > 0;) {
      const v = stack.pop() as number;
      for (const u of neighbour.subarray(start[v], start[v + 1])) {
        if (piece[u] >= 0 || label[u] !== label[v]) continue;
        piece[u] = piece[v];
        stack.push(u);
      }
    }
  }
  return piece;
}

export const groupCount = (group: Int32Array): number => 1 + group.reduce((most, g) => Math.max(most, g), -1);

/** The agglomerate of each vertex. They are connected, and have about `size` vertices. Those `settled` above −1 stay. */
export function agglomerate(
  graph: Graph,
  size: number,
  settled: Int32Array = new Int32Array(graph.size).fill(-1),
): Int32Array {
  const free = sequence(graph.size).filter((v) => settled[v] < 0);
  const place = new Int32Array(graph.size).fill(free.length);
  free.forEach((v, i) => (place[v] = i));
  const owner = new Int32Array(graph.neighbour.length);
  for (let v = 0; v < graph.size; v++) owner.fill(place[v], graph.start[v], graph.start[v + 1]);
  const rest = graphFromEdges(
    free.length,
    owner,
    graph.neighbour.map((u) => place[u]),
  );
  const parts = kWayParts(rest, Math.max(1, Math.round(free.length / size)));
  const pieces = connectedPieces(rest, parts, groupCount(settled));
  return settled.map((group, v) => (group < 0 ? pieces[place[v]] : group));
}
