// The source and the boundary conditions of a diffusion equation, as a caller gives them.
import { sequence } from "../../../partitions/graph.js";
import { InputError } from "../../errors.js";
import type { Conditions } from "../../inverse/models/boundary-value.js";
import { facetMassOf, type Elements } from "../../mesh/assembly.js";
import { cellRule, loadOf } from "../../mesh/cell-rules.js";
import { pointAt } from "../../mesh/mesh.js";
import { boundaryOf } from "../../mesh/simplices.js";
import type { Point } from "../arguments.js";

/** One number, or a function of the place that returns undefined where the condition does not apply. */
type Piecewise = number | ((point: Point) => number | undefined);

/** Where u is not held, e^m ∂u/∂n + robin·u = flux. By default nothing crosses the boundary. */
export interface BoundaryOptions {
  /** f. By default 0. */
  readonly source?: Piecewise;
  /** The value at which u is held. It is asked at each node of the boundary. */
  readonly dirichlet?: Piecewise;
  /** The inflow. It is asked at the centre of each facet of the boundary, and so is `robin`. */
  readonly flux?: Piecewise;
  readonly robin?: Piecewise;
}

export const BOUNDARY_OPTIONS = "source dirichlet flux robin";

function valueAt(name: string, given: Piecewise | undefined, point: Point): number | undefined {
  const value = typeof given === "function" ? given(point) : given;
  if (value === undefined || Number.isFinite(value)) return value;
  throw new InputError(
    `${name} must be a finite number or undefined. At (${point.join(", ")}) it is ${String(value)}.`,
  );
}

/** Refuses a part of the mesh that no path joins to one of the nodes `anchors`. */
function requireAnchored({ pattern: { columnStart, row }, nodes, vertices }: Elements, anchors: number[]): void {
  const reached = new Uint8Array(nodes);
  for (let node = anchors.pop(); node !== undefined; node = anchors.pop()) {
    for (let p = columnStart[node]; p < columnStart[node + 1]; p++) {
      if (!reached[row[p]]) anchors.push(row[p]);
      reached[row[p]] = 1;
    }
  }
  if (reached.includes(0))
    throw new InputError(
      `Nothing fixes the level of u around (${pointAt(vertices, reached.indexOf(0)).join(", ")}). Give dirichlet or robin on some of the boundary.`,
    );
}

/** @internal `robin` is the matrix of that term. `leaking` are the nodes at which the caller adds such a term itself. */
export function conditionsOf(
  elements: Elements,
  options: BoundaryOptions,
  leaking: Iterable<number> = [],
): Conditions & { robin: Float64Array } {
  const { nodes, vertices, dimension } = elements;
  const [facets, held, isHeld] = [boundaryOf(elements), new Float64Array(nodes), new Uint8Array(nodes)];
  const anchors = [...leaking];
  for (const node of new Set(facets.flatMap((facet) => facet.nodes))) {
    const value = valueAt("dirichlet", options.dirichlet, pointAt(vertices, node));
    if (value === undefined) continue;
    [held[node], isHeld[node]] = [value, 1];
    anchors.push(node);
  }
  const free = sequence(nodes).filter((node) => !isHeld[node]);
  if (free.length === 0) throw new InputError("dirichlet holds every node, so nothing is left to solve for.");

  const load =
    options.source === undefined
      ? new Float64Array(nodes)
      : loadOf(elements, cellRule(dimension, 3), "basis", (point) => valueAt("source", options.source, point) ?? 0);
  const losses = facets.map(({ nodes: corners, centre, measure }) => {
    const [flux = 0, loss = 0] = [valueAt("flux", options.flux, centre), valueAt("robin", options.robin, centre)];
    if (loss < 0) throw new InputError(`robin must not be negative. At (${centre.join(", ")}) it is ${loss}.`);
    for (const node of corners) load[node] += (flux * measure) / dimension;
    if (loss > 0) anchors.push(...corners);
    return loss;
  });
  requireAnchored(elements, anchors);
  return { free, held, load, robin: facetMassOf(elements, "consistent", facets, losses) };
}
