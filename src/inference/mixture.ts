import type { Communicator } from "../../runtime/communicator.js";
import { matrix } from "../dense/matrix.js";
import type { Conditioned } from "../domains/conditioner.js";
import { addToCorner, addToRecords } from "../domains/rbmc/dense-border.js";
import type { Spread } from "../domains/spread.js";
import type { Stencil } from "../domains/stencil.js";

export type Moments = Pick<Conditioned, "solution" | "kept" | "corner">;

/** The mean and the kept covariances of a weighted sum of posteriors. Every rank of the spread makes the same calls. */
export class Mixture {
  private readonly sums: Moments;
  private total = 0;

  constructor(private readonly placed: { readonly stencil: Stencil; readonly spread: Spread }) {
    const { stencil, spread } = placed;
    this.sums = {
      solution: new Float64Array(spread.size),
      kept: new Float64Array((spread.own.to - spread.own.from) * stencil.keptSlots),
      corner: new Float64Array(spread.communicator.rank === 0 ? stencil.corner.row.length : 0),
    };
  }

  add(weight: number, posterior: Moments): void {
    this.total += weight;
    for (const name of ["solution", "kept", "corner"] as const) {
      const [sums, values] = [this.sums[name], posterior[name]];
      for (let i = 0; i < sums.length; i++) sums[i] += weight * values[i];
    }
    this.addSquare(weight, posterior.solution);
  }

  /** With `peers`, each of them holds whole posteriors of its own, and all get the mixture of them all. */
  finish(peers?: Communicator): Moments {
    const [total] = peers?.reduce(Float64Array.of(this.total)) ?? [this.total];
    for (const sums of [this.sums.solution, this.sums.kept, this.sums.corner]) {
      if (peers) sums.set(peers.reduce(sums));
      for (let i = 0; i < sums.length; i++) sums[i] /= total;
    }
    this.addSquare(-1, this.sums.solution);
    return this.sums;
  }

  private addSquare(weight: number, mean: Float64Array): void {
    const x = matrix(1, mean.length, mean);
    addToRecords(this.placed, x, this.sums.kept, weight);
    addToCorner(this.placed, x, weight, this.sums.corner);
  }
}
