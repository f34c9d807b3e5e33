import type { Span } from "../../partitions/time-slabs.js";
import { allToAll, largestOver } from "../../runtime/collectives.js";
import { lengthOf, type Spread } from "../domains/spread.js";
import type { Locations } from "../mesh/locate.js";
import type { RecordLayout } from "./record-layout.js";
import type { RowBlock } from "./rows.js";

/**
 * All that the evidence needs of the data. With W = [A Z X̃], which maps the field, the site effects and the fixed
 * effects to the rows, these are WᵀW, Wᵀy and yᵀy. So an evaluation's cost does not depend on the number of rows.
 * A rank has the records and the moments of its own knots, and rank 0 the corner.
 */
export interface Gram {
  readonly rows: number;
  readonly records: Float64Array;
  readonly corner: Float64Array;
  readonly moments: Float64Array;
  readonly squares: number;
}

/** Where sites lie, and the number of each one's effect or −1. The rows of a site with no triangle do not count. */
export interface SitePlaces extends Locations {
  readonly effect: Int32Array;
}

// A row on its way to the holder of its knot: these, and then its covariates.
const [TIME, VALUE, TRIANGLE, EFFECT, WEIGHTS, COVARIATES] = [0, 1, 2, 3, 4, 7];

/** The rows within `span`, for each rank that holds a knot next to them. They last until `room` is used again. */
function packRows(
  block: RowBlock,
  span: Span,
  places: SitePlaces,
  ownerOf: Int32Array,
  room: Float64Array[],
): Float64Array[] {
  const { site, position, residual, covariates } = block;
  const { triangle, effect, weights } = places;
  const width = COVARIATES + covariates.length;
  const filled = new Int32Array(room.length);
  for (let row = 0; row < site.length; row++) {
    const time = position[row] - span.from;
    const s = site[row];
    if (time < 0 || time > ownerOf.length - 1 || triangle[s] < 0) continue;
    const last = ownerOf[Math.ceil(time)];
    for (let rank = ownerOf[time | 0]; ; rank = last) {
      const p = filled[rank];
      if ((filled[rank] += width) > room[rank].length) room[rank] = enlarged(room[rank], 2 * filled[rank]);
      const pack = room[rank];
      pack[p + TIME] = time;
      pack[p + VALUE] = residual[row];
      pack[p + TRIANGLE] = triangle[s];
      pack[p + EFFECT] = effect[s];
      for (let a = 0; a < 3; a++) pack[p + WEIGHTS + a] = weights[3 * s + a];
      for (let j = 0; j < covariates.length; j++) pack[p + COVARIATES + j] = covariates[j][row];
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
 * Every rank calls this with its own rows. A record has `slots` numbers: those that reach the next knot may be left
 * out.
 */
export function gramOf(
  spread: Spread,
  blocks: readonly RowBlock[],
  places: SitePlaces,
  span: Span,
  layout: RecordLayout,
  slots: number,
): Gram {
  const { communicator, own } = spread;
  const { nodes, effects, sites } = layout;
  const { triangles } = layout.mesh;
  const records = new Float64Array(lengthOf(own) * slots);
  const moments = new Float64Array(spread.size);
  const [corner, borderMoments] = [new Float64Array(layout.cornerLength), new Float64Array(sites + effects)];
  const x = new Float64Array(effects).fill(1);
  const weights = new Float64Array(3);
  const totals = new Float64Array(2);

  /** A row's terms at one of its two knots, where it has the weight `share`. */
  function addAtKnot(knot: number, share: number, triangle: number, effect: number, y: number): void {
    const record = knot * slots;
    for (let a = 0; a < 3; a++) {
      const node = triangles[3 * triangle + a];
      const weight = share * weights[a];
      moments[knot * nodes + node] += weight * y;
      for (let b = 0; b <= a; b++) records[record + layout.pair(triangle, a, b)] += weight * share * weights[b];
      for (let j = 0, p = record + layout.effect(node, 0); j < effects; j++) records[p + j] += weight * x[j];
      if (effect >= 0) records[record + layout.site(effect, a)] += weight;
    }
  }

  function addRow(pack: Float64Array, first: number): void {
    const y = pack[first + VALUE];
    const triangle = pack[first + TRIANGLE] | 0;
    const effect = pack[first + EFFECT] | 0;
    for (let a = 0; a < 3; a++) weights[a] = pack[first + WEIGHTS + a];
    for (let j = 1; j < effects; j++) x[j] = pack[first + COVARIATES + j - 1];
    const knot = Math.floor(pack[first + TIME]) - own.from;
    const late = pack[first + TIME] - own.from - knot;
    if (late > 0 && own.from + knot + 1 < own.to) addAtKnot(knot + 1, late, triangle, effect, y);
    if (knot < 0) return;
    addAtKnot(knot, 1 - late, triangle, effect, y);
    for (let a = 0; late > 0 && a < 3; a++) {
      for (let b = 0; b < 3; b++)
        records[knot * slots + layout.laggedPair(triangle, a, b)] += (1 - late) * late * weights[a] * weights[b];
    }
    for (let i = 0, p = layout.effectPair(0, 0); i < effects; i++) {
      borderMoments[sites + i] += x[i] * y;
      for (let j = 0; j <= i; j++) corner[p++] += x[i] * x[j];
      if (effect >= 0) corner[layout.siteWithEffect(effect, i)] += x[i];
    }
    if (effect >= 0) {
      corner[effect] += 1;
      borderMoments[effect] += y;
    }
    totals[0]++;
    totals[1] += y * y;
  }

  function addRows(pack: Float64Array): void {
    for (let first = 0; first < pack.length; first += COVARIATES + effects - 1) addRow(pack, first);
  }

  // A block at a time, so that little is on its way at once.
  const ownerOf = Int32Array.from({ length: spread.knots }, (_, knot) => spread.ownerOf(knot));
  let room = spread.spans.map((): Float64Array => new Float64Array(0));
  for (let b = 0, rounds = largestOver(communicator, blocks.length); b < rounds; b++) {
    const packs = b < blocks.length ? packRows(blocks[b], span, places, ownerOf, room) : [];
    for (const pack of allToAll(communicator, (rank) => packs[rank] ?? new Float64Array(0))) addRows(pack);
    // What was sent is given up, but this rank's own pack serves again.
    room = room.map((pack, rank) => (rank === communicator.rank ? pack : new Float64Array(0)));
  }

  const [rows, squares] = communicator.reduce(totals);
  if (communicator.rank > 0 && lengthOf(own) > 0) communicator.send(0, [corner, borderMoments], { move: true });
  if (communicator.rank > 0) return { rows, records, corner: new Float64Array(0), moments, squares };
  spread.spans.forEach((knots, rank) => {
    if (rank === 0 || lengthOf(knots) === 0) return;
    const theirs = communicator.receive<Float64Array[]>(rank);
    [corner, borderMoments].forEach((sums, k) => theirs[k].forEach((value, p) => (sums[p] += value)));
  });
  moments.set(borderMoments, spread.fieldSize);
  return { rows, records, corner, moments, squares };
}
