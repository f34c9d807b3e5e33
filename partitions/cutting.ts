import { Arena } from "./arena.js";
import { chooser, type Chooser } from "./chooser.js";
import { GainQueue } from "./gain-queue.js";
import type { WeightedGraph } from "./graph.js";

/** The label of a separator's vertices. The two sides are 0 and 1. */
export const SEPARATOR = 2;

/** What is asked of a cut: side 0 should have `share` of the weight, and a side may pass its due by `slack`. */
export interface Balance {
  readonly share: number;
  readonly slack: number;
}

export function sideLimits({ totalWeight }: WeightedGraph, { share, slack }: Balance): [number, number] {
  return [Math.ceil(totalWeight * share * (1 + slack)), Math.ceil(totalWeight * (1 - share) * (1 + slack))];
}

/** Work space for cutting graphs of up to `capacity` vertices, made once for a whole recursion. */
export interface CutSpace {
  readonly choose: Chooser;
  readonly queues: readonly [GainQueue, GainQueue];
  readonly tallies: readonly [Int32Array, Int32Array];
  readonly locked: Uint8Array;
  readonly list: Int32Array;
  /** Changes that may be undone. */
  readonly journal: Int32Array;
  /** These hold −1 and 0 throughout, between uses. */
  readonly local: Int32Array;
  readonly sums: Int32Array;
  /** The neighbours of one vertex that need a second look. */
  readonly picked: Int32Array;
  /** For the graphs of one cut: their structure, and the weights of their edges. */
  readonly arenas: readonly [Arena, Arena];
  ones: Int32Array;
}

export function cutSpace(capacity: number): CutSpace {
  return {
    choose: chooser(),
    queues: [new GainQueue(capacity), new GainQueue(capacity)],
    tallies: [new Int32Array(capacity), new Int32Array(capacity)],
    locked: new Uint8Array(capacity),
    list: new Int32Array(capacity),
    journal: new Int32Array(3 * capacity),
    local: new Int32Array(capacity).fill(-1),
    sums: new Int32Array(capacity),
    picked: new Int32Array(capacity + 1),
    arenas: [new Arena(), new Arena()],
    ones: new Int32Array(0),
  };
}

/** The labels of least cost among `tries` attempts. */
export function bestOf(tries: number, attempt: () => [label: Uint8Array, cost: number]): Uint8Array {
  let best = attempt();
  for (let i = 1; i < tries; i++) {
    const next = attempt();
    if (next[1] < best[1]) best = next;
  }
  return best[0];
}
