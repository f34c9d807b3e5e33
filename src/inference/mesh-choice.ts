import { reachesOf, type FieldShape } from "../fields/field-shape.js";
import type { Orders } from "../fields/models.js";
import { meanEdge, type CellMesh } from "../mesh/mesh.js";
import { mesher, type MeshRequest } from "../mesh/mesher.js";
import type { Rings } from "../mesh/outline.js";
import { distanceFromRim } from "../mesh/rim.js";
import { geometryOf, type Geometry } from "./level.js";
import type { Observations } from "./observations.js";

export interface MeshSettings {
  readonly mesh?: CellMesh;
  readonly edge?: number;
  readonly nodes?: number;
  readonly boundary?: Rings;
}

export interface ChosenMesh extends Geometry {
  /** Known only of a mesh that was built here. */
  readonly margin?: number;
  /** The typical distance of a site from the rim, if the mesh has one. */
  reach(): number | undefined;
  /** A mesh that suits this spatial range better, if there is one. */
  adapt(range: number): ChosenMesh | undefined;
}

/** A range shorter than this many of the longest edges among the sites asks for a finer mesh. */
const RESOLVED = 3;
/** A site this many ranges inside the boundary has its variance inflated by 5% at most. */
export const CLEAR_MARGIN = 0.7;
const MOST_ADAPTATIONS = 3;
export const FEW_SITES = 10;

/**
 * The most nodes of a default mesh. It follows from the data alone, never from the machine, and holds an evaluation to
 * some seconds: a sweep takes knots·nodes³ operations, and a short series does better by dissection.
 */
export function nodeBudget(knots: number, orders: Orders, shape: FieldShape = {}): number {
  const { time } = orders;
  // Without time the work goes as the cube of a separator, which is as many nodes wide as the summands reach in all.
  const reaches = reachesOf(orders, shape, 2).flat();
  const narrowness = 2 / reaches.reduce((a, b) => a + b);
  if (time === 0) return Math.round(200_000 * narrowness ** (reaches.length > 1 ? 2 : 1));
  return Math.round(Math.max(400, Math.cbrt(1.5e11 / (knots * time ** 2)), Math.min(6000, 60_000 / (knots * time))));
}

/** The median, over the sites, of the mean edge of the cell that holds it. */
export function edgeAtSites({ space, locations }: Geometry): number {
  const edges = Float64Array.from(locations.cell, (t) => meanEdge(space.mesh, t));
  return edges.sort()[edges.length >> 1];
}

/**
 * The power of √2 times `length` that is nearest to `wanted`. In such steps, rounding in a range does not reach the
 * mesh.
 */
const toward = (length: number, wanted: number) => length * 2 ** (Math.round(2 * Math.log2(wanted / length)) / 2);

/** The user's mesh, or one built around the sites. */
export function chooseMesh(
  observations: Observations,
  radius: number | undefined,
  { orders, shape, mesh: settings }: { orders: Orders; shape?: FieldShape; mesh: MeshSettings },
): ChosenMesh {
  const { mesh, edge, nodes, boundary } = settings;
  const { points, knots } = observations;
  if (mesh)
    return {
      ...geometryOf(mesh, orders, observations),
      reach: () => distanceFromRim(mesh, points),
      adapt: () => undefined,
    };
  const { build, extent } = mesher(points, radius, boundary);
  const free = edge === undefined && nodes === undefined;
  // So few sites say too little of the range to be worth a finer mesh.
  const refinable = free && points.length / 3 >= FEW_SITES;

  function chosen(request: MeshRequest, adaptations: number): ChosenMesh {
    const built = build(request);
    const geometry = geometryOf(built.mesh, orders, observations);
    function adapt(range: number): ChosenMesh | undefined {
      const { edge, gapEdge, margin = Infinity, capped } = built;
      const wider = toward(margin, Math.min(1.2 * range, 4 * extent));
      const changes = {
        ...(refinable && !capped && range < RESOLVED * edge && { edge: toward(edge, Math.max(range / 4, edge / 4)) }),
        // Where an edge passes the range, the mesh no longer holds the field's variance between its nodes.
        ...(refinable &&
          !capped &&
          range < Math.min(1.5 * gapEdge, 2 * (request.gapEdge ?? Infinity)) && { gapEdge: toward(edge, range / 3) }),
        ...(margin < CLEAR_MARGIN * range && wider > 1.1 * margin && { margin: wider }),
      };
      if (adaptations >= MOST_ADAPTATIONS || Object.keys(changes).length === 0) return undefined;
      return chosen({ ...request, ...changes }, adaptations + 1);
    }
    return {
      ...geometry,
      margin: built.margin,
      reach: () => distanceFromRim(built.mesh, points),
      adapt,
    };
  }
  return chosen(free ? { mostNodes: nodeBudget(knots, orders, shape) } : { edge, nodes }, 0);
}
