import { evenSpans, type Span } from "../../partitions/time-slabs.js";
import type { Communicator } from "../../runtime/communicator.js";
import type { Stencil } from "./stencil.js";

export type Sizes = Pick<Stencil, "nodes" | "knots" | "border">;

interface Holder {
  readonly rank: number;
  readonly knots: Span;
  readonly nodes: Span;
}

export const lengthOf = ({ from, to }: Span): number => to - from;

/**
 * How the field and the data are spread over the ranks: each holds a run of knots, perhaps none. A rank's part of a
 * vector is its knots in turn, and on rank 0 the border after them.
 */
export class Spread {
  readonly nodes: number;
  readonly knots: number;
  readonly border: number;
  readonly own: Span;
  /** The lengths of this rank's part of a vector, without the border and with it. */
  readonly fieldSize: number;
  readonly size: number;
  /** The nodes whose whole series this rank gets from `byNode`. */
  readonly ownNodes: Span;
  /** The ranks that hold knots. */
  private readonly holders: Holder[];
  /** Arrays that came in, and go out again. Fresh memory costs more than the copying does. */
  private readonly spare = new Map<number, Float64Array>();

  constructor(
    readonly communicator: Communicator,
    sizes: Sizes,
    readonly spans: readonly Span[] = evenSpans(sizes.knots, communicator.size),
  ) {
    ({ nodes: this.nodes, knots: this.knots, border: this.border } = sizes);
    this.own = spans[communicator.rank];
    this.fieldSize = lengthOf(this.own) * this.nodes;
    this.size = this.fieldSize + (communicator.rank === 0 ? this.border : 0);
    const ranks = Array.from(spans.keys()).filter((rank) => lengthOf(spans[rank]) > 0);
    this.holders = evenSpans(this.nodes, ranks.length).map((nodes, k) => ({
      rank: ranks[k],
      knots: spans[ranks[k]],
      nodes,
    }));
    this.ownNodes = this.holders.find(({ rank }) => rank === communicator.rank)?.nodes ?? { from: 0, to: 0 };
  }

  ownerOf(knot: number): number {
    let [low, high] = [0, this.holders.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.holders[middle].knots.to <= knot) low = middle + 1;
      else high = middle;
    }
    return this.holders[low].rank;
  }

  /** The border's part of a block of `rows` vectors, on every rank. */
  borderOf(x: Float64Array, rows = 1, unknowns = this.border): Float64Array {
    if (unknowns === 0) return x.subarray(0, 0);
    return this.communicator.broadcast(x.subarray(rows * this.fieldSize, rows * (this.fieldSize + unknowns)));
  }

  /** Trades all the nodes at this rank's knots for its nodes at all the knots. Knots vary slowest in both. */
  byNode(
    x: Float64Array,
    rows: number,
    into: Float64Array = new Float64Array(rows * this.knots * lengthOf(this.ownNodes)),
  ): Float64Array {
    const width = rows * lengthOf(this.ownNodes);
    this.trade(
      ({ nodes }) => rows * lengthOf(this.own) * lengthOf(nodes),
      ({ nodes }, part) => this.eachKnot(x, rows, nodes, (run, offset) => part.set(run, offset)),
      ({ knots }) => into.subarray(width * knots.from, width * knots.to),
      ({ knots }, part) => into.set(part, width * knots.from),
    );
    return into;
  }

  /** The reverse of `byNode`. */
  byKnot(x: Float64Array, rows: number, into: Float64Array): void {
    const width = rows * lengthOf(this.ownNodes);
    this.trade(
      ({ knots }) => width * lengthOf(knots),
      ({ knots }, part) => part.set(x.subarray(width * knots.from, width * knots.to)),
      ({ knots }) => x.subarray(width * knots.from, width * knots.to),
      ({ nodes }, part) =>
        this.eachKnot(into, rows, nodes, (run, offset) => run.set(part.subarray(offset, offset + run.length))),
      true,
    );
  }

  private eachKnot(x: Float64Array, rows: number, nodes: Span, visit: (run: Float64Array, offset: number) => void) {
    for (let k = 0; k < lengthOf(this.own); k++) {
      const first = rows * (k * this.nodes + nodes.from);
      visit(x.subarray(first, first + rows * lengthOf(nodes)), k * rows * lengthOf(nodes));
    }
  }

  /** An all-to-all among the holders. What stays here is packed straight into `kept`, or unpacked straight from it. */
  private trade(
    lengthFor: (holder: Holder) => number,
    pack: (holder: Holder, part: Float64Array) => void,
    kept: (holder: Holder) => Float64Array,
    unpack: (holder: Holder, part: Float64Array) => void,
    unpacksKept = false,
  ): void {
    const { communicator } = this;
    const self = this.holders.find(({ rank }) => rank === communicator.rank);
    if (!self) return;
    const others = this.holders.filter((holder) => holder !== self);
    for (const holder of others) {
      const spare = this.spare.get(holder.rank);
      const part = spare?.length === lengthFor(holder) ? spare : new Float64Array(lengthFor(holder));
      pack(holder, part);
      this.spare.delete(holder.rank);
      communicator.send(holder.rank, part, { move: true });
    }
    (unpacksKept ? unpack : pack)(self, kept(self));
    for (const holder of others) {
      const part = communicator.receive<Float64Array>(holder.rank);
      unpack(holder, part);
      this.spare.set(holder.rank, part);
    }
  }
}
