import { marked, sequence } from "../../partitions/graph.js";
import { allToAll } from "../../runtime/collectives.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { addToColumns, gatherColumns } from "../sparse/solve.js";
import type { Spread } from "./spread.js";

/** The numbers of each knot of a window. */
export type Slices = (knot: number) => Float64Array;

interface Request {
  readonly knots: Int32Array;
  readonly items?: Int32Array;
}

/** The distinct values of some lists from 0 to below `limit`, ascending. */
export function unionOf(lists: Iterable<Int32Array>, limit: number): Int32Array {
  const seen = new Uint8Array(limit);
  for (const list of lists) {
    for (let i = 0; i < list.length; i++) if (list[i] >= 0 && list[i] < limit) seen[list[i]] = 1;
  }
  return marked(seen);
}

/** Those of the ascending items that are below `width`. */
function itemsBelow(items: Int32Array | undefined, width: number): Int32Array | undefined {
  return items?.subarray(0, items.findLastIndex((item) => item < width) + 1);
}

/**
 * A rank's view of some knots of a spread array, whoever holds them, and of some items (nodes or slots) at each. This
 * is the halo exchange. Every rank makes its window, and uses it, at the same time. An array has `width` items at a
 * knot and `rows` numbers for an item. A slice lists those of the window's items that are below `width`.
 */
export class Window {
  private readonly wanted = new Map<number, Request>();
  private readonly asked: readonly (Request | null)[];
  private readonly items?: Int32Array;
  private places?: Int32Array;

  /** `items` ascend, and are some of 0…all−1. By default they are all of them. */
  constructor(
    private readonly spread: Spread,
    knots: Int32Array,
    items?: Int32Array,
    private readonly all = 0,
  ) {
    this.items = items?.length === all ? undefined : items;
    const owners = knots.map((knot) => spread.ownerOf(knot));
    for (const rank of new Set(owners))
      this.wanted.set(rank, { knots: knots.filter((_, k) => owners[k] === rank), items: this.items });
    this.asked = allToAll(spread.communicator, (rank) => {
      const request = this.wanted.get(rank);
      return request ? { knots: request.knots.slice(), items: request.items?.slice() } : null;
    });
  }

  /** This rank's knots, with `before` and `after` more on either side. */
  static around(spread: Spread, before: number, after: number): Window {
    const { own, knots } = spread;
    const [from, to] = [Math.max(0, own.from - before), Math.min(knots, own.to + after)];
    return new Window(spread, sequence(own.from < own.to ? to - from : 0, from));
  }

  /** Where each of these items lies in a slice; −1 if it is not in the window. */
  placesOf(list: Int32Array): Int32Array {
    if (!this.items) return list;
    const { items } = this;
    let { places } = this;
    if (!places) {
      places = this.places = new Int32Array(this.all).fill(-1);
      for (let place = 0; place < items.length; place++) places[items[place]] = place;
    }
    const found = new Int32Array(list.length);
    for (let i = 0; i < list.length; i++) found[i] = places[list[i]] ?? -1;
    return found;
  }

  /** How many items a reading copies. */
  copies(width: number): number {
    let knots = 0;
    for (const [rank, request] of this.wanted)
      if (this.items || rank !== this.spread.communicator.rank) knots += request.knots.length;
    return knots * Math.min(width, this.items?.length ?? width);
  }

  /** Whole knots of this rank's own are not copied. */
  read(own: Float64Array, width: number, rows = 1): Slices {
    const { communicator } = this.spread;
    this.eachAsker(own, width, rows, (rank, knots, items, blockAt) => {
      const part = new Float64Array(knots.length * rows * (items?.length ?? width));
      knots.forEach((knot, k) => {
        if (items) gatherColumns(blockAt(knot), items, matrix(rows, items.length, part, k * rows * items.length));
        else part.set(blockAt(knot).data, k * rows * width);
      });
      communicator.send(rank, part, { move: true });
    });
    return this.slices(own, width, rows, (rank) => communicator.receive<Float64Array>(rank));
  }

  /** What is added to the slices `at` has been added to the holders' arrays once `deliver` returns. */
  collect(own: Float64Array, width: number, rows = 1): { at: Slices; deliver: () => void } {
    const { communicator } = this.spread;
    const parts = new Map<number, Float64Array>();
    const at = this.slices(own, width, rows, (rank, length) => {
      const part = new Float64Array(length);
      parts.set(rank, part);
      return part;
    });
    const deliver = () => {
      for (const [rank, part] of parts) communicator.send(rank, part, { move: true });
      this.eachAsker(own, width, rows, (rank, knots, items = sequence(width), blockAt) => {
        const part = communicator.receive<Float64Array>(rank);
        knots.forEach((knot, k) =>
          addToColumns(matrix(rows, items.length, part, k * rows * items.length), items, blockAt(knot)),
        );
      });
    };
    return { at, deliver };
  }

  private ownSlice(own: Float64Array, length: number, knot: number): Float64Array {
    const first = (knot - this.spread.own.from) * length;
    return own.subarray(first, first + length);
  }

  private eachAsker(
    own: Float64Array,
    width: number,
    rows: number,
    visit: (rank: number, knots: Int32Array, items: Int32Array | undefined, blockAt: (knot: number) => Matrix) => void,
  ): void {
    const blockAt = (knot: number) => matrix(rows, width, this.ownSlice(own, rows * width, knot));
    this.asked.forEach((request, rank) => {
      if (!request || (rank === this.spread.communicator.rank && !request.items)) return;
      visit(rank, request.knots, itemsBelow(request.items, width), blockAt);
    });
  }

  private slices(
    own: Float64Array,
    width: number,
    rows: number,
    partFrom: (rank: number, length: number) => Float64Array,
  ): Slices {
    const length = rows * (itemsBelow(this.items, width)?.length ?? width);
    const copies = new Map<number, Float64Array>();
    for (const [rank, { knots }] of this.wanted) {
      if (rank === this.spread.communicator.rank && !this.items) continue;
      const part = partFrom(rank, knots.length * length);
      knots.forEach((knot, k) => copies.set(knot, part.subarray(k * length, (k + 1) * length)));
    }
    return (knot) => copies.get(knot) ?? this.ownSlice(own, length, knot);
  }
}
