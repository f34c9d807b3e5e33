/** Numbers the distinct coordinate tuples in their order of appearance, by open addressing on their bits. */
export class SiteIndex {
  /** One list for each axis. */
  readonly coordinates: number[][];
  private slots = new Int32Array(1024).fill(-1);
  private readonly number = new Float64Array(1);
  private readonly words = new Int32Array(this.number.buffer);

  constructor(axes: number) {
    this.coordinates = Array.from({ length: axes }, () => []);
  }

  get count(): number {
    return this.coordinates[0].length;
  }

  /** The site at exactly the coordinates of that row, or −1. */
  find(columns: readonly ArrayLike<number>[], row: number): number {
    return this.slots[this.slotOf(columns, row)];
  }

  /** The site of that row, which is added if it is new. */
  add(columns: readonly ArrayLike<number>[], row: number): number {
    const slot = this.slotOf(columns, row);
    if (this.slots[slot] >= 0) return this.slots[slot];
    const site = (this.slots[slot] = this.count);
    this.coordinates.forEach((axis, k) => axis.push(columns[k][row]));
    if (2 * this.count > this.slots.length) {
      this.slots = new Int32Array(4 * this.slots.length).fill(-1);
      for (let s = 0; s < this.count; s++) this.slots[this.slotOf(this.coordinates, s)] = s;
    }
    return site;
  }

  private slotOf(columns: readonly ArrayLike<number>[], row: number): number {
    const { slots, coordinates, number, words } = this;
    let hash = 0;
    for (let k = 0; k < columns.length; k++) {
      number[0] = columns[k][row] + 0; // −0 becomes 0
      hash = Math.imul(hash ^ words[0], 0x9e3779b1);
      hash = Math.imul(hash ^ (hash >>> 15) ^ words[1], 0x85ebca6b);
      hash ^= hash >>> 16;
    }
    for (let slot = hash & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const site = slots[slot];
      let k = 0;
      while (site >= 0 && k < columns.length && coordinates[k][site] === columns[k][row]) k++;
      if (site < 0 || k === columns.length) return slot;
    }
  }
}
