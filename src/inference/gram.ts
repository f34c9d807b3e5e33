import { lengthOf, type Spread } from "../domains/spread.js";
import { CELL, EFFECT, TIME, VALUE, WEIGHTS } from "./row-packs.js";
import type { Structure } from "./structure.js";

/**
 * All that the evidence needs of Gaussian data. With W = [A Z X̃], which maps the field, the site effects and the other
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

/** Every rank calls this with arrays of one length if it holds knots. Rank 0's become the sums. */
export function sumOnLeader({ communicator, own, spans }: Spread, arrays: Float64Array[]): void {
  if (communicator.rank > 0) return lengthOf(own) > 0 ? communicator.send(0, arrays, { move: true }) : undefined;
  spans.forEach((knots, rank) => {
    if (rank === 0 || lengthOf(knots) === 0) return;
    const theirs = communicator.receive<Float64Array[]>(rank);
    arrays.forEach((sums, k) => theirs[k].forEach((value, p) => (sums[p] += value)));
  });
}

/**
 * Every rank calls this with the packs of its knots, whose rows have `extras` columns after their covariates. With a
 * weight for each row, it is WᵀDW. The records may go into an array that is there.
 */
export function gramOf(
  spread: Spread,
  { layout, model, stencil: { dataSlots: slots } }: Structure,
  packs: Iterable<Float64Array>,
  extras: number,
  rowWeights?: Float64Array,
  records: Float64Array = new Float64Array(lengthOf(spread.own) * slots),
): Gram {
  const { communicator, own } = spread;
  const { nodes, sites, cells, corners } = layout;
  const firstCovariate = WEIGHTS + corners;
  const { effects: fixed, groups = [] } = model;
  const moments = new Float64Array(spread.size);
  const [corner, borderMoments] = [new Float64Array(layout.cornerLength), new Float64Array(sites + layout.effects)];
  // A row's effects: the fixed ones, and one level of each group.
  const count = fixed + groups.length;
  const x = new Float64Array(count).fill(1);
  const effectAt = Int32Array.from(x.keys());
  const weights = new Float64Array(corners);
  const totals = new Float64Array(2);
  const firstPair = layout.effectPair(0, 0);

  /** A row's terms at one of its two knots, where it has the weight `share`. */
  function addAtKnot(knot: number, share: number, d: number, cell: number, effect: number, y: number): void {
    const record = knot * slots;
    for (let a = 0; a < corners; a++) {
      const node = cells[corners * cell + a];
      const weight = d * share * weights[a];
      moments[knot * nodes + node] += weight * y;
      for (let b = 0; b <= a; b++) records[record + layout.pair(cell, a, b)] += weight * share * weights[b];
      for (let j = 0, p = record + layout.effect(node, 0); j < count; j++) records[p + effectAt[j]] += weight * x[j];
      if (effect >= 0) records[record + layout.site(effect, a)] += weight;
    }
  }

  function addRow(pack: Float64Array, first: number, d: number): void {
    const y = pack[first + VALUE];
    const cell = pack[first + CELL] | 0;
    const effect = pack[first + EFFECT] | 0;
    for (let a = 0; a < corners; a++) weights[a] = pack[first + WEIGHTS + a];
    for (let j = 1; j < fixed; j++) x[j] = pack[first + firstCovariate + j - 1];
    for (let j = fixed; j < count; j++) effectAt[j] = pack[first + firstCovariate + j - 1];
    const knot = Math.floor(pack[first + TIME]) - own.from;
    const late = pack[first + TIME] - own.from - knot;
    if (late > 0 && own.from + knot + 1 < own.to) addAtKnot(knot + 1, late, d, cell, effect, y);
    if (knot < 0) return;
    addAtKnot(knot, 1 - late, d, cell, effect, y);
    for (let a = 0; late > 0 && a < corners; a++) {
      for (let b = 0; b < corners; b++)
        records[knot * slots + layout.laggedPair(cell, a, b)] += d * (1 - late) * late * weights[a] * weights[b];
    }
    for (let i = 0; i < count; i++) {
      const e = effectAt[i];
      const weight = d * x[i];
      borderMoments[sites + e] += weight * y;
      for (let j = 0, p = firstPair + (e * (e + 1)) / 2; j <= i; j++) corner[p + effectAt[j]] += weight * x[j];
      if (effect >= 0) corner[layout.siteWithEffect(effect, e)] += weight;
    }
    if (effect >= 0) {
      corner[effect] += d;
      borderMoments[effect] += d * y;
    }
    totals[0]++;
    totals[1] += d * y * y;
  }

  const width = firstCovariate + fixed - 1 + extras;
  function addRows(pack: Float64Array): void {
    for (let first = 0, row = 0; first < pack.length; first += width) addRow(pack, first, rowWeights?.[row++] ?? 1);
  }
  for (const pack of packs) addRows(pack);

  const [rows, squares] = communicator.reduce(totals);
  sumOnLeader(spread, [corner, borderMoments]);
  if (communicator.rank > 0) return { rows, records, corner: new Float64Array(0), moments, squares };
  moments.set(borderMoments, spread.size - borderMoments.length);
  return { rows, records, corner, moments, squares };
}
