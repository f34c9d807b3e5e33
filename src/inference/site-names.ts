import { SiteIndex } from "./sites.js";

/** What the data call some sites, whose coordinates are given axis by axis. */
export interface NamedSites {
  readonly coordinates: readonly Float64Array[];
  readonly names: readonly string[];
}

/** Beyond this, the sites are hardly stations. */
const MOST_NAMES = 100_000;

/** Keeps the first name that each place is met with. */
export class SiteNames {
  private readonly index: SiteIndex;
  private readonly names: string[] = [];

  constructor(axes: number) {
    this.index = new SiteIndex(axes);
  }

  meet(places: readonly Float64Array[], row: number, nameAt: (row: number) => string): void {
    if (this.names.length >= MOST_NAMES || Number.isNaN(places[0][row] + places[1]?.[row] + (places[2]?.[row] ?? 0)))
      return;
    if (this.index.add(places, row) === this.names.length) this.names.push(nameAt(row).slice(0, 80));
  }

  nameOf(places: readonly Float64Array[], row: number): string | undefined {
    return this.names[this.index.find(places, row)] || undefined;
  }

  list(): NamedSites {
    return { coordinates: this.index.coordinates.map((axis) => Float64Array.from(axis)), names: this.names };
  }

  static of(lists: readonly NamedSites[]): SiteNames {
    const all = new SiteNames(lists[0]?.coordinates.length ?? 2);
    for (const { coordinates, names } of lists) names.forEach((name, row) => all.meet(coordinates, row, () => name));
    return all;
  }
}
