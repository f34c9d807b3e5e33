// Where the kernel operator is biased, judged from the points and the bandwidth alone.
import { pointAt } from "../../mesh/mesh.js";
import { squaredDistance } from "../../mesh/neighbours.js";
import { rangeOf } from "../../numerics/arrays.js";
import { short } from "../../words.js";
import type { Cloud } from "./cloud.js";

/** The kernel may be cut off where it has fallen to this, and must reach a neighbour with more. */
const FAINT = 0.05;

/** The share by which the estimate of the dimension may miss a whole number. */
const UNEVEN = 0.03;

export function cloudWarnings({ size, ghosts, graph }: Cloud, bandwidth: number, dimension: number): string[] {
  const kernel = (away: number) => Math.exp(-away / (4 * bandwidth));
  const real = graph.nearest.slice(0, size).map(({ squaredDistance: away }) => away);
  const outermost = ghosts.flatMap(({ edge, step }, g) =>
    step === ghosts[ghosts.length - 1].step ? squaredDistance(graph.points, size + g, pointAt(graph.points, edge)) : [],
  );
  const cut = kernel(rangeOf(real.map((away) => away[away.length - 1]))[0]);
  const collar = kernel(rangeOf(outermost)[0]);
  const lonely = kernel(rangeOf(real.map((away) => away[1]))[1]);

  const warnings: string[] = [];
  const warn = (share: number, where: string, remedy: string) =>
    warnings.push(
      `The kernel has ${short(share, 2)} of its peak at ${where}, so the operator is biased there. Try ${remedy}.`,
    );
  if (cut > FAINT) warn(cut, "a point's last neighbour", "more neighbours or a smaller bandwidth");
  if (collar > FAINT) warn(collar, "a boundary point's last ghost", "more ghosts or a smaller bandwidth");
  if (lonely < FAINT) warn(lonely, "a point's nearest neighbour", "a larger bandwidth or more even points");
  if (Math.abs(dimension / Math.max(1, Math.round(dimension)) - 1) > UNEVEN)
    warnings.push(
      `The kernel sees the dimension ${short(dimension)}, which is not whole, so solutions may be off by about a tenth, or more. Scattered points do that. Try more neighbours and an automatic bandwidth, or thin the points to an even spacing.`,
    );
  return warnings;
}
