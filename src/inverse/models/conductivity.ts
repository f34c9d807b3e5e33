// The matrix of −∇·(e^m ∇u) and its derivatives in m. Gradients are constant in a cell, so each cell gives its plain
// stiffness times E, the mean of e^m there.
import { meanExponential } from "../../fields/log-diffusion.js";
import type { Elements } from "../../mesh/assembly.js";
import type { OperatorAt } from "./adjoint.js";

/**
 * A matrix for each nodal m, with a part `fixed` that does not depend on it. E is a divided difference of the exponential
 * at the n corners' values, so a derivative repeats a corner: ∂E/∂m_j = E(m, m_j)/n, and
 * ∂²E/∂m_j∂m_k = (1 + δ_jk) E(m, m_j, m_k)/(n(n + 1)).
 */
export function conductivityOperator(elements: Elements, fixed?: Float64Array): (m: Float64Array) => OperatorAt {
  const { cells, measure, gradients, slots, pattern } = elements;
  const n = elements.dimension + 1;
  const stiffness = new Float64Array(slots.length);
  for (let c = 0, e = 0; c < measure.length; c++) {
    for (let p = 3 * n * c, end = p + 3 * n; p < end; p += 3) {
      for (let q = 3 * n * c; q < end; q += 3) {
        stiffness[e++] =
          measure[c] *
          (gradients[p] * gradients[q] + gradients[p + 1] * gradients[q + 1] + gradients[p + 2] * gradients[q + 2]);
      }
    }
  }
  const corners = new Float64Array(n + 2);
  function gather(m: Float64Array, c: number): void {
    for (let k = 0; k < n; k++) corners[k] = m[cells[c * n + k]];
  }

  /** Entry i of the cell's plain stiffness times u. */
  function flowOf(u: Float64Array, c: number, i: number): number {
    let sum = 0;
    for (let k = 0, e = (c * n + i) * n; k < n; k++) sum += stiffness[e + k] * u[cells[c * n + k]];
    return sum;
  }

  function matrixAt(m: Float64Array): Float64Array {
    const values = fixed?.slice() ?? new Float64Array(pattern.row.length);
    for (let c = 0, e = 0; c < measure.length; c++) {
      gather(m, c);
      for (let mean = meanExponential(corners, n), end = e + n * n; e < end; e++)
        values[slots[e]] += mean * stiffness[e];
    }
    return values;
  }

  function slopesAt(m: Float64Array): Float64Array {
    const slopes = new Float64Array(cells.length);
    for (let c = 0; c < measure.length; c++) {
      gather(m, c);
      for (let j = 0; j < n; j++) {
        corners[n] = corners[j];
        slopes[c * n + j] = meanExponential(corners, n + 1) / n;
      }
    }
    return slopes;
  }

  function sensitivity(slopes: Float64Array, u: Float64Array): Float64Array {
    const values = new Float64Array(pattern.row.length);
    for (let c = 0, e = 0; c < measure.length; c++) {
      for (let i = 0; i < n; i++)
        for (let j = 0, flow = flowOf(u, c, i); j < n; j++) values[slots[e++]] += flow * slopes[c * n + j];
    }
    return values;
  }

  function curvature(m: Float64Array, u: Float64Array, p: Float64Array): Float64Array {
    const values = new Float64Array(pattern.row.length);
    for (let c = 0; c < measure.length; c++) {
      let energy = 0;
      for (let i = 0; i < n; i++) energy += p[cells[c * n + i]] * flowOf(u, c, i);
      gather(m, c);
      for (let j = 0; j < n; j++) {
        corners[n] = corners[j];
        for (let k = 0; k <= j; k++) {
          corners[n + 1] = corners[k];
          // On the diagonal both sums meet in one entry, which gives the factor 2.
          const value = (energy * meanExponential(corners, n + 2)) / (n * (n + 1));
          values[slots[(c * n + j) * n + k]] += value;
          values[slots[(c * n + k) * n + j]] += value;
        }
      }
    }
    return values;
  }

  return (m) => {
    let slopes: Float64Array | undefined;
    return {
      matrix: matrixAt(m),
      sensitivity: (u) => sensitivity((slopes ??= slopesAt(m)), u),
      curvature: (u, p) => curvature(m, u, p),
    };
  };
}
