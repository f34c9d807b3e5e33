import type { Orders } from "../fields/models.js";
import type { Mesh } from "../mesh/mesh.js";
import { mesher, type MeshRequest } from "../mesh/mesher.js";
import { geometryOf, type Geometry } from "./level.js";
import type { Observations } from "./observations.js";

export interface MeshSettings {
  readonly mesh?: Mesh;
  readonly edge?: number;
  readonly nodes?: number;
}

export interface ChosenMesh extends Geometry {
  /** These three are known only of a mesh that was built here. */
  readonly edge?: number;
  readonly margin?: number;
  readonly capped?: boolean;
  /** A mesh that suits this spatial range better, if there is one. */
  adapt(range: number): ChosenMesh | undefined;
}

/** A range shorter than this many of the longest edges among the sites asks for a finer mesh. */
const RESOLVED = 3;
/** A site this many ranges inside the boundary has its variance inflated by 5% at most. */
export const CLEAR_MARGIN = 0.7;
const MOST_ADAPTATIONS = 3;

/**
 * The most nodes of a default mesh. It follows from the data alone, never from the machine, and holds an evaluation to
 * some seconds: a sweep takes knots·nodes³ operations, and a short series does better by dissection.
 */
export function nodeBudget(knots: number, { time }: Orders): number {
  if (time === 0) return 200_000;
  return Math.round(Math.max(400, Math.cbrt(1.5e11 / (knots * time ** 2)), Math.min(6000, 60_000 / (knots * time))));
}

/** The user's mesh, or one built around the sites. */
export function chooseMesh(
  observations: Observations,
  orders: Orders,
  radius: number | undefined,
  { mesh, edge, nodes }: MeshSettings,
): ChosenMesh {
  if (mesh) return { ...geometryOf(mesh, orders, observations), adapt: () => undefined };
  const { points, knots } = observations;
  const { build, extent } = mesher(points, radius);
  const free = edge === undefined && nodes === undefined;

  function chosen(request: MeshRequest, adaptations: number): ChosenMesh {
    const built = build(request);
    function adapt(range: number): ChosenMesh | undefined {
      // New lengths are powers of √2 times the old, so that rounding in the range does not reach the mesh.
      const toward = (length: number, wanted: number) => length * 2 ** (Math.round(2 * Math.log2(wanted / length)) / 2);
      const { edge: oldEdge, margin: oldMargin = Infinity, capped } = built;
      const finer = free && !capped && range < RESOLVED * oldEdge;
      const margin = toward(oldMargin, Math.min(1.2 * range, 4 * extent));
      const wider = oldMargin < CLEAR_MARGIN * range && margin > 1.1 * oldMargin;
      if (adaptations >= MOST_ADAPTATIONS || !(finer || wider)) return undefined;
      const changes = {
        ...(finer && { edge: toward(oldEdge, Math.max(range / 5, oldEdge / 4)) }),
        ...(wider && { margin }),
      };
      return chosen({ ...request, ...changes }, adaptations + 1);
    }
    return {
      ...geometryOf(built.mesh, orders, observations),
      edge: built.edge,
      margin: built.margin,
      capped: built.capped,
      adapt,
    };
  }
  return chosen(free ? { mostNodes: nodeBudget(knots, orders) } : { edge, nodes }, 0);
}
