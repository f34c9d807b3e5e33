import { sequence } from "../../partitions/graph.js";
import { concatenate, interiorUnknowns, rankOfPart, type Domain } from "./domain.js";
import { cornerShape, shapeOf, type Shape } from "./shape.js";
import type { AssignedDomain, Assignment } from "./assignment.js";
import type { Stencil } from "./stencil.js";

/** What the coordinator remembers of a rank's assignment, to send it vectors and to read its results. */
export interface Placement {
  /** The global index of each of the rank's unknowns. */
  readonly unknowns: Int32Array;
  readonly domains: readonly { readonly shape: Shape; readonly knots: Int32Array }[];
}

/** Calls `visit` with each of a domain's first `entries` and its index in an array of `slots` numbers for each knot. */
export function forEachRecord(
  { shape, knots }: Placement["domains"][number],
  entries: number,
  slots: number,
  visit: (entry: number, record: number) => void,
): void {
  const { entryKnot, entrySlot } = shape;
  for (let e = 0; e < entries; e++) visit(e, knots[entryKnot[e]] * slots + shape.slots[entrySlot[e]]);
}

export const partCount = (domains: readonly Domain[]): number =>
  domains.reduce((count, { part }) => Math.max(count, part + 1), 1);

/** Deals the parts out to the ranks in contiguous runs. Rank 0 also takes the border, as the last domain of all. */
export function assign(stencil: Stencil, domains: readonly Domain[], ranks: number): [Assignment, Placement][] {
  const parts = partCount(domains);
  const root = domains.length;
  const rankOf = [...domains.map(({ part }) => rankOfPart(part, parts, ranks)), 0];
  const parent = new Int32Array(root).fill(root);
  const waits: boolean[] = [];
  domains.forEach(({ children }, id) => {
    for (const child of children) parent[child] = id;
    waits.push(children.some((child) => waits[child] || rankOf[child] !== rankOf[id]));
  });
  const link = (id: number, end: number) => ({ rank: rankOf[end], tag: id + 1 });
  const shapes = new Map<string, Shape>();
  const { classes, reach, terms, nodes, knots, border } = stencil;

  return Array.from({ length: ranks }, (_, rank) => {
    // A rank first does all that needs no other rank.
    const ids = Array.from(domains.keys()).filter((id) => rankOf[id] === rank);
    ids.sort((a, b) => Number(waits[a]) - Number(waits[b]));
    const own: Shape[] = [];
    const placed: Placement["domains"][number][] = [];
    const assigned = ids.map((id): AssignedDomain => {
      const domain = domains[id];
      const children = domain.children.map((child) => domains[child]);
      const shape = shapes.get(domain.key) ?? shapeOf(stencil, domain, children);
      shapes.set(domain.key, shape);
      if (!own.includes(shape)) own.push(shape);
      placed.push({ shape, knots: domain.knots });
      const data = new Float64Array(shape.dataEntries);
      forEachRecord({ shape, knots: domain.knots }, data.length, stencil.dataSlots, (e, record) => {
        data[e] = stencil.data[record];
      });
      return {
        shape: own.indexOf(shape),
        knotClass: domain.knots.map((knot) => stencil.knotClass[knot]),
        data,
        parent: link(id, parent[id]),
        children: domain.children.map((child) => link(child, child)),
      };
    });
    const unknowns = ids.map((id) => interiorUnknowns(domains[id], nodes));
    if (rank === 0) {
      const shape = own.push(cornerShape(stencil)) - 1;
      const children = [link(root - 1, root - 1)];
      assigned.push({ shape, knotClass: new Int32Array(0), data: new Float64Array(0), children });
      unknowns.push(sequence(border, nodes * knots));
    }
    return [
      { layout: { classes, reach, terms }, shapes: own, domains: assigned },
      { unknowns: concatenate(...unknowns), domains: placed },
    ];
  });
}
