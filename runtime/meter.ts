import { getHeapStatistics } from "node:v8";
import type { Traffic } from "./communicator.js";

/** The time spent, and what was sent to other ranks meanwhile. */
export interface Spent {
  seconds: number;
  messages: number;
  bytes: number;
}

/** What one thread spends by phase, and the most that its heap and its arrays held at the end of a phase. */
export class Meter {
  readonly phases: Partial<Record<string, Spent>> = {};
  peakBytes = 0;
  private phase = "start";
  private before: Spent;

  constructor(private readonly traffic: Traffic = { messages: 0, bytes: 0 }) {
    this.before = this.now();
  }

  /** The work counts toward the innermost phase alone. */
  during<T>(phase: string, work: () => T): T {
    const outer = this.enter(phase);
    try {
      return work();
    } finally {
      this.enter(outer);
    }
  }

  /** Returns the phase that ends. */
  enter(phase: string): string {
    const [ended, now] = [this.phase, this.now()];
    const spent = (this.phases[ended] ??= { seconds: 0, messages: 0, bytes: 0 });
    for (const name of ["seconds", "messages", "bytes"] as const) spent[name] += now[name] - this.before[name];
    const heap = getHeapStatistics();
    this.peakBytes = Math.max(this.peakBytes, heap.total_heap_size + heap.external_memory);
    [this.phase, this.before] = [phase, now];
    return ended;
  }

  private now(): Spent {
    return { seconds: performance.now() / 1000, ...this.traffic };
  }
}
