import { sequence } from "../../../partitions/graph.js";
import { analyse, fillReducingOrder, type Analysis } from "../../sparse/analysis.js";
import { compress, entryColumns, findEntry } from "../../sparse/sparse-matrix.js";
import { concatenate } from "../domain.js";
import type { StencilValues } from "../stencil.js";
import type { KrylovSystem } from "./preconditioner.js";

/**
 * What is left of a stencil's matrix on the fields φ(t)·x of one profile φ in time: a spatial matrix, in which the data
 * are replaced by their mean over time. The constant profile also meets the border's sparse unknowns.
 */
export class FrequencyMatrices {
  readonly plain: Analysis;
  private bordered?: Analysis;
  private readonly ends: { row: Int32Array; column: Int32Array };
  /** Each slot's entry, or −1; the entries of the sparse corner; and how many entries have no end in the border. */
  private readonly entryOfSlot: Int32Array;
  private readonly cornerEntries: Int32Array;
  private readonly plainEntries: number;
  private readonly order: Int32Array;

  constructor(private readonly system: KrylovSystem) {
    const { stencil, sparse } = system;
    const { nodes, from, to, corner } = stencil;
    const size = nodes + sparse;
    const [first, second] = [
      concatenate(
        from,
        corner.row.map((b) => nodes + b),
      ),
      concatenate(
        to,
        corner.column.map((b) => nodes + b),
      ),
    ];
    const [low, high] = [Math.min, Math.max].map((pick) => first.map((i, e) => pick(i, second[e])));
    const used = sequence(low.length).filter((e) => high[e] < size);
    const upper = compress({ size, row: used.map((e) => low[e]), column: used.map((e) => high[e]), value: used });
    const entries = low.map((i, e) => (high[e] < size ? findEntry(upper, i, high[e]) : -1));
    [this.entryOfSlot, this.cornerEntries] = [entries.subarray(0, from.length), entries.subarray(from.length)];
    this.ends = { row: upper.row, column: entryColumns(upper) };
    this.plainEntries = upper.columnStart[nodes];
    const [row, column] = [upper.row, this.ends.column].map((ends) => ends.subarray(0, this.plainEntries));
    this.order = fillReducingOrder({ size: nodes, row, column });
    this.plain = analyse({ size: nodes, row, column }, { order: this.order });
  }

  /** A site effect touches one triangle, so eliminating them first makes no fill. */
  withBorder(): Analysis {
    const [{ nodes }, { sparse }] = [this.system.stencil, this.system];
    if (sparse === 0) return this.plain;
    const order = concatenate(sequence(sparse, nodes), this.order);
    return (this.bordered ??= analyse({ size: nodes + sparse, ...this.ends }, { order }));
  }

  /** `table` has the prior by class and slot, and `meanRecord` the data. */
  values(
    profile: Float64Array,
    bordered: boolean,
    table: Float64Array,
    meanRecord: Float64Array,
    { dataWeight, corner }: StencilValues,
  ): Float64Array {
    const { nodes, knots, from, to, lag, reach, classes, knotClass } = this.system.stencil;
    const [weights, totals] = [new Float64Array(classes * (reach + 1)), new Float64Array(reach + 1)];
    const sums = new Float64Array(classes);
    for (let t = 0; t < knots; t++) {
      sums[knotClass[t]] += profile[t];
      for (let d = 0; d <= reach && t + d < knots; d++) {
        weights[knotClass[t] * (reach + 1) + d] += profile[t] * profile[t + d];
        totals[d] += profile[t] * profile[t + d];
      }
    }
    // The last knots have no data at a lag, which their mean allows for already. The limit keeps it semidefinite.
    const shares = totals.map(
      (total, d) => Math.sign(total) * Math.min(totals[0], (Math.abs(total) * knots) / Math.max(1, knots - d)),
    );
    const sum = sums.reduce((a, b) => a + b);

    const values = new Float64Array(bordered ? this.ends.row.length : this.plainEntries);
    this.entryOfSlot.forEach((entry, s) => {
      if (entry < 0 || entry >= values.length) return;
      const inField = to[s] < nodes;
      let value = s < meanRecord.length ? dataWeight * meanRecord[s] * (inField ? shares[lag[s]] : sum) : 0;
      for (let c = 0; c < classes; c++)
        value += table[c * from.length + s] * (inField ? weights[c * (reach + 1) + lag[s]] : sums[c]);
      values[entry] += lag[s] > 0 && from[s] === to[s] ? 2 * value : value;
    });
    if (bordered) this.cornerEntries.forEach((entry, e) => entry >= 0 && (values[entry] += corner[e]));
    return values;
  }
}
