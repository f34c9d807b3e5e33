// Quadrature on simplices, and on the boxes of the barycentric dual mesh.
import { gaussLegendre, type Rule } from "../numerics/quadrature.js";
import type { Vector } from "./mesh.js";
import { pointIn, type Simplices } from "./simplices.js";

export interface CellPoint {
  /** Barycentric coordinates. */
  readonly at: readonly number[];
  /** A share of the cell's measure. */
  readonly weight: number;
  /** In a rule for boxes, the corner whose box holds the point. */
  readonly box?: number;
}

/** Gauss panels that shrink geometrically towards 0, for an integrable singularity there. */
function gradedRule(order: number): Rule {
  const [{ nodes, weights }, panels] = [gaussLegendre(Math.max(order, 8)), 60];
  const spread = (values: Float64Array, shift: number) =>
    Float64Array.from({ length: panels * nodes.length }, (_, p) => {
      const start = 3 ** -Math.ceil((p + 1) / nodes.length);
      return start * (shift + 2 * values[p % nodes.length]);
    });
  return { nodes: spread(nodes, 1), weights: spread(weights, 0) };
}

/** A product of Gauss rules, collapsed towards corner 0. It is exact to the degree 2·order − dimension. */
export function cellRule(dimension: number, order: number, radial = gaussLegendre(order)): CellPoint[] {
  if (dimension === 0) return [{ at: [1], weight: 1 }];
  return cellRule(dimension - 1, order).flatMap((opposite) =>
    Array.from(radial.nodes, (r, k) => ({
      at: [1 - r, ...opposite.at.map((share) => r * share)],
      weight: dimension * r ** (dimension - 1) * radial.weights[k] * opposite.weight,
    })),
  );
}

const orderings = (items: readonly number[]): number[][] =>
  items.length === 0
    ? [[]]
    : items.flatMap((first, k) => orderings(items.toSpliced(k, 1)).map((rest) => [first, ...rest]));

/**
 * A rule on each simplex of the barycentric subdivision. One runs from a corner over the middle of an edge and of a face to
 * the centre, and belongs to that corner's box. If `graded`, the integrand may be singular at the nodes.
 */
export function boxRule(dimension: number, order: number, graded = false): CellPoint[] {
  const parts = orderings(Array.from({ length: dimension + 1 }, (_, k) => k));
  const rule = cellRule(dimension, order, graded ? gradedRule(order) : undefined);
  return parts.flatMap((corners) =>
    rule.map(({ at, weight }) => ({
      at: at.map((_, corner) =>
        at.reduce((sum, share, k) => sum + (k >= corners.indexOf(corner) ? share / (k + 1) : 0), 0),
      ),
      weight: weight / parts.length,
      box: corners[0],
    })),
  );
}

/** The integrals of f times each node's basis function, or of f over each node's box. */
export function loadOf(
  mesh: Simplices,
  rule: readonly CellPoint[],
  against: "basis" | "box",
  f: (point: Vector) => number,
): Float64Array {
  const { dimension, cells, measure } = mesh;
  const load = new Float64Array(mesh.nodes);
  for (let c = 0, first = 0; c < measure.length; c++, first += dimension + 1) {
    for (const { at, weight, box = 0 } of rule) {
      const value = f(pointIn(mesh, c, at));
      // So near a node, a point may round to the singularity itself.
      if (at[box] > 1 - 1e-9 && !Number.isFinite(value)) continue;
      const part = measure[c] * weight * value;
      if (against === "box") load[cells[first + box]] += part;
      else for (let k = 0; k <= dimension; k++) load[cells[first + k]] += part * at[k];
    }
  }
  return load;
}

/** The L2 norm of f less the linear interpolant of some nodal values. */
export function distanceTo(mesh: Simplices, values: ArrayLike<number>, f: (point: Vector) => number): number {
  const { dimension, cells, measure } = mesh;
  const rule = cellRule(dimension, 4);
  let squares = 0;
  for (let c = 0; c < measure.length; c++) {
    for (const { at, weight } of rule) {
      const own = at.reduce((sum, share, k) => sum + share * values[cells[c * (dimension + 1) + k]], 0);
      squares += measure[c] * weight * (f(pointIn(mesh, c, at)) - own) ** 2;
    }
  }
  return Math.sqrt(squares);
}
