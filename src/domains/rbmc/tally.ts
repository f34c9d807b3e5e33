import { decide } from "../../../runtime/collectives.js";
import type { Matrix } from "../../dense/matrix.js";
import { notPositiveDefinite } from "../../sparse/definiteness.js";
import type { KrylovSystem } from "../krylov/preconditioner.js";
import type { Patches } from "../krylov/patches.js";
import { lengthOf } from "../spread.js";
import { cornerTrace, tabulate, type StencilValues } from "../stencil.js";
import { addToCorner } from "./dense-border.js";
import { PatchMoments } from "./patch-moments.js";
import type { SeamSums } from "./seam-sums.js";

/** This rank's estimate of the covariance of the sparse block, as draws come in. Every rank makes the same calls. */
export class Tally {
  readonly kept: Float64Array;
  /** The part of each variance of the field that is sampled. */
  readonly sampled: Float64Array;
  readonly corner: Float64Array;
  /** For each direction, the exact part of the trace with it and each draw's sampled part, over all ranks. */
  exactTraces: Float64Array = new Float64Array(0);
  drawTraces: number[][] = [];
  private moments = new PatchMoments();

  constructor(private readonly system: KrylovSystem) {
    const { stencil, spread } = system;
    this.kept = new Float64Array(lengthOf(spread.own) * stencil.keptSlots);
    this.sampled = new Float64Array(spread.fieldSize);
    this.corner = new Float64Array(spread.communicator.rank === 0 ? stencil.corner.row.length : 0);
  }

  /** Gives up the work space, which has grown to the largest patch so far. */
  release(): void {
    this.moments = new PatchMoments();
  }

  /** Starts afresh, and returns what takes the draws, which will be `samples` in all. The directions have no data. */
  begin(
    patches: Patches,
    values: StencilValues,
    directions: readonly StencilValues[],
    samples: number,
    seams?: SeamSums,
  ): (draws: Matrix) => void {
    const { stencil, spread, workspace, sparse } = this.system;
    const { communicator } = spread;
    for (const sums of [this.kept, this.sampled, this.corner]) sums.fill(0);
    const [table, ...tables] = [values, ...directions].map(({ coefficients }) =>
      tabulate(stencil, stencil, coefficients),
    );
    this.drawTraces = directions.map(() => []);
    let first = true;

    return ({ rows, data }) => {
      const draws = patches.vectors.read(data, stencil.nodes, rows);
      const borderDraws = spread.borderOf(data, rows);
      const kept = patches.records.collect(this.kept, stencil.keptSlots);
      const sampled = patches.vectors.collect(this.sampled, stencil.nodes);
      const onSeams = seams?.collect();
      const exactTraces = first ? new Float64Array(tables.length) : undefined;
      const drawTraces = directions.map(({ corner }) =>
        Float64Array.from({ length: rows }, (_, r) =>
          communicator.rank > 0 || sparse === 0
            ? 0
            : cornerTrace(stencil.corner, corner, (_e, i, j) => borderDraws[i * rows + r] * borderDraws[j * rows + r]),
        ),
      );
      const input = { table, dataWeight: values.dataWeight, rows, draws, borderDraws };
      const sums = {
        weight: 1 / samples,
        kept: kept.at,
        sampled: sampled.at,
        seams: onSeams,
        tables,
        exactTraces,
        drawTraces,
      };
      const definite = workspace.meter.during("invert", () => this.moments.add(patches, input, sums));
      kept.deliver();
      sampled.deliver();
      onSeams?.deliver();
      if (!decide(communicator, definite, (all) => all.every(Boolean))) throw notPositiveDefinite();
      addToCorner(this.system, { rows, data, offset: 0, stride: rows, columns: spread.size }, 1 / samples, this.corner);
      if (exactTraces) this.exactTraces = communicator.reduce(exactTraces);
      drawTraces.forEach((own, k) => this.drawTraces[k].push(...communicator.reduce(own)));
      first = false;
    };
  }

  /** Calls `visit` with each of this rank's unknowns of the field and its variance so far. */
  eachVariance(visit: (unknown: number, variance: number) => void): void {
    const { nodes, from, to, lag, keptSlots } = this.system.stencil;
    const diagonal = new Int32Array(nodes);
    for (let s = 0; s < keptSlots; s++) if (from[s] === to[s] && lag[s] === 0) diagonal[from[s]] = s;
    for (let k = 0; k * nodes < this.sampled.length; k++)
      for (let i = 0; i < nodes; i++) visit(k * nodes + i, this.kept[k * keptSlots + diagonal[i]]);
  }

  /** The share of a variance that is sampled, over all ranks: the largest, and the root mean square. */
  shares(): { largest: number; typical: number } {
    let [largest, squares, count] = [0, 0, 0];
    this.eachVariance((unknown, variance) => {
      if (variance === 0) return;
      largest = Math.max(largest, this.sampled[unknown] / variance);
      squares += (this.sampled[unknown] / variance) ** 2;
      count++;
    });
    return decide(this.system.spread.communicator, [largest, squares, count], (all) => {
      const total = (k: number) => all.reduce((sum, own) => sum + own[k], 0);
      return { largest: Math.max(...all.map((own) => own[0])), typical: Math.sqrt(total(1) / total(2)) };
    });
  }
}
