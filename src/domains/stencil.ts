/**
 * A symmetric matrix whose pattern repeats at every time knot, which is never assembled as a whole. Unknown
 * (node i, knot t) has index t·nodes + i, and the `border` unknowns, which are constant in time, follow them all.
 * Any sparse matrix is the case of one knot.
 *
 * Slot s of knot t is the entry between (from[s], t) and (to[s], t + lag[s]). Where to[s] ≥ nodes, it is the entry
 * between (from[s], t) and border unknown to[s] − nodes. With the weights of `StencilValues` its value is
 *
 *     Σ_j coefficients[knotClass[t], lag[s], j]·basis[s, j] + dataWeight·data[t, s].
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
  readonly terms: number;
  readonly basis: Float64Array;
  /** Knots of one class have the same coefficients. */
  readonly knotClass: Int32Array;
  readonly classes: number;
  /** Only the first so many slots have data. */
  readonly dataSlots: number;
  readonly data: Float64Array;
  /** The inverse is kept on the first so many slots, which include those with data. */
  readonly keptSlots: number;
  /** The entries among the border's own unknowns. */
  readonly corner: { readonly row: Int32Array; readonly column: Int32Array };
}

export interface StencilValues {
  /** By class, lag and term; the last varies fastest. */
  readonly coefficients: Float64Array;
  readonly dataWeight: number;
  readonly corner: Float64Array;
}

/** What derivatives of log|Q| need from Σ = Q⁻¹. */
export interface Traces {
  /** tr(Σ ∂Q/∂c) for each of the coefficients c. */
  readonly coefficients: Float64Array;
  /** tr(Σ ∂Q/∂dataWeight) */
  readonly data: number;
  /** Σ on the corner's entries. */
  readonly corner: Float64Array;
}

export const unknownCount = ({ nodes, knots, border }: Stencil): number => nodes * knots + border;

/** A symmetric matrix, given by the entries of one triangle, as a stencil that is all data. */
export function stencilOfMatrix(size: number, row: Int32Array, column: Int32Array, value: Float64Array): Stencil {
  return {
    nodes: size,
    knots: 1,
    border: 0,
    reach: 0,
    from: column,
    to: row,
    lag: new Uint8Array(row.length),
    terms: 0,
    basis: new Float64Array(0),
    knotClass: Int32Array.of(0),
    classes: 1,
    dataSlots: row.length,
    data: value,
    keptSlots: row.length,
    corner: { row: new Int32Array(0), column: new Int32Array(0) },
  };
}
