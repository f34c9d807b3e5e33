import { concatenate } from "../domains/domain.js";
import type { Stencil } from "../domains/stencil.js";
import { orderAtLag, type Spde } from "../fields/spde.js";
import { entryColumns, findEntry } from "../sparse/sparse-matrix.js";
import type { RecordLayout } from "./record-layout.js";

/** The pattern of the joint precision: first the slots of a record, then the prior's other entries. */
export function modelStencil(spde: Spde, layout: RecordLayout, dataSlots = 0): Stencil {
  const { orders, space, axis } = spde;
  const { nodes, powers, stiffness } = space;
  const record = layout.slotEnds();
  const [froms, tos] = [[record.from], [record.to]];
  const lags = [record.from.map((_, slot) => (slot < layout.sameKnotSlots ? 0 : 1))];
  for (let lag = 0; lag <= orders.time; lag++) {
    const widest = powers[orderAtLag(orders, lag)];
    const column = entryColumns(widest);
    const isNew = (_: number, p: number) =>
      (lag > 0 || widest.row[p] > column[p]) && (lag > 1 || findEntry(stiffness, widest.row[p], column[p]) < 0);
    froms.push(column.filter(isNew));
    tos.push(widest.row.filter(isNew));
    lags.push(new Int32Array(tos[tos.length - 1].length).fill(lag));
  }
  const [from, to] = [concatenate(...froms), concatenate(...tos)];

  const terms = powers.length;
  const basis = new Float64Array(from.length * terms);
  for (let slot = 0; slot < from.length; slot++) {
    for (let j = 0; j < terms && to[slot] < nodes; j++) {
      const p = findEntry(powers[j], to[slot], from[slot]);
      if (p >= 0) basis[slot * terms + j] = powers[j].value[p];
    }
  }
  return {
    nodes,
    knots: axis.knots,
    border: layout.sites + layout.effects,
    reach: orders.time,
    from,
    to,
    lag: new Uint8Array(concatenate(...lags)),
    terms,
    basis,
    knotClass: spde.knotClass,
    classes: spde.examples.length,
    dataSlots,
    keptSlots: layout.slots,
    corner: layout.cornerEnds(),
  };
}
