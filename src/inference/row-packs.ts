import type { Span } from "../../partitions/time-slabs.js";
import { allToAll, largestOver } from "../../runtime/collectives.js";
import type { Spread } from "../domains/spread.js";
import type { CellPlaces } from "../mesh/interpolation.js";
import type { RowBlock } from "./rows.js";

/** Where sites lie, and the number of each one's effect or −1. The rows of a site with no cell do not count. */
export interface SitePlaces extends CellPlaces {
  readonly effect: Int32Array;
}

/** The rows that count: those of a stretch of time, but for those whose nearest knot lies in `gap`. */
export interface Period {
  readonly span: Span;
  readonly gap?: Span;
}

/**
 * A pack lists rows one after the other: these numbers, with a weight for each corner of the cell; then the covariates;
 * and then the block's extra columns.
 */
export const [TIME, VALUE, CELL, EFFECT, WEIGHTS] = [0, 1, 2, 3, 4];

/** The rows for each rank that holds a knot next to them. They last until `room` is used again. */
function packRows(
  block: RowBlock,
  { span, gap = { from: 0, to: 0 } }: Period,
  places: SitePlaces,
  ownerOf: Int32Array,
  room: Float64Array[],
): Float64Array[] {
  const { site, position, residual } = block;
  const { cell, effect, weights } = places;
  const columns = [...block.covariates, ...block.extras];
  const corners = weights.length / cell.length;
  const firstCovariate = WEIGHTS + corners;
  const width = firstCovariate + columns.length;
  const filled = new Int32Array(room.length);
  const [gapStart, gapEnd] = [gap.from - 0.5, gap.to - 0.5];
  for (let row = 0; row < site.length; row++) {
    const time = position[row] - span.from;
    const s = site[row];
    if (time < 0 || time > ownerOf.length - 1 || cell[s] < 0) continue;
    if (position[row] < gapEnd && position[row] >= gapStart) continue;
    const last = ownerOf[Math.ceil(time)];
    for (let rank = ownerOf[time | 0]; ; rank = last) {
      const p = filled[rank];
      if ((filled[rank] += width) > room[rank].length) room[rank] = enlarged(room[rank], 2 * filled[rank]);
      const pack = room[rank];
      pack[p + TIME] = time;
      pack[p + VALUE] = residual[row];
      pack[p + CELL] = cell[s];
      pack[p + EFFECT] = effect[s];
      for (let a = 0; a < corners; a++) pack[p + WEIGHTS + a] = weights[corners * s + a];
      for (let j = 0; j < columns.length; j++) pack[p + firstCovariate + j] = columns[j][row];
      if (rank === last) break;
    }
  }
  return room.map((pack, rank) => pack.subarray(0, filled[rank]));
}

function enlarged(array: Float64Array, length: number): Float64Array {
  const larger = new Float64Array(length);
  larger.set(array);
  return larger;
}

/**
 * Every rank calls this with its own rows, and gets those next to its knots. So a row between two ranks' knots goes to
 * both. A pack lasts until the next is taken.
 */
export function* dealRows(
  spread: Spread,
  blocks: readonly RowBlock[],
  places: SitePlaces,
  period: Period,
): Generator<Float64Array> {
  const { communicator } = spread;
  const ownerOf = Int32Array.from({ length: spread.knots }, (_, knot) => spread.ownerOf(knot));
  let room = spread.spans.map((): Float64Array => new Float64Array(0));
  // A block at a time, so that little is on its way at once.
  for (let b = 0, rounds = largestOver(communicator, blocks.length); b < rounds; b++) {
    const packs = b < blocks.length ? packRows(blocks[b], period, places, ownerOf, room) : [];
    yield* allToAll(communicator, (rank) => packs[rank] ?? new Float64Array(0));
    // What was sent is given up, but this rank's own pack serves again.
    room = room.map((pack, rank) => (rank === communicator.rank ? pack : new Float64Array(0)));
  }
}
