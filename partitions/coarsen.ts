import type { Chooser } from "./chooser.js";
import { sequence, type WeightedGraph } from "./graph.js";

export interface Coarsening {
  readonly fine: WeightedGraph;
  readonly coarse: WeightedGraph;
  /** The coarse vertex of each fine one. */
  readonly coarseOf: Int32Array;
}

/** Vertices are visited at random within windows of this many, which keeps the visit in the cache. */
const WINDOW = 2048;

/** Each vertex's partner along its heaviest free edge, or itself. No pair weighs more than `limit`. */
function matchHeavyEdges(graph: WeightedGraph, limit: number, choose: Chooser): Int32Array {
  const { size, start, neighbour, vertexWeight, edgeWeight } = graph;
  const partner = new Int32Array(size).fill(-1);
  const visit = sequence(size);
  // Vertices with no free neighbour pair up through a common one, or stars and dust would never shrink.
  const waitingAt = new Map<number, number>();
  for (let i = 0; i < size; i++) {
    const j = i + choose(Math.min(WINDOW, size - i));
    const v = visit[j];
    visit[j] = visit[i];
    if (partner[v] >= 0) continue;
    const room = limit - vertexWeight[v];
    let best = v;
    let heaviest = 0;
    for (let p = start[v], end = start[v + 1]; p < end; p++) {
      if (edgeWeight[p] <= heaviest) continue;
      const u = neighbour[p];
      if (partner[u] < 0 && vertexWeight[u] <= room) {
        best = u;
        heaviest = edgeWeight[p];
      }
    }
    if (best === v && start[v + 1] - start[v] <= 1) {
      const hub = start[v + 1] > start[v] ? neighbour[start[v]] : -1;
      const waiting = waitingAt.get(hub);
      if (waiting !== undefined && partner[waiting] === waiting && vertexWeight[waiting] <= room) best = waiting;
      else waitingAt.set(hub, v);
    }
    partner[v] = best;
    partner[best] = v;
  }
  return partner;
}

function contract(fine: WeightedGraph, partner: Int32Array): Coarsening {
  const { start: fineStart, neighbour: fineNeighbour, edgeWeight: fineEdgeWeight } = fine;
  const coarseOf = new Int32Array(fine.size);
  let size = 0;
  for (let v = 0; v < fine.size; v++) if (partner[v] >= v) coarseOf[v] = coarseOf[partner[v]] = size++;

  const edges = fineNeighbour.length;
  const storage = new Int32Array(3 * size + 1 + 2 * edges);
  const start = storage.subarray(0, size + 1);
  const vertexWeight = storage.subarray(size + 1, 2 * size + 1);
  // Where the edge to each coarse vertex was last written.
  const slot = storage.subarray(2 * size + 1, 3 * size + 1).fill(-1);
  const neighbour = storage.subarray(3 * size + 1, 3 * size + 1 + edges);
  const edgeWeight = storage.subarray(3 * size + 1 + edges);
  let count = 0;
  for (let v = 0; v < fine.size; v++) {
    if (partner[v] < v) continue;
    const c = coarseOf[v];
    const first = count;
    for (let member = v; ; member = partner[v]) {
      vertexWeight[c] += fine.vertexWeight[member];
      for (let p = fineStart[member], end = fineStart[member + 1]; p < end; p++) {
        const u = coarseOf[fineNeighbour[p]];
        const at = slot[u];
        if (at >= first) {
          edgeWeight[at] += fineEdgeWeight[p];
        } else if (u !== c) {
          slot[u] = count;
          neighbour[count] = u;
          edgeWeight[count++] = fineEdgeWeight[p];
        }
      }
      if (member === partner[v]) break;
    }
    start[c + 1] = count;
  }
  const coarse = {
    size,
    start,
    neighbour: neighbour.subarray(0, count),
    vertexWeight,
    edgeWeight: edgeWeight.subarray(0, count),
    totalWeight: fine.totalWeight,
  };
  return { fine, coarse, coarseOf };
}

/** Contracts matchings until about `target` vertices are left or the graph stops shrinking. Finest first. */
export function coarsen(graph: WeightedGraph, target: number, choose: Chooser): Coarsening[] {
  const limit = Math.max(2, Math.ceil((1.5 * graph.totalWeight) / target));
  const levels: Coarsening[] = [];
  for (let fine = graph; fine.size > target;) {
    const level = contract(fine, matchHeavyEdges(fine, limit, choose));
    levels.push(level);
    if (level.coarse.size > 0.9 * fine.size) break;
    fine = level.coarse;
  }
  return levels;
}

/** Carries labels from the coarsest graph to the finest, and lets `refine` improve them at each step. */
export function uncoarsen(
  levels: readonly Coarsening[],
  coarsest: Uint8Array,
  refine: (graph: WeightedGraph, label: Uint8Array) => unknown,
): Uint8Array {
  return levels.reduceRight((coarse, { fine, coarseOf }) => {
    const label = new Uint8Array(fine.size);
    for (let v = 0; v < fine.size; v++) label[v] = coarse[coarseOf[v]];
    refine(fine, label);
    return label;
  }, coarsest);
}
