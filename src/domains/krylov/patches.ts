import { graphFromEdges, sequence } from "../../../partitions/graph.js";
import { kWayParts } from "../../../partitions/k-way.js";
import { evenSpans, type Span } from "../../../partitions/time-slabs.js";
import type { Analysis } from "../../sparse/analysis.js";
import { membersOfParts, rankOfPart } from "../domain.js";
import { Footprint } from "./footprint.js";
import type { KrylovSystem } from "./preconditioner.js";
import type { TimeAndSpace } from "./patch-cut.js";
import { lengthOf } from "../spread.js";
import { unionOf, Window, type Slices } from "../window.js";

/** A footprint over some knots: its own, those with the overlap, and those with the rim as well. */
export interface Patch {
  readonly index: number;
  readonly footprint: Footprint;
  readonly core: Span;
  readonly inner: Span;
  readonly outer: Span;
  /** Where the footprint's nodes and slots lie in the slices of the windows. */
  readonly nodePlaces: Int32Array;
  readonly slotPlaces: Int32Array;
}

/** One rank's overlapping boxes of space and time, with windows on all that they touch. */
export class Patches {
  /** Over all ranks. */
  readonly count: number;
  /** Those of one footprint follow one another. */
  readonly own: readonly Patch[];
  readonly partOfNode: Int32Array;
  readonly vectors: Window;
  readonly records: Window;
  data: Slices = () => new Float64Array(0);
  private analysed?: { footprint: Footprint; byLength: Map<number, Analysis> };

  /** With `trials`, only so many are taken, evenly from among them all. */
  constructor(
    readonly system: KrylovSystem,
    cut: TimeAndSpace,
    overlap: TimeAndSpace,
    trials?: number,
  ) {
    const { stencil, spread, sparse } = system;
    const { nodes, knots, reach, keptSlots } = stencil;
    const { rank, size } = spread.communicator;
    const graph = graphFromEdges(nodes, stencil.from, stencil.to);
    this.partOfNode = kWayParts(graph, cut.space);
    const parts = membersOfParts(this.partOfNode, cut.space);
    const slabs = evenSpans(knots, cut.time);
    const all = parts.length * slabs.length;
    this.count = Math.min(all, trials ?? all);
    const indices = sequence(this.count)
      .filter((k) => rankOfPart(k, this.count, size) === rank)
      .map((k) => Math.floor(((k + 0.5) * all) / this.count))
      .sort((a, b) => (a % parts.length) - (b % parts.length) || a - b);

    const grown = ({ from, to }: Span, by: number) => ({ from: Math.max(0, from - by), to: Math.min(knots, to + by) });
    const footprints: Footprint[] = [];
    const boxes = Array.from(indices, (index) => {
      const [part, core] = [index % parts.length, slabs[Math.floor(index / parts.length)]];
      const footprint = (footprints[part] ??= new Footprint(stencil, graph, parts[part], overlap.space, sparse));
      const inner = grown(core, reach * overlap.time);
      return { index, footprint, core, inner, outer: grown(inner, reach) };
    });
    const used = Object.values(footprints);
    const seen = unionOf(
      boxes.map(({ outer }) => sequence(lengthOf(outer), outer.from)),
      knots,
    );
    // Whole knots of its own need no copy, so a rank that sees most of the mesh looks at all of it.
    const seenNodes = unionOf(
      used.map((footprint) => footprint.nodes),
      nodes,
    );
    const most = 2 * seenNodes.length > nodes;
    this.vectors = new Window(spread, seen, most ? undefined : seenNodes, nodes);
    this.records = new Window(
      spread,
      seen,
      most
        ? undefined
        : unionOf(
            used.map(({ slots }) => slots),
            keptSlots,
          ),
      keptSlots,
    );
    const places = new Map(
      used.map((footprint) => [
        footprint,
        { nodePlaces: this.vectors.placesOf(footprint.nodes), slotPlaces: this.records.placesOf(footprint.slots) },
      ]),
    );
    this.own = boxes.map((box) => ({ ...box, ...places.get(box.footprint) }) as Patch);
  }

  setData(records: Float64Array): void {
    this.data = this.records.read(records, this.system.stencil.dataSlots);
  }

  /** Only the latest footprint's analyses are kept: all of them together would be as large as a factor. */
  analysisOf({ footprint, inner }: Patch): Analysis {
    if (this.analysed?.footprint !== footprint) this.analysed = { footprint, byLength: new Map() };
    const { byLength } = this.analysed;
    const analysis = byLength.get(lengthOf(inner)) ?? footprint.analyse(lengthOf(inner));
    byLength.set(lengthOf(inner), analysis);
    return analysis;
  }

  /** The values of a patch's slots at a knot. `table` has the prior by class and slot. */
  slotValues({ footprint, slotPlaces }: Patch, knot: number, table: Float64Array, dataWeight: number): Float64Array {
    const { knotClass, from, dataSlots } = this.system.stencil;
    const { slots } = footprint;
    const [first, record] = [knotClass[knot] * from.length, this.data(knot)];
    const values = this.system.workspace.take("slots", slots.length);
    for (let s = 0; s < slots.length; s++)
      values[s] = table[first + slots[s]] + (slots[s] < dataSlots ? dataWeight * record[slotPlaces[s]] : 0);
    return values;
  }

  /** The values on the footprint's pattern, until the workspace is next asked for values. */
  innerValues(patch: Patch, table: Float64Array, dataWeight: number): Float64Array {
    const { innerSlots, lag } = patch.footprint;
    const values = this.system.workspace.take("values", lengthOf(patch.inner) * innerSlots);
    let count = 0;
    for (let t = patch.inner.from; t < patch.inner.to; t++) {
      const atKnot = this.slotValues(patch, t, table, dataWeight);
      for (let s = 0; s < innerSlots; s++) if (t + lag[s] < patch.inner.to) values[count++] = atKnot[s];
    }
    return values.subarray(0, count);
  }
}
