import { sequence } from "../../../partitions/graph.js";
import type { Footprint } from "../krylov/footprint.js";
import type { Patches } from "../krylov/patches.js";
import { seamOf, seamsOf, type Seams } from "../seams.js";
import { lengthOf } from "../spread.js";
import { unionOf, Window, type Slices } from "../window.js";

/** Where the patches add their estimates on the seams: for a footprint's slots their places in a slice, or −1. */
export interface SeamTarget {
  readonly at: Slices;
  placesOf(footprint: Footprint): Int32Array;
}

/** The estimates on the seams at this rank's knots. Every rank makes the same calls at the same time. */
export class SeamSums {
  readonly seams: Seams;
  private readonly sums: Float64Array;
  private readonly window: Window;
  private readonly places = new Map<Footprint, Int32Array>();

  constructor(private readonly patches: Patches) {
    const { stencil, spread, sparse } = patches.system;
    const seams = (this.seams = seamsOf(stencil, patches.partOfNode, sparse));
    const width = seams.row.length;
    this.sums = new Float64Array(lengthOf(spread.own) * width);
    const footprints = [...new Set(patches.own.map(({ footprint }) => footprint))];
    const lists = footprints.map(({ slots, nodes }) => slots.map((slot) => seamOf(seams, nodes[0], slot)));
    const knots = patches.own.map(({ core }) => sequence(lengthOf(core), core.from));
    this.window = new Window(spread, unionOf(knots, spread.knots), unionOf(lists, width), width);
    footprints.forEach((footprint, k) => this.places.set(footprint, this.window.placesOf(lists[k])));
  }

  collect(): SeamTarget & { deliver: () => void } {
    const placesOf = (footprint: Footprint) => this.places.get(footprint) as Int32Array;
    return { ...this.window.collect(this.sums, this.seams.row.length), placesOf };
  }

  /** What each seam's part has more than the records `kept` of the same draws. */
  corrections(kept: Float64Array): Float64Array {
    const [{ row }, { keptSlots }] = [this.seams, this.patches.system.stencil];
    return this.sums.map((sum, p) => sum - kept[Math.floor(p / row.length) * keptSlots + row[p % row.length]]);
  }
}
