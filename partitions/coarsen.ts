import type { CutSpace } from "./cutting.js";
import type { WeightedGraph } from "./graph.js";

export interface Coarsening {
  readonly fine: WeightedGraph;
  readonly coarse: WeightedGraph;
  /** The coarse vertex of each fine one. */
  readonly coarseOf: Int32Array;
}

/** Vertices are visited at random within windows of this many, which keeps the visit in the cache. */
const WINDOW = 2048;

/** Each vertex's partner along its heaviest free edge, or itself. No pair weighs more than `limit`. */
function matchHeavyEdges(graph: WeightedGraph, limit: number, { choose, tallies }: CutSpace): Int32Array {
  const { size, start, neighbour, vertexWeight, edgeWeight } = graph;
  const partner = tallies[0].fill(-1, 0, size);
  const visit = tallies[1];
  for (let v = 0; v < size; v++) visit[v] = v;
  // Where nothing is contracted yet, the first free edge is as heavy as any.
  const enough = graph.totalWeight === size ? 1 : 0x3fffffff;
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
        if (heaviest >= enough) break;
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

function contract(fine: WeightedGraph, partner: Int32Array, { arenas, sums }: CutSpace): Coarsening {
  const { start: fineStart, neighbour: fineNeighbour, edgeWeight: fineEdgeWeight } = fine;
  const coarseOf = arenas[0].take(fine.size);
  let size = 0;
  for (let v = 0; v < fine.size; v++) if (partner[v] >= v) coarseOf[v] = coarseOf[partner[v]] = size++;

  const start = arenas[0].take(size + 1);
  const vertexWeight = arenas[0].take(size);
  const neighbour = arenas[0].take(fineNeighbour.length + 1);
  const edgeWeight = arenas[1].take(fineNeighbour.length);
  let count = (start[0] = 0);
  for (let v = 0; v < fine.size; v++) {
    const mate = partner[v];
    if (mate < v) continue;
    const c = coarseOf[v];
    // A neighbour is listed when its sum is still 0, by arithmetic: a branch here would be mispredicted half the time.
    sums[c] = 1;
    for (let member = v; ; member = mate) {
      for (let p = fineStart[member], end = fineStart[member + 1]; p < end; p++) {
        const u = (neighbour[count] = coarseOf[fineNeighbour[p]]);
        const sum = sums[u];
        sums[u] = sum + fineEdgeWeight[p];
        count = (count + ((sum - 1) >>> 31)) | 0;
      }
      if (member === mate) break;
    }
    for (let p = start[c]; p < count; p++) {
      const u = neighbour[p];
      edgeWeight[p] = sums[u];
      sums[u] = 0;
    }
    sums[c] = 0;
    vertexWeight[c] = fine.vertexWeight[v] + (mate === v ? 0 : fine.vertexWeight[mate]);
    start[c + 1] = count;
  }
  const coarse = {
    size,
    start,
    neighbour: arenas[0].shorten(neighbour, count),
    vertexWeight,
    edgeWeight: arenas[1].shorten(edgeWeight, count),
    totalWeight: fine.totalWeight,
  };
  return { fine, coarse, coarseOf };
}

/** Contracts matchings until about `target` vertices are left or the graph stops shrinking. Finest first. */
export function coarsen(graph: WeightedGraph, target: number, space: CutSpace): Coarsening[] {
  const limit = Math.max(2, Math.ceil((1.5 * graph.totalWeight) / target));
  const levels: Coarsening[] = [];
  for (let fine = graph; fine.size > target;) {
    const level = contract(fine, matchHeavyEdges(fine, limit, space), space);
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
