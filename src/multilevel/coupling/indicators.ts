// Residual error indicators for −∇·(e^u ∇q) = f with linear elements and q = 0 on the boundary:
//
//     E = h‖f + ∇·(e^u ∇q)‖ in the cell + ½√h‖jump of e^u ∂q/∂n‖ on its inner sides,
//
// where h is the cell's longest edge.
import { meanExponential } from "../../fields/log-diffusion.js";
import { cellRule } from "../../mesh/cell-rules.js";
import { distance, dot, norm, pointAt, type Vector } from "../../mesh/mesh.js";
import { pointIn, twinSides, type Simplices } from "../../mesh/simplices.js";
import { dotProduct } from "../../numerics/small-matrix.js";

/** x, y and z of the gradient of a nodal function, in each cell. */
function gradientsOf({ dimension, cells, gradients, measure }: Simplices, values: Float64Array): Float64Array {
  const slopes = new Float64Array(3 * measure.length);
  for (let p = 0; p < cells.length; p++) {
    const to = 3 * Math.floor(p / (dimension + 1));
    for (let axis = 0; axis < 3; axis++) slopes[to + axis] += values[cells[p]] * gradients[3 * p + axis];
  }
  return slopes;
}

function longestEdge({ dimension, vertices, cells }: Simplices, c: number): number {
  const corners = Array.from({ length: dimension + 1 }, (_, k) => pointAt(vertices, cells[c * (dimension + 1) + k]));
  return Math.max(...corners.flatMap((a) => corners.map((b) => distance(a, b))));
}

/** The result gives E for each cell, from u and q at the nodes. */
export function residualIndicators(
  mesh: Simplices,
  source: (point: Vector) => number,
): (u: Float64Array, q: Float64Array) => Float64Array {
  const { dimension, cells, measure, gradients } = mesh;
  const n = dimension + 1;
  const [rule, twin] = [cellRule(dimension, 3), twinSides(mesh)];
  const sizes = measure.map((_, c) => longestEdge(mesh, c));
  const sources = new Float64Array(measure.length * rule.length).map((_, p) =>
    source(pointIn(mesh, Math.floor(p / rule.length), rule[p % rule.length].at)),
  );
  const [atCorners, onSide] = [new Float64Array(n), new Float64Array(dimension)];

  return (u, q) => {
    const [slopeU, slopeQ] = [gradientsOf(mesh, u), gradientsOf(mesh, q)];
    // The unit normal out of a cell is −∇λ/|∇λ|, for the basis function λ of the corner that faces the side.
    const outflow = (p: number) =>
      -dot(pointAt(slopeQ, Math.floor(p / n)), pointAt(gradients, p)) / norm(pointAt(gradients, p));
    return sizes.map((h, c) => {
      for (let k = 0; k < n; k++) atCorners[k] = u[cells[c * n + k]];
      const drift = dot(pointAt(slopeU, c), pointAt(slopeQ, c));
      let inside = 0;
      for (let k = 0; k < rule.length; k++) {
        const residual = sources[c * rule.length + k] + Math.exp(dotProduct(atCorners, rule[k].at)) * drift;
        inside += measure[c] * rule[k].weight * residual ** 2;
      }
      let jumps = 0;
      for (let k = 0, p = c * n; k < n; k++, p++) {
        if (twin[p] < 0) continue;
        for (let j = 0; j < dimension; j++) onSide[j] = 2 * atCorners[(k + 1 + j) % n];
        const side = dimension * measure[c] * norm(pointAt(gradients, p));
        jumps += side * meanExponential(onSide) * (outflow(p) + outflow(twin[p])) ** 2;
      }
      return h * Math.sqrt(inside) + Math.sqrt(h * jumps) / 2;
    });
  };
}

/** The fewest cells that hold this share of the sum, the largest first (Dörfler, "A convergent adaptive algorithm for Poisson's equation"). */
export function markBulk(squares: Float64Array, share: number): Int32Array {
  const order = Int32Array.from(squares.keys()).sort((a, b) => squares[b] - squares[a]);
  const wanted = share * order.reduce((sum, c) => sum + squares[c], 0);
  let count = 0;
  for (let held = 0; held < wanted; count++) held += squares[order[count]];
  return order.slice(0, count);
}
