import { sequence } from "../../../partitions/graph.js";
import { mostSlabs, timeSlabs, type Span } from "../../../partitions/time-slabs.js";
import { concatenate, type Domain, type InteriorOrder } from "../domain.js";

export interface TimePlan {
  readonly knots: number;
  /** The stencil's largest lag, which is the width of a separator. */
  readonly reach: number;
  /** The mesh's nodes, in an order of small bandwidth. */
  readonly nodes: Int32Array;
  /** For the slabs that are not swept. */
  readonly order: InteriorOrder;
  /** Each part's share of the knots. */
  readonly weights: readonly number[];
  /** Whether the two outer parts are swept from the ends of the series, which makes a band with no other fill. */
  readonly sweepEnds: boolean;
  /** Parts are cut further into slabs of about this many knots, so that a few small analyses serve them all. */
  readonly slabLength: number;
}

/** A subtree of domains: its root, and the knots that it eliminates. */
interface Branch extends Span {
  readonly root: number;
  readonly lastPart: number;
}

/** Domains by time slabs. The separators between the parts are reduced in a balanced tree. */
export function timeDomains({ knots, reach, nodes, order, weights, sweepEnds, slabLength }: TimePlan): Domain[] {
  const domains: Domain[] = [];
  const range = (from: number, to: number) => sequence(Math.max(0, to - from), from);

  function add(
    interior: Int32Array,
    { from, to }: Span,
    children: number[],
    part: number,
    within: InteriorOrder = "listed",
  ): Branch {
    const boundary = [range(Math.max(0, from - reach), from).reverse(), range(to, Math.min(knots, to + reach))];
    const all = concatenate(interior, ...boundary);
    const relative = (list: Int32Array) => list.map((knot) => knot - interior[0]).join();
    const cliques = children.map((c) => relative(domains[c].knots.subarray(domains[c].interiorKnots)));
    const key = [within, interior.length, relative(all), ...cliques].join(";");
    const sizes = { interiorNodes: nodes.length, interiorKnots: interior.length };
    domains.push({ nodes, knots: all, ...sizes, children, order: within, part, key });
    return { from, to, root: domains.length - 1, lastPart: part };
  }

  /** A chain of slabs, each of which takes over the Schur complement of the one before. */
  function sweep(span: Span, part: number, forwards: boolean): Branch {
    const length = span.to - span.from;
    let chain: Branch | undefined;
    for (let done = 0; !chain || done < length; done += slabLength) {
      const next = Math.min(length, done + slabLength);
      const interior = range(done, next).map((k) => (forwards ? span.from + k : span.to - 1 - k));
      const covered = forwards ? { from: span.from, to: span.from + next } : { from: span.to - next, to: span.to };
      chain = add(interior, covered, chain ? [chain.root] : [], part);
    }
    return chain;
  }

  function merge(left: Branch, right: Branch): Branch {
    const span = { from: left.from, to: right.to };
    return {
      ...add(range(left.to, right.from), span, [left.root, right.root], left.lastPart),
      lastPart: right.lastPart,
    };
  }

  function join(branches: readonly Branch[]): Branch {
    const half = branches.length >> 1;
    return half === 0 ? branches[0] : merge(join(branches.slice(0, half)), join(branches.slice(half)));
  }

  function dissect(span: Span, part: number): Branch {
    const count = Math.min(mostSlabs(span, reach), Math.ceil((span.to - span.from) / slabLength));
    const spans = timeSlabs(span, new Array<number>(count).fill(1), reach);
    const slab = (at: Span) => add(range(at.from, at.to), at, [], part, order);
    if (order === "dissected") return join(spans.map(slab));
    // In a chain from an end of the series, a separator has one boundary and not two.
    const backwards = part > 0 && span.to === knots;
    const [first, ...others] = backwards ? spans.toReversed() : spans;
    return others.reduce<Branch>(
      (chain, at) => (backwards ? merge(slab(at), chain) : merge(chain, slab(at))),
      slab(first),
    );
  }

  const parts = timeSlabs({ from: 0, to: knots }, weights, reach).map((span, part) =>
    sweepEnds && (part === 0 || part === weights.length - 1) ? sweep(span, part, part === 0) : dissect(span, part),
  );
  join(parts);
  return domains;
}
