// The lowest-order mixed elements: a constant in each cell, and fluxes whose divergence is constant in each cell.
import { sortByKey } from "../../sparse/sparse-matrix.js";

export interface Cells {
  readonly volume: Float64Array;
  /** x, y and z of each centroid. */
  readonly centre: Float64Array;
}

/**
 * The flux unknowns. Each basis function φ carries a flow of 1 through one face, so the divergence matrix B holds only
 * 1 and −1. Those of one face are orthogonal on it. A sealed face has none.
 */
export interface Fluxes {
  /** The cell that it leaves. */
  readonly from: Int32Array;
  /** The cell that it enters. Only the inner fluxes, which come first, have one. */
  readonly to: Int32Array;
  /** 1 / ∫(φ·n)², which is its share of the face's area. */
  readonly area: Float64Array;
  /** ∫ x φ·n: three numbers. */
  readonly centre: Float64Array;
  /** Its coefficients in the constant fields along x, y and z. */
  readonly constant: Float64Array;
  /** ∫ p φ·n of the pressure that is given on the boundary, and 0 inside. */
  readonly pressure: Float64Array;
  /** 1 on the outlet. */
  readonly outlet: Uint8Array;
}

export interface MixedSpace {
  readonly cells: Cells;
  readonly fluxes: Fluxes;
  /** The fluxes of cell c are `flux[start[c]…start[c + 1])`, in ascending order. */
  readonly start: Int32Array;
  readonly flux: Int32Array;
  /** Beside `flux`: 1 if it leaves the cell, and −1 if it enters. */
  readonly sign: Int8Array;
  /** From `blockStart[c]` on, the square of ∫ φᵢ·φⱼ over cell c, with each φ turned outwards. */
  readonly blockStart: Int32Array;
  readonly mass: Float64Array;
}

export const newFluxes = (inner: number, all: number): Fluxes => ({
  from: new Int32Array(all),
  to: new Int32Array(inner),
  area: new Float64Array(all),
  centre: new Float64Array(3 * all),
  constant: new Float64Array(3 * all),
  pressure: new Float64Array(all),
  outlet: new Uint8Array(all),
});

/** Its masses are yet to be filled in. */
export function newSpace(cells: Cells, fluxes: Fluxes): MixedSpace {
  const { from, to } = fluxes;
  const ends = new Int32Array(2 * to.length + (from.length - to.length));
  const placeOf = (f: number) => f + Math.min(f, to.length);
  for (let f = 0; f < from.length; f++) ends[placeOf(f)] = from[f];
  for (let f = 0; f < to.length; f++) ends[2 * f + 1] = to[f];
  const { start, order } = sortByKey(ends, cells.volume.length);
  const sign = Int8Array.from(order, (p) => (p < 2 * to.length && p % 2 === 1 ? -1 : 1));
  const flux = order.map((p) => (p < 2 * to.length ? p >> 1 : p - to.length));
  const blockStart = new Int32Array(start.length);
  for (let c = 0; c + 1 < start.length; c++) blockStart[c + 1] = blockStart[c] + (start[c + 1] - start[c]) ** 2;
  return { cells, fluxes, start, flux, sign, blockStart, mass: new Float64Array(blockStart[start.length - 1]) };
}

/** A flux and a pressure, or the field in the pressure's place. */
export interface MixedSolution {
  readonly flux: Float64Array;
  readonly pressure: Float64Array;
  /** 0 for a direct solve. */
  readonly iterations: number;
}

/** B u: what flows out of each cell. */
export function outflows({ cells, fluxes: { from, to } }: MixedSpace, u: Float64Array): Float64Array {
  const out = new Float64Array(cells.volume.length);
  for (let f = 0; f < from.length; f++) out[from[f]] += u[f];
  for (let f = 0; f < to.length; f++) out[to[f]] -= u[f];
  return out;
}

/** Bᵀp: the fall of p along each flux. */
export function drops({ fluxes: { from, to } }: MixedSpace, p: Float64Array): Float64Array {
  const drop = new Float64Array(from.length);
  for (let f = 0; f < from.length; f++) drop[f] = f < to.length ? p[from[f]] - p[to[f]] : p[from[f]];
  return drop;
}

/** The mean of u in each cell, as x, y and z. By parts, ∫φ is the step from the cell's centre to the flux's. */
export function meanVelocity({ cells, fluxes, start, flux, sign }: MixedSpace, u: Float64Array): Float64Array {
  const velocity = new Float64Array(cells.centre.length);
  for (let c = 0; c < cells.volume.length; c++) {
    for (let p = start[c]; p < start[c + 1]; p++) {
      const rate = (sign[p] * u[flux[p]]) / cells.volume[c];
      for (let axis = 0; axis < 3; axis++)
        velocity[3 * c + axis] += rate * (fluxes.centre[3 * flux[p] + axis] - cells.centre[3 * c + axis]);
    }
  }
  return velocity;
}
