import { coarsen, uncoarsen } from "./coarsen.js";
import { bestOf, sideLimits, type Balance, type CutSpace } from "./cutting.js";
import type { WeightedGraph } from "./graph.js";

/** Side 0 grows breadth first from a random vertex, over as many components as it takes, until it has its share. */
export function growRegion(graph: WeightedGraph, share: number, { choose, list, locked }: CutSpace): Uint8Array {
  const { size, start, neighbour, vertexWeight } = graph;
  const side = new Uint8Array(size).fill(1);
  let missing = share * graph.totalWeight;
  let tail = 0;
  for (let head = 0, seed = choose(size); head < size; head++) {
    if (head === tail) {
      while (locked[seed]) seed = (seed + 1) % size;
      locked[(list[tail++] = seed)] = 1;
    }
    const v = list[head];
    if (head > 0 && vertexWeight[v] > 2 * missing) break;
    side[v] = 0;
    missing -= vertexWeight[v];
    for (let p = start[v]; p < start[v + 1]; p++) if (!locked[neighbour[p]]) locked[(list[tail++] = neighbour[p])] = 1;
  }
  locked.fill(0, 0, size);
  return side;
}

/**
 * Fiduccia and Mattheyses's refinement: moves vertices across, best gain first and also uphill, then returns to the
 * best state seen. Excess weight counts before the cut. Returns the weight of the cut edges.
 */
export function refineBisection(graph: WeightedGraph, side: Uint8Array, balance: Balance, space: CutSpace): number {
  const { size, start, neighbour, vertexWeight, edgeWeight } = graph;
  const { queues, locked, journal } = space;
  const [gain, degree] = space.tallies;
  const limit = sideLimits(graph, balance);
  const weight = [0, 0];
  let cut = 0;
  for (let v = 0; v < size; v++) {
    let all = 0;
    let across = 0;
    for (let p = start[v], end = start[v + 1]; p < end; p++) {
      all += edgeWeight[p];
      across += edgeWeight[p] * (side[neighbour[p]] ^ side[v]);
    }
    degree[v] = all;
    gain[v] = 2 * across - all;
    weight[side[v]] += vertexWeight[v];
    if (side[v] === 0) cut += across;
  }

  const excess = () => Math.max(0, weight[0] - limit[0], weight[1] - limit[1]);
  function move(v: number, requeue: boolean): void {
    const to = (side[v] ^= 1);
    weight[to] += vertexWeight[v];
    weight[1 - to] -= vertexWeight[v];
    cut -= gain[v];
    gain[v] = -gain[v];
    for (let p = start[v], end = start[v + 1]; p < end; p++) {
      const u = neighbour[p];
      gain[u] += side[u] === to ? -2 * edgeWeight[p] : 2 * edgeWeight[p];
      if (requeue && !locked[u]) queues[side[u]].set(u, gain[u]);
    }
  }

  const patience = Math.min(Math.max(12, size >> 6), 150);
  for (let pass = 0, kept = 1; pass < 6 && kept > 0; pass++) {
    let bestCut = cut;
    let bestExcess = excess();
    for (let v = 0; v < size; v++) if (bestExcess > 0 || gain[v] > -degree[v]) queues[side[v]].set(v, gain[v]);
    let moves = 0;
    for (kept = 0; moves - kept < patience;) {
      const from = weight[0] * limit[1] > weight[1] * limit[0] ? 0 : 1;
      const v = queues[from].top();
      if (v < 0) break;
      queues[from].remove(v);
      locked[(journal[moves++] = v)] = 1;
      move(v, true);
      if (excess() < bestExcess || (excess() === bestExcess && cut < bestCut)) {
        bestCut = cut;
        bestExcess = excess();
        kept = moves;
      }
    }
    for (let i = moves - 1; i >= 0; i--) {
      locked[journal[i]] = 0;
      if (i >= kept) move(journal[i], false);
    }
    queues[0].clear();
    queues[1].clear();
  }
  return cut;
}

/** Labels the vertices 0 and 1 with few edges between, by coarsening, cutting and refining on the way back. */
export function bisect(graph: WeightedGraph, balance: Balance, space: CutSpace): Uint8Array {
  const levels = coarsen(graph, 80, space);
  const coarsest = levels.at(-1)?.coarse ?? graph;
  const first = bestOf(8, () => {
    const side = growRegion(coarsest, balance.share, space);
    return [side, refineBisection(coarsest, side, balance, space)];
  });
  return uncoarsen(levels, first, (fine, side) => refineBisection(fine, side, balance, space));
}
