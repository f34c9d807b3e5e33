// Symmetric matrices on the fluxes that are sums of a dense block for each cell.
import type { SparseRows } from "../../krylov/sparse-operator.js";
import type { MixedSpace } from "./space.js";

export interface FaceMatrix extends SparseRows {
  /** Sets the values to the sum of the blocks, which lie as the space's masses do, each times its cell's scale. */
  assemble(blocks: Float64Array, scale?: Float64Array): void;
}

/** On the first `size` fluxes, with both triangles or with the lower one. */
export function faceMatrix(space: MixedSpace, size: number, stored: "whole" | "triangle"): FaceMatrix {
  const { flux, blockStart, fluxes } = space;
  const [start, slot] = [new Int32Array(size + 1), new Int32Array(space.mass.length).fill(-1)];
  const [found, latest] = [new Int32Array(space.mass.length), new Int32Array(size).fill(-1)];
  let count = 0;
  function enter(f: number, c: number): void {
    const [first, end] = [space.start[c], space.start[c + 1]];
    const row = blockStart[c] + (flux.indexOf(f, first) - first) * (end - first) - first;
    for (let q = first, limit = stored === "whole" ? size : f + 1; q < end && flux[q] < limit; q++) {
      if (latest[flux[q]] < start[f]) found[(latest[flux[q]] = count++)] = flux[q];
      slot[row + q] = latest[flux[q]];
    }
  }
  for (let f = 0; f < size; start[++f] = count) {
    enter(f, fluxes.from[f]);
    if (f < fluxes.to.length) enter(f, fluxes.to[f]);
  }
  const value = new Float64Array(count);
  function assemble(blocks: Float64Array, scale?: Float64Array): void {
    value.fill(0);
    for (let c = 0; c + 1 < blockStart.length; c++) {
      const weight = scale ? scale[c] : 1;
      for (let p = blockStart[c], end = blockStart[c + 1]; p < end; p++)
        if (slot[p] >= 0) value[slot[p]] += weight * blocks[p];
    }
  }
  return { start, column: found.slice(0, count), value, assemble };
}

/** The cells' masses with the fluxes in their own directions, plus `added(c)` times the cell's part of BᵀB. */
export function signedBlocks({ start, sign, mass }: MixedSpace, added: (cell: number) => number): Float64Array {
  const blocks = new Float64Array(mass.length);
  for (let c = 0, at = 0; c + 1 < start.length; c++) {
    const extra = added(c);
    for (let p = start[c]; p < start[c + 1]; p++)
      for (let q = start[c]; q < start[c + 1]; q++, at++) blocks[at] = sign[p] * sign[q] * (mass[at] + extra);
  }
  return blocks;
}
