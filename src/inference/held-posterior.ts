import type { Span } from "../../partitions/time-slabs.js";
import type { Communicator } from "../../runtime/communicator.js";
import { lengthOf } from "../domains/spread.js";
import { joinArrays } from "../numerics/arrays.js";
import type { Posterior } from "./posterior.js";

/** The arrays of a posterior that grow with the series. */
export type SpreadArray = "mean" | "records" | "sdError" | "seamCorrections" | "dataRecords" | "dataMoments";

export type ShownKnots = Pick<Posterior, "mean" | "records" | "seamCorrections"> & { readonly mode: Float64Array };

/** A rank's knots of a posterior that was set aside. Every rank makes the same calls at the same time. */
export class HeldPosterior {
  constructor(
    private readonly communicator: Communicator,
    readonly knots: Span,
    readonly arrays: Partial<Record<SpreadArray | "mode", Float64Array>>,
  ) {}

  /** Rank 0 returns some knots. */
  show(span: Span): ShownKnots {
    const own = this.knots;
    const [from, to] = [span.from, span.to].map((knot) => Math.min(Math.max(knot, own.from), own.to) - own.from);
    const [mean, mode, records, seamCorrections] = (["mean", "mode", "records", "seamCorrections"] as const).map(
      (name) => {
        const all = this.arrays[name] ?? new Float64Array(0);
        const width = all.length / (lengthOf(own) || 1);
        return joinArrays(this.communicator.gather(all.subarray(from * width, to * width)));
      },
    );
    return { mean, mode, records, seamCorrections };
  }

  /** One rank gives up its part of an array, and rank 0 returns it. */
  handOver(name: SpreadArray, rank: number): Float64Array | undefined {
    if (this.communicator.rank === rank) {
      this.communicator.send(0, this.arrays[name], { move: true });
      this.arrays[name] = undefined;
    }
    return this.communicator.rank === 0 ? this.communicator.receive(rank) : undefined;
  }
}
