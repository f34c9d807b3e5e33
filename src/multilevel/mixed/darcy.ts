// Steady flow in a porous medium: u = −k ∇p and ∇·u = f.
import { graphFromEdges } from "../../../partitions/graph.js";
import { InputError } from "../../errors.js";
import { pointAt, type Vector } from "../../mesh/mesh.js";
import { centroidOf } from "../../mesh/simplices.js";
import { rangeOf } from "../../numerics/arrays.js";
import { connectedPieces } from "./agglomerates.js";
import { cellMeans, mixedLevels, type Hierarchy } from "./hierarchy.js";
import { hybridSolver } from "./hybrid.js";
import { lazily } from "../lazily.js";
import type { Boundary } from "./raviart-thomas.js";
import { saddlePointSolver } from "./saddle-point.js";
import type { MixedSolution, MixedSpace } from "./space.js";

export const DARCY_SOLVERS = ["auto", "cholesky", "multigrid", "minres", "minres-gauss-seidel"] as const;

export interface DarcySettings {
  readonly boundary: Boundary;
  readonly source?: (point: Vector) => number;
  readonly solver: (typeof DARCY_SOLVERS)[number];
}

export interface DarcySolution extends MixedSolution {
  readonly space: MixedSpace;
  /** What leaves through the outlet, over its area. */
  readonly meanOutflow: number;
}

/** The most cells for which "auto" factors, on triangles and on tetrahedra. */
const MOST_FACTORED = [2_000_000, 100_000];

/** The pressure is fixed only in those parts of the domain that reach a face where it is given. */
function requireAnchored({ cells, fluxes: { from, to, outlet } }: MixedSpace): void {
  const count = cells.volume.length;
  const piece = connectedPieces(graphFromEdges(count, from.subarray(0, to.length), to), new Int32Array(count));
  const anchored = new Set(from.subarray(to.length).map((c) => piece[c]));
  const loose = piece.findIndex((p) => !anchored.has(p));
  if (loose >= 0) {
    throw new InputError(
      `The pressure is given on no face of the part of the mesh around (${pointAt(cells.centre, loose).join(", ")}). Give the option pressure, so that it has a number for some.`,
    );
  }
  if (!outlet.includes(1)) throw new InputError("The outlet holds no face on which the pressure is given.");
}

/** What leaves must be what the sources give. Rounding spoils that where k, or the pressure's size, dwarfs the flow. */
function requireBalanced({ fluxes: { to, pressure } }: MixedSpace, flux: Float64Array, load: Float64Array): void {
  let [net, gross, fed] = [0, 0, 0];
  for (let f = to.length; f < flux.length; f++) {
    net += flux[f];
    gross += Math.abs(flux[f]);
  }
  for (let c = 0; c < load.length; c++) {
    net -= load[c];
    fed += Math.abs(load[c]);
  }
  if (Math.abs(net) <= 1e-3 * (gross + fed)) return;
  const [least, most] = rangeOf(pressure.subarray(to.length));
  const isAtRest = fed === 0 && most - least <= 1e-12 * Math.abs(most);
  if (isAtRest) return;
  throw new InputError(
    "The flow does not balance to 0.1%: the permeability spans too many powers of ten. Raise its lowest values.",
  );
}

export function darcySolver(hierarchy: Hierarchy, { boundary, source, solver }: DarcySettings) {
  const levels = mixedLevels(hierarchy, boundary);
  const setUp = lazily((level) => {
    const [space, cells] = [levels.space(level), hierarchy.at(level)];
    requireAnchored(space);
    const { mesh, volume } = cells;
    const rates = mesh.measure.map((_, c) => (source ? source(centroidOf(mesh, c)) : 0));
    const isSmall = volume.length <= MOST_FACTORED[mesh.dimension - 2];
    const method = solver === "auto" ? (isSmall ? "cholesky" : "multigrid") : solver;
    return {
      space,
      load: cellMeans(cells, rates).map((rate, c) => rate * volume[c]),
      solverFor:
        method === "cholesky" || method === "multigrid"
          ? hybridSolver(space, 0, method)
          : saddlePointSolver(space, method === "minres" ? 0 : 3),
    };
  });
  return (level: number, permeability: Float64Array): DarcySolution => {
    const { space, load, solverFor } = setUp(level);
    const solution = solverFor(permeability)(load);
    requireBalanced(space, solution.flux, load);
    const { to, outlet, area } = space.fluxes;
    let [outflow, open] = [0, 0];
    for (let f = to.length; f < outlet.length; f++) {
      outflow += outlet[f] * solution.flux[f];
      open += outlet[f] * area[f];
    }
    return { ...solution, space, meanOutflow: outflow / open };
  };
}
