import { concatenate } from "../domains/domain.js";
import type { Stencil } from "../domains/stencil.js";
import { patternOf, type Space } from "../fields/space.js";
import { orderAtLag, type Spde } from "../fields/spde.js";
import type { Pattern } from "../fields/wide-pattern.js";
import { entryColumns, findEntry } from "../sparse/sparse-matrix.js";
import type { RecordLayout } from "./record-layout.js";

/** The terms at some pairs of nodes. A pair with an end beyond the mesh has none. */
export function basisAt({ terms, nodes }: Space, from: Int32Array, to: Int32Array): Float64Array {
  const basis = new Float64Array(from.length * terms.length);
  for (let slot = 0; slot < from.length; slot++) {
    for (let j = 0, p = -1; j < terms.length && to[slot] < nodes; j++) {
      if (j === 0 || terms[j].degree > terms[j - 1].degree) p = findEntry(terms[j].matrix, to[slot], from[slot]);
      if (p >= 0) basis[slot * terms.length + j] = terms[j].matrix.value[p];
    }
  }
  return basis;
}

/** A stencil without its values. */
export type Slots = Omit<Stencil, "terms" | "basis">;

/**
 * The pattern of the joint precision: first the slots of a record, then the prior's other entries. The prior has one of
 * the `patterns` at each lag.
 */
export function modelSlots(spde: Spde, layout: RecordLayout, patterns: readonly Pattern[], dataSlots: number): Slots {
  const { orders, space, axis } = spde;
  const record = layout.slotEnds();
  const [froms, tos] = [[record.from], [record.to]];
  const lags = [record.from.map((_, slot) => (slot < layout.sameKnotSlots ? 0 : 1))];
  for (let lag = 0; lag <= orders.time; lag++) {
    const widest = patterns[lag];
    const column = entryColumns(widest);
    const isNew = (_: number, p: number) =>
      (lag > 0 || widest.row[p] > column[p]) && (lag > 1 || findEntry(space.stiffness, widest.row[p], column[p]) < 0);
    froms.push(column.filter(isNew));
    tos.push(widest.row.filter(isNew));
    lags.push(new Int32Array(tos[tos.length - 1].length).fill(lag));
  }
  const [from, to] = [concatenate(...froms), concatenate(...tos)];
  const lag = new Uint8Array(concatenate(...lags));
  return {
    nodes: space.nodes,
    knots: axis.knots,
    border: layout.sites + layout.effects,
    reach: orders.time,
    from,
    to,
    lag,
    blocks: orders.time + 1,
    block: lag,
    knotClass: spde.knotClass,
    classes: spde.examples.length,
    dataSlots,
    keptSlots: layout.slots,
    corner: layout.cornerEnds(),
  };
}

export function modelStencil(spde: Spde, layout: RecordLayout, dataSlots = 0): Stencil {
  const { orders, space } = spde;
  const patterns = Array.from({ length: orders.time + 1 }, (_, lag) => patternOf(space, orderAtLag(orders, lag)));
  const slots = modelSlots(spde, layout, patterns, dataSlots);
  return { ...slots, terms: space.terms.length, basis: basisAt(space, slots.from, slots.to) };
}
