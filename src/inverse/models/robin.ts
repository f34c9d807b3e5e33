// The matrix of ∫ e^β u v over a part of the boundary, and its derivatives in β. All take one quadrature rule, so the
// derivatives are exactly those of the matrix.
import type { Elements } from "../../mesh/assembly.js";
import { cellRule } from "../../mesh/cell-rules.js";
import type { Facet } from "../../mesh/simplices.js";
import { findEntry } from "../../sparse/sparse-matrix.js";
import type { OperatorAt } from "./adjoint.js";

/** β is given at all the mesh's nodes, and counts only at the facets'. `fixed` is the rest of the matrix. */
export function robinOperator(
  { pattern, dimension: n }: Elements,
  facets: readonly Facet[],
): (beta: Float64Array, fixed: Float64Array) => OperatorAt {
  const rule = cellRule(n - 1, 3);
  const corners = Int32Array.from(facets.flatMap(({ nodes }) => nodes));
  const slots = Int32Array.from(
    facets.flatMap(({ nodes }) => nodes.flatMap((i) => nodes.map((j) => findEntry(pattern, i, j)))),
  );
  const shapes = Float64Array.from(rule.flatMap(({ at }) => at));
  const products = Float64Array.from(rule.flatMap(({ at }) => at.flatMap((first) => at.map((other) => first * other))));
  const weights = Float64Array.from(facets.flatMap(({ measure }) => rule.map(({ weight }) => measure * weight)));

  /** A nodal vector at each point of each facet. */
  function atPoints(x: Float64Array): Float64Array {
    const values = new Float64Array(weights.length);
    for (let f = 0, p = 0; f < facets.length; f++) {
      for (let q = 0; q < rule.length; q++, p++)
        for (let k = 0; k < n; k++) values[p] += shapes[q * n + k] * x[corners[f * n + k]];
    }
    return values;
  }

  /** Adds Σ density φ_i φ_j over the points. */
  function massOf(density: Float64Array, values: Float64Array = new Float64Array(pattern.row.length)): Float64Array {
    for (let f = 0, p = 0; f < facets.length; f++) {
      for (let q = 0; q < rule.length; q++, p++)
        for (let e = 0; e < n * n; e++) values[slots[f * n * n + e]] += density[p] * products[q * n * n + e];
    }
    return values;
  }

  const times = (density: Float64Array, x: Float64Array) => atPoints(x).map((value, p) => value * density[p]);
  return (beta, fixed) => {
    const density = atPoints(beta).map((value, p) => weights[p] * Math.exp(value));
    return {
      matrix: massOf(density, fixed.slice()),
      sensitivity: (u) => massOf(times(density, u)),
      curvature: (u, p) => massOf(times(times(density, u), p)),
    };
  };
}
