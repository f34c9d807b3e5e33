// Smith, "A practical formulation for an anisotropic and nonstationary Matérn class correlation operator": cell-centred
// finite volumes for δ/det Φ − ∇·(ΦΦᵀ/det Φ)∇, where the diagonal Φ holds the local lengths.
import { sequence } from "../../partitions/graph.js";
import { IDENTITY } from "../numerics/power-rules.js";
import { compress } from "../sparse/sparse-matrix.js";
import { pencilOf } from "./pencil.js";
import type { Iteration, PowerModel } from "./power-field.js";

export interface CellGrid {
  /** The widths of the cells along each of the three axes. */
  readonly widths: readonly ArrayLike<number>[];
  /** For each axis, a length for each cell, with the first axis varying fastest. By default its width. */
  readonly lengths?: readonly (ArrayLike<number> | undefined)[];
  /** 0 for a cell that is land. */
  readonly mask?: ArrayLike<number>;
}

/** `range` is in local lengths, and `shape` is the number of solves in the root. */
export function cellGridModel(
  { widths, lengths, mask }: CellGrid,
  range: number,
  shape: number,
  iteration?: Iteration,
): PowerModel {
  const counts = widths.map(({ length }) => length);
  const [strides, size] = [[1, counts[0], counts[0] * counts[1]], counts[0] * counts[1] * counts[2]];
  const delta = (8 * (2 * shape - 1.5)) / range ** 2;
  const placeOf = (cell: number, axis: number) => Math.floor(cell / strides[axis]) % counts[axis];
  const widthOf = (cell: number, axis: number) => widths[axis][placeOf(cell, axis)];
  const lengthOf = (cell: number, axis: number) => lengths?.[axis]?.[cell] ?? widthOf(cell, axis);
  const isWet = (cell: number) => !mask || Boolean(mask[cell]);

  const [row, column, mass, operator] = [[], [], [], []] as number[][];
  function add(i: number, j: number, weight: number, flux: number): void {
    row.push(i);
    column.push(j);
    mass.push(weight);
    operator.push(delta * weight + flux);
  }
  const wet = sequence(size).filter(isWet);
  for (const cell of wet) {
    add(
      cell,
      cell,
      [0, 1, 2].reduce((weight, axis) => (weight * widthOf(cell, axis)) / lengthOf(cell, axis), 1),
      0,
    );
    for (let axis = 0; axis < 3; axis++) {
      const next = cell + strides[axis];
      if (placeOf(cell, axis) + 1 === counts[axis] || !isWet(next)) continue;
      const [along, first, second] = [0, 1, 2].map((turn) => {
        const k = (axis + turn) % 3;
        return (lengthOf(cell, k) + lengthOf(next, k)) / (widthOf(cell, k) + widthOf(next, k));
      });
      const flux = along / (first * second);
      for (const i of [cell, next]) for (const j of [cell, next]) add(i, j, 0, i === j ? flux : -flux);
    }
  }
  const [{ value: masses, ...pattern }, { value: operators }] = [mass, operator].map((value) =>
    compress({ size, row, column, value }),
  );
  const pencil = pencilOf(pattern, masses, operators, wet.length < size ? wet : undefined);
  return { kind: "power", pencil, least: delta, order: 2 * shape, rule: IDENTITY, inverseRule: IDENTITY, iteration };
}
