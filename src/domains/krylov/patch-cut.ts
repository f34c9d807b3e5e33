import type { Stencil } from "../stencil.js";

/** A number for each direction: of parts, or of layers of the matrix's graph. */
export interface TimeAndSpace {
  readonly time: number;
  readonly space: number;
}

/** A part is at least this long, and has at least this many unknowns. A mesh of up to `WHOLE_MESH` nodes is not cut. */
const SHORTEST = 24;
const SMALLEST = 8000;
const WHOLE_MESH = 800;

/**
 * How many parts to cut in each direction. Left open, they are a few times as wide as their overlap. A total alone is
 * shared out in the nearest proportion to that. None of this depends on the workers.
 */
export function cutOf(
  { nodes, knots, reach, from }: Stencil,
  overlap: TimeAndSpace,
  wanted?: number | TimeAndSpace,
): TimeAndSpace {
  const within = ({ time, space }: TimeAndSpace) => ({ time: Math.min(knots, time), space: Math.min(nodes, space) });
  if (typeof wanted === "object") return within(wanted);
  const length = Math.min(knots, Math.max(SHORTEST, 5 * reach * overlap.time));
  // A layer in space reaches about as far as a node's neighbours do, and there are as many slots as half of those.
  const width = Math.max(SMALLEST / length, (5 * from.length * overlap.space ** 2) / nodes);
  const natural = { time: knots / length, space: nodes <= WHOLE_MESH && knots > 1 ? 1 : Math.max(1, nodes / width) };
  if (wanted === undefined) return within({ time: Math.round(natural.time), space: Math.round(natural.space) });

  const misfit = ({ time, space }: TimeAndSpace) =>
    natural.space === 1 && knots > 1 ? space : Math.abs(Math.log((time / space) * (natural.space / natural.time)));
  const pairs = Array.from({ length: Math.min(wanted, knots) }, (_, k) => ({ time: k + 1, space: wanted / (k + 1) }));
  return within(pairs.filter(({ space }) => Number.isInteger(space)).reduce((a, b) => (misfit(b) < misfit(a) ? b : a)));
}
