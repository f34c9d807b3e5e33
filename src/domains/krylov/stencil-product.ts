import { sequence } from "../../../partitions/graph.js";
import type { Matrix } from "../../dense/matrix.js";
import { addProductSimd } from "../../krylov/simd-product.js";
import { sortByKey } from "../../sparse/sparse-matrix.js";
import { concatenate } from "../domain.js";
import type { Spread } from "../spread.js";
import { tabulate, type Stencil, type StencilValues } from "../stencil.js";
import { Window, type Slices } from "../window.js";

/** The block between a knot and the one `shift` later, by rows. `withData` are its entries that have data. */
interface Block {
  readonly shift: number;
  readonly start: Int32Array;
  readonly column: Int32Array;
  readonly slot: Int32Array;
  readonly withData: Int32Array;
}

function blockOf({ nodes, from, to, lag, dataSlots }: Stencil, shift: number): Block {
  const slots = sequence(from.length).filter((s) => to[s] < nodes && lag[s] === Math.abs(shift));
  const direct = slots.filter(() => shift >= 0);
  const mirrored = slots.filter((s) => shift < 0 || (shift === 0 && from[s] !== to[s]));
  const ends = (first: Int32Array, second: Int32Array) =>
    concatenate(
      direct.map((s) => first[s]),
      mirrored.map((s) => second[s]),
    );
  const [columns, all] = [ends(to, from), concatenate(direct, mirrored)];
  const { start, order } = sortByKey(ends(from, to), nodes, sortByKey(columns, nodes).order);
  const slot = order.map((e) => all[e]);
  return {
    shift,
    start,
    column: order.map((e) => columns[e]),
    slot,
    withData: sequence(slot.length).filter((p) => slot[p] < dataSlots),
  };
}

function addData(
  entries: Int32Array,
  slot: Int32Array,
  prior: Float64Array,
  weight: number,
  record: Float64Array,
  value: Float64Array,
): void {
  for (let e = 0; e < entries.length; e++) {
    const s = slot[entries[e]];
    value[entries[e]] = prior[s] + weight * record[s];
  }
}

/** One knot's part of a block and of its product, and the same on the border. */
interface Operands {
  readonly rows: number;
  readonly own: Float64Array;
  readonly out: Float64Array;
  readonly outer: Float64Array;
  readonly pulled: Float64Array;
}

function addBorder(
  { nodes, from, to, dataSlots }: Stencil,
  slots: Int32Array,
  prior: Float64Array,
  weight: number,
  record: Float64Array,
  { rows, own, out, outer, pulled }: Operands,
): void {
  for (let e = 0; e < slots.length; e++) {
    const s = slots[e];
    const value = prior[s] + (s < dataSlots && weight !== 0 ? weight * record[s] : 0);
    for (let r = 0, p = from[s] * rows, q = (to[s] - nodes) * rows; r < rows; r++) {
      out[p + r] += value * outer[q + r];
      pulled[q + r] += value * own[p + r];
    }
  }
}

/** Products with a stencil's matrix, from its Kronecker terms and this rank's data. Every rank calls at the same time. */
export class StencilProduct {
  /** The products that a row takes, on average. */
  readonly rowLength: number;
  private readonly blocks: Block[];
  private readonly borderSlots: Int32Array;
  private readonly halo: Window;
  private data: Slices = () => new Float64Array(0);

  constructor(
    private readonly stencil: Stencil,
    private readonly spread: Spread,
  ) {
    const { reach, to, nodes } = stencil;
    this.blocks = Array.from(sequence(2 * reach + 1, -reach), (shift) => blockOf(stencil, shift));
    this.borderSlots = sequence(to.length).filter((s) => to[s] >= nodes);
    this.rowLength = this.blocks.reduce((sum, { slot }) => sum + slot.length, 2 * this.borderSlots.length) / nodes;
    this.halo = Window.around(spread, reach, reach);
  }

  setData(records: Float64Array): void {
    this.data = this.halo.read(records, this.stencil.dataSlots);
  }

  /** The product with these values, as if the border ended after `border` unknowns. The rest of the result is 0. */
  withValues({ coefficients, dataWeight, corner }: StencilValues, border: number): (x: Matrix, into: Matrix) => void {
    const { stencil, spread, blocks } = this;
    const { nodes, knots, knotClass, from, to } = stencil;
    const table = tabulate(stencil, stencil, coefficients);
    const byClass = Array.from({ length: stencil.classes }, (_, c) =>
      table.subarray(c * from.length, (c + 1) * from.length),
    );
    const values = blocks.map(({ slot }) => byClass.map((prior) => Float64Array.from(slot, (s) => prior[s])));
    const borderSlots = this.borderSlots.filter((s) => to[s] - nodes < border);

    return ({ rows, data: x }, { data: y }) => {
      const at = this.halo.read(x, nodes, rows);
      const [outer, pulled] = [spread.borderOf(x, rows, border), new Float64Array(rows * border)];
      y.fill(0);
      for (let t = spread.own.from; t < spread.own.to; t++) {
        const out = y.subarray((t - spread.own.from) * nodes * rows, (t + 1 - spread.own.from) * nodes * rows);
        blocks.forEach(({ shift, start, column, slot, withData }, b) => {
          if (t + shift < 0 || t + shift >= knots) return;
          const first = Math.min(t, t + shift);
          const [value, prior, record] = [values[b][knotClass[first]], byClass[knotClass[first]], this.data(first)];
          if (dataWeight !== 0) addData(withData, slot, prior, dataWeight, record, value);
          addProductSimd({ start, column, value }, at(t + shift), rows, out);
        });
        addBorder(stencil, borderSlots, byClass[knotClass[t]], dataWeight, this.data(t), {
          rows,
          own: at(t),
          out,
          outer,
          pulled,
        });
      }
      if (border === 0) return;
      const sums = spread.communicator.reduce(pulled);
      if (spread.communicator.rank > 0) return;
      corner.forEach((value, e) => {
        const [i, j] = [stencil.corner.row[e], stencil.corner.column[e]];
        for (let r = 0; i < border && j < border && r < rows; r++) {
          sums[i * rows + r] += value * outer[j * rows + r];
          if (i !== j) sums[j * rows + r] += value * outer[i * rows + r];
        }
      });
      y.set(sums, rows * spread.fieldSize);
    };
  }
}
