import type { Span } from "../../partitions/time-slabs.js";
import type { Orders } from "../fields/models.js";
import { spaceOf } from "../fields/space.js";
import { cellLocator } from "../mesh/interpolation.js";
import { isFlat } from "../mesh/mesh.js";
import { mesher } from "../mesh/mesher.js";
import { PURPOSE, uniforms } from "../numerics/random.js";
import type { Geometry } from "./level.js";
import type { Observations } from "./observations.js";

/** Each level costs about this many times the one below it. */
const GROWTH = 5;
/** Over fewer knots, a site's lasting offset and a slow field look much alike. */
const SHORTEST = 24;
/** A level with fewer rows says too little to be worth its time. */
const FEWEST_ROWS = 500;

/** The stretches of time to climb through, each where the rows are densest. The last is the whole series. */
export function stretchesOf({ knots, rowsAtKnot }: Observations): Span[] {
  const rowsBefore = new Float64Array(knots + 1);
  for (let t = 0; t < knots; t++) rowsBefore[t + 1] = rowsBefore[t] + rowsAtKnot[t];
  const spans = [{ from: 0, to: knots }];
  for (let longer = knots; longer >= 2.5 * SHORTEST;) {
    const length = Math.max(SHORTEST, Math.round(longer / GROWTH));
    const rowsFrom = (from: number) => rowsBefore[from + length] - rowsBefore[from];
    let best = (knots - length) >> 1;
    for (let from = 0; from + length <= knots; from++) if (rowsFrom(from) > 1.1 * rowsFrom(best)) best = from;
    if (rowsFrom(best) < FEWEST_ROWS) break;
    spans.unshift({ from: best, to: best + length });
    longer = length;
  }
  return spans;
}

/** For a large mesh in the plane or on a sphere: a sample of the sites, on a mesh of their own that is much smaller. */
export function coarseGeometry({ space }: Geometry, orders: Orders, { points }: Observations): Geometry | undefined {
  if (space.nodes < (orders.time > 0 ? 1500 : 10_000) || !(space.radius || isFlat(space.mesh.vertices)))
    return undefined;
  const nodes = Math.round(space.nodes / (orders.time > 0 ? GROWTH : 2 * GROWTH));
  const sites = points.length / 3;
  if (sites < 50) return undefined;
  const lots = uniforms({ seed: 0, purpose: PURPOSE.sitePlaces, draw: 0 }, sites);
  const isTaken = (site: number) => lots[site] * sites < 0.7 * nodes;
  const sample = points.filter((_, p) => isTaken(Math.floor(p / 3)));
  const { mesh } = mesher(sample, space.radius).build({ mostNodes: nodes });
  const { cell, weights } = cellLocator(mesh)(points);
  return {
    space: spaceOf(mesh, orders),
    locations: { cell: cell.map((t, s) => (isTaken(s) ? t : -1)), weights },
  };
}
