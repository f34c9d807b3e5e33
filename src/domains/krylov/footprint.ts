import { cutSpace } from "../../../partitions/cutting.js";
import { sequence, type Graph } from "../../../partitions/graph.js";
import { growPart } from "../../../partitions/overlap.js";
import { productOrdering } from "../../../partitions/product-order.js";
import { inducedSubgraph } from "../../../partitions/subgraph.js";
import { analyse, fillReducingOrder, type Analysis, type Pattern } from "../../sparse/analysis.js";
import { concatenate } from "../domain.js";
import type { Stencil } from "../stencil.js";
import { unionOf } from "../window.js";

/** A part of the mesh, grown by an overlap, with the slots that touch it. All patches above it share this. */
export class Footprint {
  /** The part's own `core` nodes, then the others of the `inner` ones, then the rim. */
  readonly nodes: Int32Array;
  readonly core: number;
  readonly inner: number;
  /** The border's sparse unknowns that it touches. */
  readonly border: Int32Array;
  /** The slots with an inner end; the first `innerSlots` have two. Ends count the nodes, and then `border`. */
  readonly slots: Int32Array;
  readonly innerSlots: number;
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly lag: Int32Array;
  private ordering?: (knots: number) => Int32Array;

  constructor(
    private readonly stencil: Stencil,
    private readonly graph: Graph,
    part: Int32Array,
    layers: number,
    sparse: number,
  ) {
    const { nodes, from, to } = stencil;
    const local = new Int32Array(nodes + stencil.border).fill(-1);
    const { vertices, inner } = growPart(graph, part, layers, local);
    [this.nodes, this.core, this.inner] = [vertices, part.length, inner];
    vertices.forEach((v, k) => (local[v] = k));
    const isInner = (v: number) => local[v] >= 0 && local[v] < inner;
    const touching = sequence(from.length).filter(
      (s) => to[s] < nodes + sparse && (isInner(from[s]) || isInner(to[s])),
    );
    const isInside = (s: number) => isInner(from[s]) && isInner(to[s]);
    const inside = touching.filter(isInside);
    this.slots = concatenate(
      inside,
      touching.filter((s) => !isInside(s)),
    );
    this.innerSlots = inside.length;
    this.border = unionOf([touching.map((s) => to[s] - nodes).filter((b) => b >= 0)], sparse);
    this.border.forEach((b, k) => (local[nodes + b] = vertices.length + k));
    [this.from, this.to] = [from, to].map((ends) => this.slots.map((s) => local[ends[s]]));
    this.lag = this.slots.map((s) => stencil.lag[s]);
  }

  /** The entries among the inner nodes at so many knots: knot by knot, each inner slot that ends within them. */
  pattern(knots: number): Pattern {
    const { inner, innerSlots, from, to, lag } = this;
    const [row, column] = [new Int32Array(knots * innerSlots), new Int32Array(knots * innerSlots)];
    let count = 0;
    for (let k = 0; k < knots; k++) {
      for (let s = 0; s < innerSlots; s++) {
        if (k + lag[s] >= knots) continue;
        row[count] = k * inner + from[s];
        column[count++] = (k + lag[s]) * inner + to[s];
      }
    }
    return { size: knots * inner, row: row.subarray(0, count), column: column.subarray(0, count) };
  }

  analyse(knots: number): Analysis {
    const pattern = this.pattern(knots);
    if (this.stencil.knots === 1) {
      const order = this.ordering?.(1) ?? fillReducingOrder(pattern);
      this.ordering = () => order;
    }
    this.ordering ??= productOrdering(
      inducedSubgraph(this.graph, this.nodes.subarray(0, this.inner), cutSpace(this.graph.size)),
      this.stencil.reach,
    );
    return analyse(pattern, { order: this.ordering(knots) });
  }
}
