import type { Shape } from "./shape.js";
import type { TermLayout } from "../stencil.js";

/** Where a domain's entries lie in records: the record of each of its knots, and the place there of each slot. */
export interface Records {
  readonly byKnot: readonly Float64Array[];
  readonly places: Int32Array;
}

/** What tells one domain from the others of its shape. */
export interface DomainValues {
  /** The class of each of its knots. */
  readonly knotClass: Int32Array;
  /** For the shape's first `dataEntries`. */
  readonly data: Records;
}

export function assemble(shape: Shape, table: Float64Array, own: DomainValues, weight: number, values: Float64Array) {
  const { entryKnot, entrySlot } = shape;
  const { byKnot, places } = own.data;
  const offset = own.knotClass.map((c) => c * shape.slots.length);
  const { dataEntries } = shape;
  // A plain matrix has no terms, and so no table.
  if (table.length === 0) values.fill(0, 0, entrySlot.length);
  else for (let e = 0; e < entrySlot.length; e++) values[e] = table[offset[entryKnot[e]] + entrySlot[e]];
  for (let e = 0; e < dataEntries;) {
    const knot = entryKnot[e];
    const record = byKnot[knot];
    for (; e < dataEntries && entryKnot[e] === knot; e++) values[e] += weight * record[places[entrySlot[e]]];
  }
}

/** Adds a domain's entries of the inverse to `table`, and returns its share of tr(Σ·data). */
export function accumulate(shape: Shape, inverse: Float64Array, own: DomainValues, table: Float64Array): number {
  const { entryKnot, entrySlot, onDiagonal } = shape;
  const { byKnot, places } = own.data;
  const offset = own.knotClass.map((c) => c * shape.slots.length);
  for (let e = 0; e < entrySlot.length; e++) table[offset[entryKnot[e]] + entrySlot[e]] += inverse[e];
  let trace = 0;
  for (let e = 0; e < shape.dataEntries; e++)
    trace += (2 - onDiagonal[entrySlot[e]]) * byKnot[entryKnot[e]][places[entrySlot[e]]] * inverse[e];
  return trace;
}

/** Adds an accumulated table's share of the trace of each term. Entries off the diagonal stand for two. */
export function addTraces(shape: Shape, layout: TermLayout, table: Float64Array, traces: Float64Array): void {
  const { slots, block, basis, onDiagonal } = shape;
  const { classes, blocks, terms } = layout;
  for (let c = 0; c < classes; c++) {
    for (let s = 0; s < slots.length; s++) {
      const first = (c * blocks + block[s]) * terms;
      const sum = (2 - onDiagonal[s]) * table[c * slots.length + s];
      for (let j = 0; j < terms; j++) traces[first + j] += sum * basis[s * terms + j];
    }
  }
}

/** A shape's own slots of the stencil's table, which has `all` for each class. */
export function partOfTable({ slots }: Shape, table: Float64Array, all: number): Float64Array {
  const part = new Float64Array((table.length / all) * slots.length);
  for (let first = 0, p = 0; first < table.length; first += all)
    for (let s = 0; s < slots.length; s++) part[p++] = table[first + slots[s]];
  return part;
}

/** As `addTraces`, for each entry of the stencil's table. */
export function addTableTraces({ slots, onDiagonal }: Shape, own: Float64Array, traces: Float64Array, all: number) {
  for (let first = 0, p = 0; first < traces.length; first += all)
    for (let s = 0; s < slots.length; s++) traces[first + slots[s]] += (2 - onDiagonal[s]) * own[p++];
}

export function keep({ entryKnot, entrySlot, keptEntries }: Shape, inverse: Float64Array, { byKnot, places }: Records) {
  for (let e = 0; e < keptEntries;) {
    const knot = entryKnot[e];
    const record = byKnot[knot];
    for (; e < keptEntries && entryKnot[e] === knot; e++) record[places[entrySlot[e]]] = inverse[e];
  }
}
