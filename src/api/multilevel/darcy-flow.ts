import { InputError } from "../../errors.js";
import type { Simplices } from "../../mesh/simplices.js";
import { DARCY_SOLVERS, darcySolver } from "../../multilevel/mixed/darcy.js";
import type { Hierarchy } from "../../multilevel/mixed/hierarchy.js";
import { spanOf } from "../../multilevel/mixed/padding.js";
import { outerSides, type Boundary } from "../../multilevel/mixed/raviart-thomas.js";
import { meanVelocity } from "../../multilevel/mixed/space.js";
import { oneOf, requireKnown, type Point } from "../arguments.js";
import { nestedOf, onLevel, type MeshHierarchy } from "./mesh-hierarchy.js";

export interface DarcyConditions {
  /**
   * The pressure at the centre of a face of the boundary, or undefined where that is sealed. By default it is 1 at the
   * bottom and 0 at the top, along y on triangles and along z on tetrahedra.
   */
  readonly pressure?: (point: Point) => number | undefined;
  /** Which of the faces with a given pressure the flux is measured on. By default those with the lower of two. */
  readonly outlet?: (point: Point) => boolean;
  /** The inflow for each unit of volume, which is read at the centres of the mesh's cells. By default 0. */
  readonly source?: (point: Point) => number;
  /** By default "auto", which follows the number of cells. */
  readonly solver?: "auto" | "cholesky" | "multigrid" | "minres" | "minres-gauss-seidel";
}

export interface DarcyFlowOptions extends DarcyConditions {
  readonly hierarchy: MeshHierarchy;
}

export interface DarcySolution {
  /** In each cell. */
  readonly pressure: Float64Array;
  /** Its mean in each cell, as x, y and z. */
  readonly velocity: Float64Array;
  /** What leaves through the outlet, over the outlet's area. */
  readonly flux: number;
  /** 0 for a direct solve. */
  readonly iterations: number;
}

export interface DarcyFlow {
  /** For a permeability in each of the level's cells. */
  solve(level: number, permeability: ArrayLike<number>): DarcySolution;
}

/** @internal */
export const CONDITIONS = "pressure outlet source solver";

function bottomToTop(mesh: Simplices): NonNullable<DarcyConditions["pressure"]> {
  const axis = mesh.dimension - 1;
  const [bottom, top] = spanOf(mesh, axis);
  const slack = 1e-9 * (top - bottom);
  return (point) => (point[axis] <= bottom + slack ? 1 : point[axis] >= top - slack ? 0 : undefined);
}

function finite(name: string, value: number, point: Point): number {
  if (Number.isFinite(value)) return value;
  throw new InputError(`${name} is ${String(value)} at (${point.join(", ")}).`);
}

function boundaryFrom(mesh: Simplices, conditions: DarcyConditions): Boundary {
  const { pressure = bottomToTop(mesh), outlet } = conditions;
  const pressureAt = (point: Point) => {
    const value = pressure(point);
    return value === undefined ? value : finite("pressure", value, point);
  };
  const values = new Set(outerSides(mesh).flatMap(({ centre }) => pressureAt(centre) ?? []));
  if (!conditions.pressure && values.size < 2)
    throw new InputError("The mesh has no flat bottom and top for the flow to run between. Give the option pressure.");
  if (values.size === 0) throw new InputError("pressure must give a number on some face of the boundary.");
  if (!outlet && values.size > 2)
    throw new InputError("The pressure takes more than two values. Say with outlet where the flux is to be measured.");
  const lowest = outlet ? NaN : Math.min(...values);
  return (point) => {
    const value = pressureAt(point);
    return value === undefined
      ? value
      : { pressure: value, outlet: outlet ? Boolean(outlet(point)) : value === lowest };
  };
}

/** @internal */
export function checkedDarcy(nested: Hierarchy, conditions: DarcyConditions): ReturnType<typeof darcySolver> {
  for (const name of ["pressure", "outlet", "source"] as const)
    if (!["function", "undefined"].includes(typeof conditions[name]))
      throw new InputError(`${name} must be a function of a point.`);
  const { source } = conditions;
  const solve = darcySolver(nested, {
    boundary: boundaryFrom(nested.given, conditions),
    source: source && ((point) => finite("source", source(point), point)),
    solver: oneOf("solver", conditions.solver, DARCY_SOLVERS),
  });
  return (level, k) => {
    for (let c = 0; c < k.length; c++)
      if (!(k[c] > 0 && k[c] < Infinity))
        throw new InputError(`The permeability must be a number above 0, but is ${k[c]} in cell ${c}.`);
    return solve(level, k);
  };
}

/** Solves u = −k∇p and ∇·u = source by mixed finite elements. A level is set up when it is first used. */
export function darcyFlow(options: DarcyFlowOptions): DarcyFlow {
  requireKnown(options, `hierarchy ${CONDITIONS}`);
  const nested = nestedOf("hierarchy", options?.hierarchy);
  const solve = checkedDarcy(nested, options);
  return {
    solve(level, permeability) {
      const { space, flux, pressure, meanOutflow, iterations } = solve(
        level,
        onLevel("The permeability", nested, level, permeability),
      );
      return { pressure, velocity: meanVelocity(space, flux), flux: meanOutflow, iterations };
    },
  };
}
