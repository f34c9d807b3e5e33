// From a user's finite element model with a random source to its system.
import { InputError } from "../../errors.js";
import type { RandomSystem } from "../../inverse/statistical-fem/solution-prior.js";
import { elementsOf, finiteElementsOf } from "../../mesh/assembly.js";
import { pointAt } from "../../mesh/mesh.js";
import { boundaryOf, type SimplexMesh, type Simplices } from "../../mesh/simplices.js";
import { joinArrays } from "../../numerics/arrays.js";
import { checkSparse, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import { atNodes, numbers, type Point } from "../arguments.js";
import type { GaussianField } from "../fields/gaussian-field.js";
import { sparsePrecision } from "./sparse-precision.js";

/** A·u = M(source + s), for the lumped mass M. With several components, unknown c·nodes + i is component c at node i. */
export interface RandomSystemOptions {
  readonly mesh: SimplexMesh;
  /** A, with all its entries stored and no boundary values applied. By default the stiffness matrix of −∇². */
  readonly operator?: SparseMatrix;
  /** One number, one for each unknown, or a function of the place. */
  readonly source: number | ArrayLike<number> | ((point: Point, component: number) => number);
  /** s: a field on the mesh, or an independent one for each component. */
  readonly randomSource: GaussianField | readonly GaussianField[];
  /** u at a node of the boundary, by default 0. Where it returns undefined, A's own row holds. */
  readonly dirichlet?: number | ((point: Point, component: number) => number | undefined);
  /** Where that value holds only for the mean. For the random part of u, A's own row holds there. */
  readonly uncertainBoundary?: (point: Point, component: number) => boolean;
}

export const SYSTEM_OPTIONS = "mesh operator source randomSource dirichlet uncertainBoundary";

/** Applies each component's own map to its part of every vector. */
function byComponent(maps: readonly ((x: Float64Array) => Float64Array)[], nodes: number) {
  const size = maps.length * nodes;
  return (vectors: Float64Array): Float64Array => {
    if (maps.length === 1) return maps[0](vectors);
    const mapped = new Float64Array(vectors.length);
    maps.forEach((map, c) => {
      const starts = Array.from({ length: vectors.length / size }, (_, k) => k * size + c * nodes);
      const own = map(joinArrays(starts.map((start) => vectors.subarray(start, start + nodes))));
      starts.forEach((start, k) => mapped.set(own.subarray(k * nodes, (k + 1) * nodes), start));
    });
    return mapped;
  };
}

export function randomSystemOf(mesh: Simplices, options: RandomSystemOptions): RandomSystem {
  const { dirichlet = 0, uncertainBoundary = () => false, source } = options;
  const [{ nodes }, fields] = [mesh, [options.randomSource].flat()];
  if (fields.length === 0 || fields.some((field) => field?.size !== nodes))
    throw new InputError(`randomSource must be a field on the mesh's ${nodes} nodes, or one for each component.`);
  if (typeof uncertainBoundary !== "function")
    throw new InputError("uncertainBoundary must be a function of the place.");
  const [size, { mass, stiffness }] = [fields.length * nodes, finiteElementsOf(elementsOf(mesh))];
  const operator = options.operator ? checkSparse(options.operator, "whole") : stiffness;
  if (operator.size !== size)
    throw new InputError(`The operator has ${operator.size} rows, and there are ${size} unknowns.`);

  const given = new Map<number, { value: number; uncertain: boolean }>();
  for (const i of new Set(boundaryOf(mesh).flatMap((facet) => [...facet.nodes]))) {
    fields.forEach((_, c) => {
      const value = typeof dirichlet === "function" ? dirichlet(pointAt(mesh.vertices, i), c) : dirichlet;
      if (value === undefined) return;
      if (!Number.isFinite(value))
        throw new InputError(`dirichlet must give a number, and gives ${value} at node ${i}.`);
      given.set(c * nodes + i, { value, uncertain: uncertainBoundary(pointAt(mesh.vertices, i), c) });
    });
  }
  if (given.size === 0 && !options.operator) throw new InputError("−∇² needs a value somewhere on the boundary.");
  const sourceOf = (_: unknown, c: number) =>
    atNodes("source", mesh, typeof source === "function" ? (point) => source(point, c) : source);
  return {
    operator,
    mass: joinArrays(fields.map(() => mass)),
    source: typeof source === "object" ? numbers("source", source, size) : joinArrays(fields.map(sourceOf)),
    given,
    root: byComponent(
      fields.map((field) => field.applyRoot),
      nodes,
    ),
    rootTransposed: byComponent(
      fields.map((field) => field.applyRootTransposed),
      nodes,
    ),
    precision: sparsePrecision(fields),
  };
}
