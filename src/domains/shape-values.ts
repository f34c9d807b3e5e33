import type { Shape } from "./shape.js";
import type { Stencil } from "./stencil.js";

export type TermLayout = Pick<Stencil, "classes" | "reach" | "terms">;

/** What tells one domain from the others of its shape. */
export interface DomainValues {
  /** The class of each of its knots. */
  readonly knotClass: Int32Array;
  /** For the shape's first `dataEntries`. */
  readonly data: Float64Array;
}

// A table has a number for each class of knots and each of a shape's slots. Working through it, and not through the
// terms, makes the cost of an entry one look-up.

export function tabulate({ slots, lag, basis }: Shape, layout: TermLayout, coefficients: Float64Array): Float64Array {
  const { classes, reach, terms } = layout;
  const table = new Float64Array(classes * slots.length);
  for (let c = 0; c < classes; c++) {
    for (let s = 0; s < slots.length; s++) {
      const first = (c * (reach + 1) + lag[s]) * terms;
      let sum = 0;
      for (let j = 0; j < terms; j++) sum += coefficients[first + j] * basis[s * terms + j];
      table[c * slots.length + s] = sum;
    }
  }
  return table;
}

export function assemble(shape: Shape, table: Float64Array, own: DomainValues, weight: number, values: Float64Array) {
  const { entryKnot, entrySlot } = shape;
  const { data } = own;
  const offset = own.knotClass.map((c) => c * shape.slots.length);
  for (let e = 0; e < entrySlot.length; e++) values[e] = table[offset[entryKnot[e]] + entrySlot[e]];
  for (let e = 0; e < data.length; e++) values[e] += weight * data[e];
}

/** Adds a domain's entries of the inverse to `table`, and returns its share of tr(Σ·data). */
export function accumulate(shape: Shape, inverse: Float64Array, own: DomainValues, table: Float64Array): number {
  const { entryKnot, entrySlot, onDiagonal } = shape;
  const { data } = own;
  const offset = own.knotClass.map((c) => c * shape.slots.length);
  for (let e = 0; e < entrySlot.length; e++) table[offset[entryKnot[e]] + entrySlot[e]] += inverse[e];
  let trace = 0;
  for (let e = 0; e < data.length; e++) trace += (2 - onDiagonal[entrySlot[e]]) * data[e] * inverse[e];
  return trace;
}

/** Adds an accumulated table's share of the trace of each term. Entries off the diagonal stand for two. */
export function addTraces(shape: Shape, layout: TermLayout, table: Float64Array, traces: Float64Array): void {
  const { slots, lag, basis, onDiagonal } = shape;
  const { classes, reach, terms } = layout;
  for (let c = 0; c < classes; c++) {
    for (let s = 0; s < slots.length; s++) {
      const first = (c * (reach + 1) + lag[s]) * terms;
      const sum = (2 - onDiagonal[s]) * table[c * slots.length + s];
      for (let j = 0; j < terms; j++) traces[first + j] += sum * basis[s * terms + j];
    }
  }
}
