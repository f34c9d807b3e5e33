// A field that is a sum of independent ones, u + v with v constant in time. The unknowns are v and the sum w = u + Ev, where
// E repeats a vector at every knot. So the data meet w alone, and all that reads a posterior sees one field. The prior
// precision is
//
//     [[Q_u, −Q_u E], [−EᵀQ_u, EᵀQ_u E + Q_v]].
//
// In a vector, the layer v comes after w and before the effects. With time it is a part of the border. Without, it is a
// further set of nodes, and stays sparse; and it may in turn be such a sum.
import { concatenate } from "../domains/domain.js";
import type { Pattern } from "../fields/wide-pattern.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import type { Slots } from "./model-stencil.js";

/** Pairs of the mesh's nodes. */
type Pairs = Pick<Slots, "from" | "to">;

/**
 * Adds a layer with two blocks: its entries with the last layer, on the pattern `coupling`, and those with itself. It also
 * gives the nodes of the slots that were added, and with time those of the corner's new entries.
 */
export function withLayer(
  before: Slots,
  coupling: Pattern,
  own: Pattern,
): { slots: Slots; added: Pairs; inCorner?: Pairs } {
  const { nodes, blocks, corner } = before;
  const { size } = own;
  const timed = before.reach > 0;
  const columns = entryColumns(own);
  const [low, high] = [columns, own.row].map((ends) => ends.filter((_, p) => own.row[p] >= columns[p]));
  const [ownLow, ownHigh] = [low, high].map((ends) => ends.subarray(0, timed ? 0 : ends.length));
  const [from, to] = [entryColumns(coupling), coupling.row];
  const shifted = (ends: Int32Array, by: number, least = 0) => ends.map((end) => (end >= least ? end + by : end));
  const extended = (bytes: Uint8Array, ...values: number[]) => {
    const longer = new Uint8Array(bytes.length + to.length + ownLow.length);
    longer
      .fill(values[0])
      .fill(values[1], bytes.length + to.length)
      .set(bytes);
    return longer;
  };
  const slots = {
    ...before,
    nodes: timed ? nodes : nodes + size,
    border: before.border + (timed ? size : 0),
    from: concatenate(before.from, shifted(from, nodes - size), shifted(ownLow, nodes)),
    to: concatenate(shifted(before.to, size, nodes), shifted(to, nodes), shifted(ownHigh, nodes)),
    lag: extended(before.lag, 0, 0),
    blocks: blocks + 2,
    block: extended(before.block, blocks, blocks + 1),
    corner: timed
      ? { row: concatenate(shifted(corner.row, size), high), column: concatenate(shifted(corner.column, size), low) }
      : corner,
  };
  const added = { from: concatenate(from, ownLow), to: concatenate(to, ownHigh) };
  return { slots, added, inCorner: timed ? { from: low, to: high } : undefined };
}
