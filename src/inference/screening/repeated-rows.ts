import { evenSpans } from "../../../partitions/time-slabs.js";
import { allToAll, decide, sumOver } from "../../../runtime/collectives.js";
import type { Communicator } from "../../../runtime/communicator.js";
import { hashOfRow, type RowBlock, type Rows } from "../rows.js";
import { SiteIndex } from "../sites.js";

export interface Repeats {
  /** The rows that are the same as another in all that is fitted, not counting one of each kind. */
  readonly copies: number;
  /** The other rows that share their place and time with one that differs. */
  readonly rivals: number;
  /** The site and the position in time of the first of each. */
  readonly firstCopy?: readonly [number, number];
  readonly firstRival?: readonly [number, number];
}

interface Sizes {
  readonly rows: number;
  readonly sites: number;
  readonly knots: number;
  readonly betweenKnots: boolean;
}

/** So many rows are compared at a time on a rank. */
const BATCH = 2_000_000;

/**
 * A first sieve: a bit for each pair of a site and a knot, or where those are too many for each hash of one. Returns a
 * test for the rows whose bit another row has too, or nothing if there is none.
 */
function sieve(
  communicator: Communicator,
  { blocks, sites: places }: Rows,
  { rows, sites, knots, betweenKnots }: Sizes,
) {
  const isExact = !betweenKnots && sites * knots <= Math.min(32 * rows, 2 ** 31 - 1);
  const bits = isExact ? sites * knots : Math.min(2 ** 31 - 1, 16 * rows);
  const bitOf = ({ site, position }: RowBlock, row: number) =>
    isExact ? (position[row] * sites + places[site[row]]) | 0 : hashOfRow(places[site[row]], position[row]) % bits;
  const [once, twice] = [0, 1].map(() => new Int32Array(Math.ceil(bits / 32)));
  for (const block of blocks) {
    for (let row = 0; row < block.site.length; row++) {
      const bit = bitOf(block, row);
      twice[bit >>> 5] |= once[bit >>> 5] & (1 << bit);
      once[bit >>> 5] |= 1 << bit;
    }
  }
  // Each rank merges one stretch of the bits.
  const spans = evenSpans(once.length, communicator.size);
  const [[seen, shared], ...others] = allToAll(communicator, (rank) =>
    [once, twice].map((all) => all.slice(spans[rank].from, spans[rank].to)),
  );
  for (const [theirs, theirTwice] of others) {
    for (let p = 0; p < seen.length; p++) {
      shared[p] |= theirTwice[p] | (seen[p] & theirs[p]);
      seen[p] |= theirs[p];
    }
  }
  if (sumOver(communicator, Number(shared.some(Boolean))) === 0) return undefined;
  allToAll(communicator, () => shared.slice()).forEach((part, rank) => twice.set(part, spans[rank].from));
  return (block: RowBlock, row: number) => {
    const bit = bitOf(block, row);
    return (twice[bit >>> 5] & (1 << bit)) !== 0;
  };
}

/** One number for a row's value and covariates. Its weights have no rational ratio. */
const contentOf = ({ residual, covariates, extras }: RowBlock, row: number) =>
  [...covariates, ...extras].reduce((sum, column, j) => sum + column[row] / (j + Math.PI), residual[row]);

const earlier = (a?: readonly [number, number], b?: readonly [number, number]) =>
  !a || (b && (b[1] - a[1] || b[0] - a[0]) < 0) ? b : a;

/** Every rank calls this, and gets the counts of all. `isCopy` marks rows of its own blocks. */
export function findRepeats(communicator: Communicator, own: Rows, sizes: Sizes): Repeats & { isCopy: Uint8Array[] } {
  const isSuspect = sieve(communicator, own, sizes);
  if (!isSuspect) return { copies: 0, rivals: 0, isCopy: [] };
  const { size } = communicator;
  const suspects = own.blocks.map((block) =>
    block.site.map((_, row) => (isSuspect(block, row) ? row : -1)).filter((row) => row >= 0),
  );
  const rounds = Math.ceil(
    sumOver(
      communicator,
      suspects.reduce((sum, rows) => sum + rows.length, 0),
    ) /
      size /
      BATCH,
  );
  const isCopy = own.blocks.map(({ site }) => new Uint8Array(site.length));
  const found: { -readonly [K in keyof Repeats]: Repeats[K] } = { copies: 0, rivals: 0 };

  for (let round = 0; round < rounds; round++) {
    // For each rank: the site, the time and the content of some rows, and then their blocks and places.
    const packs = Array.from({ length: size }, () => [0, 1, 2, 3, 4].map(() => new Array<number>()));
    own.blocks.forEach((block, b) => {
      for (const row of suspects[b]) {
        const [site, time] = [own.sites[block.site[row]], block.position[row]];
        const lot = hashOfRow(site, time) % (size * rounds);
        if (lot % rounds === round)
          [site, time, contentOf(block, row), b, row].forEach((value, k) =>
            packs[Math.floor(lot / rounds)][k].push(value),
          );
      }
    });
    const [occasions, contents] = [new SiteIndex(2), new SiteIndex(3)];
    const verdicts = allToAll(communicator, (rank) =>
      packs[rank].slice(0, 3).map((list) => Float64Array.from(list)),
    ).map((columns) => {
      const when = columns.slice(0, 2);
      return Uint8Array.from(columns[0], (site, i) => {
        const before = [occasions.count, contents.count];
        if (occasions.add(when, i) === before[0]) return (contents.add(columns, i), 0);
        const isSame = contents.add(columns, i) < before[1];
        found[isSame ? "copies" : "rivals"]++;
        const first = isSame ? "firstCopy" : "firstRival";
        found[first] = earlier(found[first], [site, when[1][i]]);
        return Number(isSame);
      });
    });
    allToAll(communicator, (rank) => verdicts[rank]).forEach((flags, rank) =>
      flags.forEach((flag, i) => (isCopy[packs[rank][3][i]][packs[rank][4][i]] = flag)),
    );
  }
  const all = decide(communicator, found, (ranks) =>
    ranks.reduce((a, b) => ({
      copies: a.copies + b.copies,
      rivals: a.rivals + b.rivals,
      firstCopy: earlier(a.firstCopy, b.firstCopy),
      firstRival: earlier(a.firstRival, b.firstRival),
    })),
  );
  return { ...all, isCopy };
}
