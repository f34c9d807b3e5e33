/**
 * A symmetric matrix whose pattern repeats at every time knot, which is never assembled as a whole. Unknown
 * (node i, knot t) has index t·nodes + i, and the `border` unknowns, which are constant in time, follow them all.
 * Any sparse matrix is the case of one knot.
 *
 * Slot s of knot t is the entry between (from[s], t) and (to[s], t + lag[s]). Where to[s] ≥ nodes, it is the entry
 * between (from[s], t) and border unknown to[s] − nodes. With the weights of `StencilValues` its value is
 *
 *     Σ_j coefficients[knotClass[t], block[s], j]·basis[s, j] + dataWeight·data[t, s].
 *
 * Where no few terms span the values, there are none, and table[knotClass[t], s] stands for their sum.
 */
export interface Stencil {
  readonly nodes: number;
  readonly knots: number;
  readonly border: number;
  /** The largest lag. */
  readonly reach: number;
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly lag: Uint8Array;
  /** The slots of one block have the same coefficients. With one field, a block is a lag. */
  readonly blocks: number;
  readonly block: Uint8Array;
  readonly terms: number;
  readonly basis: Float64Array;
  /** Whether the values come as a table. Only the exact solver takes that. */
  readonly tabled?: boolean;
  /** Knots of one class have the same coefficients. */
  readonly knotClass: Int32Array;
  readonly classes: number;
  /** Only the first so many slots have data. A rank holds those of its own knots. */
  readonly dataSlots: number;
  /** The inverse is kept on the first so many slots, which include those with data. */
  readonly keptSlots: number;
  /** The entries among the border's own unknowns. */
  readonly corner: { readonly row: Int32Array; readonly column: Int32Array };
}

export interface StencilValues {
  /** By class, block and term; the last varies fastest. */
  readonly coefficients: Float64Array;
  /** By class and slot. */
  readonly table?: Float64Array;
  readonly dataWeight: number;
  readonly corner: Float64Array;
}

/** The sum of values[e]·entry(e) over the whole symmetric corner. */
export function cornerTrace(
  { row, column }: Stencil["corner"],
  values: Float64Array,
  entry: (e: number, i: number, j: number) => number,
): number {
  return values.reduce(
    (sum, value, e) => sum + (row[e] === column[e] ? 1 : 2) * value * entry(e, row[e], column[e]),
    0,
  );
}

/** The pattern of one triangle of a symmetric matrix, as a stencil that is all data. */
export function stencilOfMatrix(size: number, row: Int32Array, column: Int32Array): Stencil {
  const lag = new Uint8Array(row.length);
  return {
    nodes: size,
    knots: 1,
    border: 0,
    reach: 0,
    from: column,
    to: row,
    lag,
    blocks: 1,
    block: lag,
    terms: 0,
    basis: new Float64Array(0),
    knotClass: Int32Array.of(0),
    classes: 1,
    dataSlots: row.length,

    keptSlots: row.length,
    corner: { row: new Int32Array(0), column: new Int32Array(0) },
  };
}

export type TermLayout = Pick<Stencil, "classes" | "blocks" | "terms">;

/**
 * The terms' sum for each class of knots and each of some slots. Working through this table, and not through the terms,
 * makes the cost of an entry one look-up.
 */
export function tabulate(
  { block, basis }: Pick<Stencil, "block" | "basis">,
  layout: TermLayout,
  coefficients: Float64Array,
): Float64Array {
  const { classes, blocks, terms } = layout;
  const table = new Float64Array(classes * block.length);
  for (let c = 0; c < classes; c++) {
    for (let s = 0; s < block.length; s++) {
      const first = (c * blocks + block[s]) * terms;
      let sum = 0;
      for (let j = 0; j < terms; j++) sum += coefficients[first + j] * basis[s * terms + j];
      table[c * block.length + s] = sum;
    }
  }
  return table;
}
