/** A binary heap of vertices, largest gain first, in which a vertex's gain can change. */
export class GainQueue {
  length = 0;
  private readonly vertex: Int32Array;
  private readonly gain: Int32Array;
  /** A vertex's place in the heap, or −1. */
  private readonly place: Int32Array;

  constructor(capacity: number) {
    this.vertex = new Int32Array(capacity);
    this.gain = new Int32Array(capacity);
    this.place = new Int32Array(capacity).fill(-1);
  }

  /** The vertex of largest gain, or −1. */
  top(): number {
    return this.length > 0 ? this.vertex[0] : -1;
  }

  /** Inserts v or changes its gain. */
  set(v: number, gain: number): void {
    this.settle(this.place[v] >= 0 ? this.place[v] : this.length++, v, gain);
  }

  /** Adds to the gain of v, which is in the queue. */
  raise(v: number, amount: number): void {
    const hole = this.place[v];
    this.rise(hole, v, this.gain[hole] + amount);
  }

  insert(v: number, gain: number): void {
    this.rise(this.length++, v, gain);
  }

  remove(v: number): void {
    const hole = this.place[v];
    if (hole < 0) return;
    this.place[v] = -1;
    if (hole < --this.length) this.settle(hole, this.vertex[this.length], this.gain[this.length]);
  }

  clear(): void {
    while (this.length > 0) this.place[this.vertex[--this.length]] = -1;
  }

  private settle(hole: number, v: number, value: number): void {
    if (hole > 0 && this.gain[(hole - 1) >> 1] < value) this.rise(hole, v, value);
    else this.sink(hole, v, value);
  }

  private rise(hole: number, v: number, value: number): void {
    const { vertex, gain, place } = this;
    for (let next = (hole - 1) >> 1; hole > 0 && gain[next] < value; next = ((hole = next) - 1) >> 1) {
      gain[hole] = gain[next];
      place[(vertex[hole] = vertex[next])] = hole;
    }
    gain[hole] = value;
    place[(vertex[hole] = v)] = hole;
  }

  private sink(hole: number, v: number, value: number): void {
    const { vertex, gain, place, length } = this;
    for (let next = 2 * hole + 1; next < length; next = 2 * (hole = next) + 1) {
      if (next + 1 < length) next += (gain[next] - gain[next + 1]) >>> 31;
      if (gain[next] <= value) break;
      gain[hole] = gain[next];
      place[(vertex[hole] = vertex[next])] = hole;
    }
    gain[hole] = value;
    place[(vertex[hole] = v)] = hole;
  }
}
