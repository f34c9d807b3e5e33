import { bandOrder } from "../../../partitions/band-order.js";
import { dissectionTree } from "../../../partitions/dissection-tree.js";
import { graphFromEdges, type Graph } from "../../../partitions/graph.js";
import { mostSlabs } from "../../../partitions/time-slabs.js";
import type { Domain } from "../domain.js";
import { spaceDomains } from "./space-plan.js";
import type { Stencil } from "../stencil.js";
import { timeDomains } from "./time-plan.js";

/** Time slabs with swept or with dissected ends, or dissection in space. All give the same result. */
export type Strategy = "sweep" | "slabs" | "space";

export interface PlanOptions {
  /** By default one for each worker, or fewer where the problem is too small to gain from that. */
  readonly parts?: number;
  readonly strategy?: Strategy;
  readonly slabLength?: number;
  /** A seed's draw follows the order of elimination, so this keeps to the plainest order, which tuning leaves alone. */
  readonly forDraws?: boolean;
}

const SWEPT_SLAB = 16;

/** Operations for each knot: of a sweep, and of nested dissection. */
function costs({ nodes, knots, reach, border }: Stencil, graph: Graph) {
  const timeCut = reach * nodes;
  const tree = dissectionTree(graph, 2);
  const spaceCut = tree.vertices.length * knots;
  // A fit to counted operations, good to about 40% on triangulations of 160 to 4,900 nodes at 4 to 200 knots.
  const smaller = Math.min(timeCut, spaceCut);
  const multiple = 17 * (1 - (0.6 * smaller) / Math.max(timeCut, spaceCut));
  const dissection = (multiple * (smaller + border / 2) ** 2 * spaceCut) / knots;
  return { sweep: nodes * (1.1 * timeCut + border) ** 2, dissection, cutSpace: spaceCut < timeCut };
}

/** About the operations of a factorisation, without an analysis. Up to `enough`, it may be far too high. */
export function roughOperations(stencil: Stencil, enough = 0): number {
  const { nodes, knots, reach, border } = stencil;
  const corner = border ** 3 / 3;
  const bound = knots * nodes * (1.1 * reach * nodes + border) ** 2 + corner;
  if (bound <= enough) return bound;
  const { sweep, dissection } = costs(stencil, graphFromEdges(nodes, stencil.from, stencil.to));
  return knots * Math.min(sweep, dissection) + corner;
}

/** Cuts a stencil into domains. The last is the root of their tree, and leaves only the border. */
export function planDomains(stencil: Stencil, workers: number, options: PlanOptions = {}): Domain[] {
  const { nodes, knots, reach } = stencil;
  const partsInSpace = options.parts ?? Math.min(workers, Math.max(2, Math.floor((nodes * knots) / 2000)));
  // A plain matrix in one part is not cut, so its edges do not matter here.
  const edges = knots === 1 && partsInSpace === 1 ? 0 : stencil.from.length;
  const graph = graphFromEdges(nodes, stencil.from.subarray(0, edges), stencil.to);
  const order = options.forDraws ? "dissected" : "cheapest";
  const inSpace = () => spaceDomains(graph, knots, partsInSpace, order);
  if (knots === 1) return inSpace();

  const cost = costs(stencil, graph);
  const strategy = options.strategy ?? (cost.sweep < cost.dissection ? "sweep" : cost.cutSpace ? "space" : "slabs");
  if (strategy === "space") return inSpace();

  const sweepEnds = strategy === "sweep";
  const worthwhile = Math.max(2, Math.floor(knots / (8 * reach)));
  const parts = Math.min(options.parts ?? Math.min(workers, worthwhile), mostSlabs({ from: 0, to: knots }, reach));
  // Every part should take equally long, so the swept ones get more knots.
  const endWeight = sweepEnds ? Math.max(1, cost.dissection / cost.sweep) : 1;
  const weights = Array.from({ length: parts }, (_, part) => (part === 0 || part === parts - 1 ? endWeight : 1));
  const slabLength = options.slabLength ?? Math.max(SWEPT_SLAB, sweepEnds ? 0 : Math.ceil(reach * Math.sqrt(nodes)));
  // The lags above 0 set a sweep's bandwidth, and they couple fewer nodes than lag 0 does.
  const across = (ends: Int32Array) => ends.filter((_, slot) => stencil.lag[slot] > 0);
  const banded = bandOrder(graphFromEdges(nodes, across(stencil.from), across(stencil.to)));
  return timeDomains({ knots, reach, nodes: banded, order, weights, sweepEnds, slabLength });
}
