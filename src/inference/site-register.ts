import { scatter } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import { SiteIndex } from "./sites.js";
import type { Table } from "./table.js";

/** The distinct sites, in the order of their coordinates and so not of the rows. */
export interface Sites {
  /** As they were given, axis by axis. */
  readonly coordinates: readonly Float64Array[];
  readonly firstRows: Int32Array;
  /** How many have rows at more than one time. */
  readonly repeated: number;
}

/** Some sites, with the number of the first row of each and the time of its rows, which is NaN if they differ. */
export class SiteRegister {
  private readonly index: SiteIndex;
  private readonly firstRows: number[] = [];
  private readonly times: number[] = [];

  constructor(axes: number) {
    this.index = new SiteIndex(axes);
  }

  /** Each row's site, as this register numbers them. */
  add(
    { coordinates, rowNumber }: Pick<Table, "rowNumber"> & { coordinates: readonly ArrayLike<number>[] },
    position: Float64Array,
  ): Int32Array {
    const sites = new Int32Array(rowNumber.length);
    for (let row = 0; row < sites.length; row++) {
      const site = (sites[row] = this.index.add(coordinates, row));
      if (site === this.times.length) {
        this.firstRows.push(rowNumber[row]);
        this.times.push(position[row]);
      } else {
        if (rowNumber[row] < this.firstRows[site]) this.firstRows[site] = rowNumber[row];
        if (position[row] !== this.times[site]) this.times[site] = NaN;
      }
    }
    return sites;
  }

  /** Merges the ranks' registers. Rank 0 gets all the sites, and each rank the place of its own among them. */
  merge(communicator: Communicator): { sites?: Sites; places: Int32Array } {
    const own = {
      coordinates: this.index.coordinates.map((axis) => Float64Array.from(axis)),
      rowNumber: Int32Array.from(this.firstRows),
      times: Float64Array.from(this.times),
    };
    // Rank 0's own register takes in the others'.
    const found = communicator.gather(own, { move: true }).map((theirs) => this.add(theirs, theirs.times));
    if (communicator.rank > 0) return { places: scatter(communicator, () => new Int32Array(0)) };
    const axes = this.index.coordinates;
    const order = Array.from(axes[0].keys()).sort((a, b) => axes.reduce((sign, axis) => sign || axis[a] - axis[b], 0));
    const place = new Int32Array(order.length);
    order.forEach((s, k) => (place[s] = k));
    const sites = {
      coordinates: axes.map((axis) => Float64Array.from(order, (s) => axis[s])),
      firstRows: Int32Array.from(order, (s) => this.firstRows[s]),
      repeated: this.times.filter(Number.isNaN).length,
    };
    return { sites, places: scatter(communicator, (rank) => found[rank].map((s) => place[s])) };
  }
}
