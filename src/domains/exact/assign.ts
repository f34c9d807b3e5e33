import { evenSpans, type Span } from "../../../partitions/time-slabs.js";
import type { AssignedDomain, Assignment } from "./assignment.js";
import { rankOfPart, type Domain } from "../domain.js";
import { cornerShape, shapeOf, type Shape } from "./shape.js";
import type { Stencil } from "../stencil.js";

/** With time slabs a rank holds the knots that it eliminates, so that next to nothing has to be sent. */
function spansOf({ nodes, knots }: Stencil, domains: readonly Domain[], rankOf: readonly number[], ranks: number) {
  if (domains.some(({ interiorNodes }) => interiorNodes < nodes)) return evenSpans(knots, ranks);
  const counts = new Array<number>(ranks).fill(0);
  domains.forEach(({ interiorKnots }, id) => (counts[rankOf[id]] += interiorKnots));
  let to = 0;
  return counts.map((count): Span => ({ from: to, to: (to += count) }));
}

/** Deals the parts out to the ranks in contiguous runs. Rank 0 also takes the border, as the last domain of all. */
export function assign(stencil: Stencil, domains: readonly Domain[], ranks: number): (rank: number) => Assignment {
  const parts = domains.reduce((count, { part }) => Math.max(count, part + 1), 1);
  const root = domains.length;
  const rankOf = [...domains.map(({ part }) => rankOfPart(part, parts, ranks)), 0];
  const parent = new Int32Array(root).fill(root);
  const waits: boolean[] = [];
  const uses = new Map<string, number>();
  domains.forEach(({ children, key }, id) => {
    for (const child of children) parent[child] = id;
    waits.push(children.some((child) => waits[child] || rankOf[child] !== rankOf[id]));
    uses.set(key, (uses.get(key) ?? 0) + 1);
  });
  const link = (id: number, end: number) => ({ rank: rankOf[end], tag: id + 1 });
  const recurring = new Map<string, Shape>();
  const { classes, blocks, terms, nodes, knots, border, dataSlots, keptSlots } = stencil;
  const layout = { classes, blocks, terms, nodes, knots, border, dataSlots, keptSlots };
  const spans = spansOf(stencil, domains, rankOf, ranks);

  return (rank) => {
    // A rank first does all that needs no other rank.
    const ids = Array.from(domains.keys()).filter((id) => rankOf[id] === rank);
    ids.sort((a, b) => Number(waits[a]) - Number(waits[b]));
    const shapes: Shape[] = [];
    const assigned = ids.map((id): AssignedDomain => {
      const domain = domains[id];
      const children = domain.children.map((child) => domains[child]);
      const shape = recurring.get(domain.key) ?? shapeOf(stencil, domain, children);
      if (uses.get(domain.key) !== 1) recurring.set(domain.key, shape);
      if (!shapes.includes(shape)) shapes.push(shape);
      return {
        shape: shapes.indexOf(shape),
        knots: domain.knots,
        knotClass: domain.knots.map((knot) => stencil.knotClass[knot]),
        parent: link(id, parent[id]),
        children: domain.children.map((child) => link(child, child)),
      };
    });
    if (rank === 0) {
      const shape = shapes.push(cornerShape(stencil)) - 1;
      const none = new Int32Array(0);
      assigned.push({ shape, knots: none, knotClass: none, children: [link(root - 1, root - 1)] });
    }
    return { layout, tableSlots: stencil.tabled ? stencil.from.length : 0, parts, spans, shapes, domains: assigned };
  };
}
