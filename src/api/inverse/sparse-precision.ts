import { timesShifts } from "../../fields/power-variances.js";
import { compress, entryColumns, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import { partsOf, type GaussianField } from "../fields/gaussian-field.js";

/** The precision of independent fields side by side, if each has a lumped mass and a whole power. */
export function sparsePrecision(fields: readonly GaussianField[]): SparseMatrix | undefined {
  const [row, column, value]: number[][] = [[], [], []];
  for (const [c, { model, scale }] of fields.map(partsOf).entries()) {
    if (model.kind !== "power" || !model.pencil.lumped || model.pencil.free || model.rule.fractions.length > 0)
      return undefined;
    const { pencil, order, rule } = model;
    const q = timesShifts(pencil, { ...pencil.pattern, value: pencil.operator }, new Array<number>(order - 1).fill(0));
    entryColumns(q).forEach((j, p) => {
      row.push(c * q.size + q.row[p]);
      column.push(c * q.size + j);
      value.push(q.value[p] / (scale[q.row[p]] * scale[j] * rule.constant ** 2));
    });
  }
  return compress({ size: fields.length * fields[0].size, row, column, value });
}
