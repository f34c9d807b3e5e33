import { block, matrix, type Matrix } from "../../dense/matrix.js";
import { BlockPool } from "../../krylov/block-pool.js";
import { factorIn, factorise, type Factor } from "../../sparse/factor.js";
import { selectedInverse } from "../../sparse/selected-inverse.js";
import { gatherColumns, solveBackward, solveForward } from "../../sparse/solve.js";
import type { Patch, Patches } from "../krylov/patches.js";
import { lengthOf } from "../spread.js";
import type { Slices } from "../window.js";
import type { SeamTarget } from "./seam-sums.js";

/** The matrix, and draws with its inverse as their covariance. Tables have a prior's values by class and slot. */
export interface PatchInput {
  readonly table: Float64Array;
  readonly dataWeight: number;
  readonly rows: number;
  readonly draws: Slices;
  readonly borderDraws: Float64Array;
}

/** What the patches add to. Each draw counts with `weight`. */
export interface PatchSums {
  readonly weight: number;
  /** The covariances on the kept slots, and the sampled part of each variance. */
  readonly kept: Slices;
  readonly sampled: Slices;
  readonly seams?: SeamTarget;
  /** The trace with each of these tables: its exact part, if that is still wanted, and each draw's sampled part. */
  readonly tables: readonly Float64Array[];
  readonly exactTraces?: Float64Array;
  readonly drawTraces: readonly Float64Array[];
}

/**
 * The law of total covariance, patch by patch: Σ = Q_pp⁻¹ + E[m mᵀ], where m = −Q_pp⁻¹ Q_pS x_S is the mean given a draw's
 * values on the rim and the border. A patch reports the entries that start in its core. To a trace it adds the whole
 * rows of its core, in which the large entries of an ill-conditioned matrix cancel, and with them their noise.
 */
export class PatchMoments {
  private readonly storage: Float64Array[] = [];
  private readonly pools = [new BlockPool(), new BlockPool()];

  /** False if a patch is not positive definite. */
  add(patches: Patches, input: PatchInput, sums: PatchSums): boolean {
    const { workspace } = patches.system;
    for (const patch of patches.own) {
      const factor = factorIn(this.storage, patches.analysisOf(patch));
      const values = patches.innerValues(patch, input.table, input.dataWeight);
      if (factorise(factor, values, workspace).status !== "factored") return false;
      if (sums.exactTraces) {
        selectedInverse(factor, values, workspace);
        addExact(patches, patch, values, sums, sums.exactTraces);
      }
      const means = this.conditionalMeans(patches, patch, factor, input);
      addSampled(patches, patch, means, sums);
      this.pools[0].give(means);
    }
    return true;
  }

  /** The draws on all the patch's nodes, knot by knot, and then on its border; with m in place of the inner ones. */
  private conditionalMeans(patches: Patches, patch: Patch, factor: Factor, input: PatchInput): Matrix {
    const { footprint, inner, outer, nodePlaces } = patch;
    const { from, to, lag, innerSlots } = footprint;
    const { rows } = input;
    const { position } = factor.analysis;
    const [count, border] = [footprint.nodes.length, footprint.nodes.length * lengthOf(outer)];
    const x = this.pools[0].take({ rows, columns: border + footprint.border.length });
    for (let t = outer.from; t < outer.to; t++)
      gatherColumns(matrix(rows, 0, input.draws(t)), nodePlaces, block(x, 0, (t - outer.from) * count, rows, count));
    gatherColumns(
      matrix(rows, 0, input.borderDraws),
      footprint.border,
      block(x, 0, border, rows, footprint.border.length),
    );

    const mean = this.pools[1].take({ rows, columns: position.length });
    const [known, m] = [x.data, mean.data.fill(0)];
    const positionOf = (node: number, t: number) =>
      node < footprint.inner && t >= inner.from && t < inner.to
        ? position[(t - inner.from) * footprint.inner + node]
        : -1;
    for (let t = outer.from; t < inner.to; t++) {
      const values = patches.slotValues(patch, t, input.table, input.dataWeight);
      const nearRim = t < inner.from || t + patches.system.stencil.reach >= inner.to;
      for (let s = nearRim ? 0 : innerSlots; s < from.length; s++) {
        const a = positionOf(from[s], t);
        const b = positionOf(to[s], t + lag[s]);
        if (a < 0 === b < 0 || t + lag[s] >= outer.to) continue;
        const p = rows * Math.max(a, b);
        const q = rows * (a < 0 ? columnOf(patch, from[s], t) : columnOf(patch, to[s], t + lag[s]));
        for (let r = 0; r < rows; r++) m[p + r] -= values[s] * known[q + r];
      }
    }
    solveForward(factor, mean, patches.system.workspace);
    solveBackward(factor, mean, patches.system.workspace);
    for (let t = inner.from; t < inner.to; t++) {
      const positions = position.subarray((t - inner.from) * footprint.inner, (t + 1 - inner.from) * footprint.inner);
      gatherColumns(mean, positions, block(x, 0, (t - outer.from) * count, rows, footprint.inner));
    }
    this.pools[1].give(mean);
    return x;
  }
}

function columnOf({ footprint: { nodes }, outer }: Patch, node: number, knot: number): number {
  return node < nodes.length ? (knot - outer.from) * nodes.length + node : (lengthOf(outer) - 1) * nodes.length + node;
}

const inCore = ({ footprint, core }: Patch, node: number, knot: number) =>
  Number(node < footprint.core && knot >= core.from && knot < core.to);

/** How many times a slot's entry stands in the rows of the core. The border has no patch, so its rows count here too. */
function timesInRows(patch: Patch, s: number, t: number): number {
  const { from, to, lag, nodes } = patch.footprint;
  if (to[s] >= nodes.length) return 2 * inCore(patch, from[s], t);
  return inCore(patch, from[s], t) + (from[s] === to[s] && lag[s] === 0 ? 0 : inCore(patch, to[s], t + lag[s]));
}

const NO_SEAMS = { record: new Float64Array(0), places: undefined };

const seamsAt = ({ seams }: PatchSums, { footprint, core }: Patch, t: number) =>
  seams && t >= core.from && t < core.to ? { record: seams.at(t), places: seams.placesOf(footprint) } : NO_SEAMS;

function addExact(patches: Patches, patch: Patch, inverse: Float64Array, sums: PatchSums, traces: Float64Array): void {
  const { knotClass, keptSlots, from: allSlots } = patches.system.stencil;
  const { footprint, inner, slotPlaces } = patch;
  const { slots, innerSlots, from, lag } = footprint;
  const { tables } = sums;
  for (let t = inner.from, e = 0; t < inner.to; t++) {
    const [record, seams, first] = [sums.kept(t), seamsAt(sums, patch, t), knotClass[t] * allSlots.length];
    for (let s = 0; s < innerSlots; s++) {
      if (t + lag[s] >= inner.to) continue;
      const value = inverse[e++];
      if (seams.places && seams.places[s] >= 0) seams.record[seams.places[s]] += value;
      const times = timesInRows(patch, s, t);
      if (times === 0) continue;
      for (let k = 0; k < tables.length; k++) traces[k] += times * tables[k][first + slots[s]] * value;
      if (slots[s] < keptSlots && inCore(patch, from[s], t)) record[slotPlaces[s]] += value;
    }
  }
}

function addSampled(patches: Patches, patch: Patch, { rows, data: m }: Matrix, sums: PatchSums): void {
  const { knotClass, keptSlots, from: allSlots } = patches.system.stencil;
  const { footprint, core, outer, slotPlaces, nodePlaces } = patch;
  const { slots, from, to, lag } = footprint;
  const { tables, drawTraces, weight } = sums;
  const products = new Float64Array(rows);
  for (let t = outer.from; t < core.to; t++) {
    const [record, sampled, first] = [sums.kept(t), sums.sampled(t), knotClass[t] * allSlots.length];
    const seams = seamsAt(sums, patch, t);
    for (let s = 0; s < slots.length; s++) {
      const times = timesInRows(patch, s, t);
      const seam = seams.places ? seams.places[s] : -1;
      if ((times === 0 && seam < 0) || t + lag[s] >= outer.to) continue;
      const p = rows * columnOf(patch, from[s], t);
      const q = rows * columnOf(patch, to[s], t + lag[s]);
      let sum = 0;
      for (let r = 0; r < rows; r++) sum += products[r] = m[p + r] * m[q + r];
      for (let k = 0; k < tables.length; k++) {
        const entry = times * tables[k][first + slots[s]];
        const traces = drawTraces[k];
        for (let r = 0; entry !== 0 && r < rows; r++) traces[r] += entry * products[r];
      }
      if (slots[s] < keptSlots && inCore(patch, from[s], t)) record[slotPlaces[s]] += weight * sum;
      if (seam >= 0) seams.record[seam] += weight * sum;
      else if (p === q) sampled[nodePlaces[from[s]]] += weight * sum;
    }
  }
}
