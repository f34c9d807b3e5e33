import { SEPARATOR, sideLimits, type Balance, type CutSpace } from "./cutting.js";
import type { GainQueue } from "./gain-queue.js";
import type { WeightedGraph } from "./graph.js";

// In the loops over edges, labels are compared by arithmetic, as a branch would be mispredicted half the time.

/** Queues a separator's vertex by what its move to the side `to` would save. */
function enqueue(graph: WeightedGraph, label: Uint8Array, v: number, to: number, queue: GainQueue): void {
  const { start, neighbour, vertexWeight } = graph;
  const other = 1 - to;
  let gain = vertexWeight[v];
  for (let p = start[v], end = start[v + 1]; p < end; p++) {
    const u = neighbour[p];
    gain = (gain - (vertexWeight[u] & (((label[u] ^ other) - 1) >> 31))) | 0;
  }
  queue.insert(v, gain);
}

/** Queues a vertex that has just been pulled into the separator. Its neighbours there need no longer pull it. */
function pullIn(graph: WeightedGraph, label: Uint8Array, v: number, to: number, space: CutSpace): void {
  const { start, neighbour, vertexWeight } = graph;
  const { picked } = space;
  const queue = space.queues[0];
  const other = 1 - to;
  const weight = vertexWeight[v];
  let gain = weight;
  let count = 0;
  for (let p = start[v], end = start[v + 1]; p < end; p++) {
    const u = (picked[count] = neighbour[p]);
    const side = label[u];
    gain = (gain - (vertexWeight[u] & (((side ^ other) - 1) >> 31))) | 0;
    count = (count + (side >> 1)) | 0;
  }
  for (let i = 0; i < count; i++) queue.raise(picked[i], weight);
  queue.insert(v, gain);
}

/**
 * Shrinks a vertex separator (Ashcraft and Liu, "A partition improvement algorithm for generalized nested
 * dissection"). A vertex that leaves it for one side pulls its neighbours on the other side in. Each pass pushes the
 * separator one way only, which lets it cross long uphill stretches, and then returns to the best state seen.
 * Returns that state's cost: the separator's weight, raised where the sides are uneven.
 */
export function refineSeparator(graph: WeightedGraph, label: Uint8Array, balance: Balance, space: CutSpace): number {
  const { size, start, neighbour, vertexWeight, totalWeight } = graph;
  const { journal, list, locked: listed, choose } = space;
  const queue = space.queues[0];
  const limit = sideLimits(graph, balance);
  const weight = new Int32Array(3);
  let count = 0;
  for (let v = 0; v < size; v++) {
    weight[label[v]] += vertexWeight[v];
    if (label[v] === SEPARATOR) list[count++] = v;
  }

  function cost(): number {
    const tilt = (weight[0] - balance.share * (weight[0] + weight[1])) / totalWeight;
    const excess = Math.max(0, weight[0] - limit[0], weight[1] - limit[1]);
    return (weight[SEPARATOR] + 0.01) * (1 + 4 * tilt * tilt) + excess;
  }
  function relabel(v: number, to: number): void {
    weight[label[v]] -= vertexWeight[v];
    weight[(label[v] = to)] += vertexWeight[v];
  }

  let best = cost();
  let to = weight[0] * limit[1] < weight[1] * limit[0] ? 0 : 1;
  for (let pass = 0, idle = 0; pass < 20 && idle < 2; pass++, to = 1 - to) {
    const other = 1 - to;
    for (let i = 0; i < count; i++) {
      const j = i + choose(count - i);
      const v = list[j];
      list[j] = list[i];
      list[i] = v;
      enqueue(graph, label, v, to, queue);
    }

    const patience = Math.min(3 * count, 300);
    let changes = 0;
    let kept = 0;
    for (let fruitless = 0; fruitless < patience && queue.length > 0; fruitless++) {
      const v = queue.top();
      if (weight[to] + vertexWeight[v] > limit[to]) break;
      queue.remove(v);
      relabel((journal[changes++] = v), to);
      for (let p = start[v], end = start[v + 1]; p < end; p++) {
        const u = neighbour[p];
        if (label[u] !== other) continue;
        relabel((journal[changes++] = u), SEPARATOR);
        pullIn(graph, label, u, to, space);
      }
      const now = cost();
      if (now < best) {
        best = now;
        kept = changes;
        fruitless = -1;
      }
    }
    queue.clear();
    while (changes > kept) {
      const v = journal[--changes];
      relabel(v, label[v] === to ? SEPARATOR : other);
    }
    idle = kept > 0 ? 0 : idle + 1;

    const before = count;
    count = 0;
    for (let i = 0; i < before + kept; i++) {
      const v = i < before ? list[i] : journal[i - before];
      if (label[v] === SEPARATOR && !listed[v]) listed[(list[count++] = v)] = 1;
    }
    for (let i = 0; i < count; i++) listed[list[i]] = 0;
  }
  return best;
}
