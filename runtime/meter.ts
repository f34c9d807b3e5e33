import { getHeapStatistics } from "node:v8";

/** One thread's time by phase, and the most memory that it held at the end of a phase. */
export class Meter {
  readonly seconds: Record<string, number> = {};
  peakBytes = 0;
  private phase = "other";
  private since = performance.now();

  /** Time counts toward the innermost phase alone. */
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
    const [ended, now] = [this.phase, performance.now()];
    this.seconds[ended] = (this.seconds[ended] ?? 0) + (now - this.since) / 1000;
    const heap = getHeapStatistics();
    this.peakBytes = Math.max(this.peakBytes, heap.total_heap_size + heap.external_memory);
    [this.phase, this.since] = [phase, now];
    return ended;
  }
}
