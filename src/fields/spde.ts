import { sequence } from "../../partitions/graph.js";
import type { Span } from "../../partitions/time-slabs.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { finiteElements, type FiniteElements } from "../mesh/finite-elements.js";
import { nodeCount, sphereRadius, type Mesh } from "../mesh/mesh.js";
import { multiplySparse, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { spatialOrder, type Orders } from "./models.js";
import type { Scales } from "./scales.js";
import { timeMatrices, type TimeAxis } from "./time-matrices.js";

/** The matrices of a mesh that no hyperparameter changes. */
export interface Space extends FiniteElements {
  readonly mesh: Mesh;
  readonly nodes: number;
  /** If the mesh lies on a sphere about the origin. */
  readonly radius?: number;
  /** P_j = C(C⁻¹G)^j, from j = 0 to the model's highest order. */
  readonly powers: readonly SparseMatrix[];
}

/**
 * The prior precision Q = γe² Σ_k γt^k J_k ⊗ K_m(k), where K_m = C(γs²I + C⁻¹G)^m is a polynomial in the P_j. So the
 * block of Q between knots t and t + lag is Σ_j c_j P_j, and only the coefficients c_j depend on the hyperparameters.
 */
export interface Spde {
  readonly orders: Orders;
  readonly space: Space;
  readonly axis: TimeAxis;
  readonly bands: readonly Float64Array[];
  /** Knots whose rows of the J_k agree form a class. `examples` has one knot of each. */
  readonly knotClass: Int32Array;
  readonly examples: readonly number[];
}

export function spaceOf(mesh: Mesh, orders: Orders): Space {
  const { mass, stiffness } = finiteElements(mesh);
  const nodes = nodeCount(mesh);
  const laplacian = { ...stiffness, value: stiffness.value.map((value, p) => value / mass[stiffness.row[p]]) };
  const powers = [{ size: nodes, columnStart: sequence(nodes + 1), row: sequence(nodes), value: mass }, stiffness];
  while (powers.length <= spatialOrder(orders, 0)) powers.push(multiplySparse(powers[powers.length - 1], laplacian));
  return { mesh, nodes, radius: sphereRadius(mesh.vertices), mass, stiffness, powers };
}

export function spdeOf(orders: Orders, space: Space, axis: TimeAxis): Spde {
  const bands = timeMatrices(orders.time, axis);
  const width = orders.time + 1;
  const examples: number[] = [];
  const alike = (s: number, t: number) =>
    bands.every((band) => band.subarray(s * width, (s + 1) * width).every((x, lag) => x === band[t * width + lag]));
  const knotClass = sequence(axis.knots).map((t) => {
    const known = examples.findIndex((s) => alike(s, t));
    return known >= 0 ? known : examples.push(t) - 1;
  });
  return { orders, space, axis, bands, knotClass, examples };
}

/** The highest P_j in the blocks at a lag. J_k reaches as far as lag ⌊k/2⌋. */
export const orderAtLag = (orders: Orders, lag: number): number => spatialOrder(orders, 2 * lag);

/** The c_j by class, lag and j; with `parameter`, their derivatives by the logarithm of that one. */
export function coefficientsOf({ orders, space, bands, examples }: Spde, scales: Scales, parameter?: number) {
  const width = orders.time + 1;
  const terms = space.powers.length;
  const coefficients = new Float64Array(examples.length * width * terms);
  scales.terms.forEach((term, k) => {
    const m = spatialOrder(orders, k);
    for (let j = 0, binomial = 1; j <= m; binomial *= (m - j) / ++j) {
      const slope = parameter === undefined ? 1 : term.slopes[parameter] + (m - j) * scales.space.slopes[parameter];
      const weight = slope * term.value * binomial * scales.space.value ** (m - j);
      examples.forEach((t, c) => {
        for (let lag = 0; lag < width; lag++)
          coefficients[(c * width + lag) * terms + j] += weight * bands[k][t * width + lag];
      });
    }
  });
  return coefficients;
}

/** P_0 x … P_m x, one after the other in `products`. */
function applyPowers({ nodes, mass, stiffness, powers }: Space, x: Float64Array, products: Float64Array): void {
  const { columnStart, row, value } = stiffness;
  const scaled = x.slice();
  for (let i = 0; i < nodes; i++) products[i] = mass[i] * x[i];
  for (let j = 1; j < powers.length; j++) {
    for (let i = 0; i < nodes; i++) {
      let sum = 0;
      for (let p = columnStart[i], end = columnStart[i + 1]; p < end; p++) sum += value[p] * scaled[row[p]];
      products[j * nodes + i] = sum;
    }
    for (let i = 0; i < nodes; i++) scaled[i] = products[j * nodes + i] / mass[i];
  }
}

/** Row r of the result is u times the matrix with the coefficients `tables[r]`, at the knots of `span`. */
export function applyPrecisions(
  spde: Spde,
  tables: readonly Float64Array[],
  uAt: (knot: number) => Float64Array,
  span: Span,
): Matrix {
  const { orders, space, axis, knotClass } = spde;
  const { nodes } = space;
  const terms = space.powers.length;
  const rows = tables.length;
  const result = matrix(rows, nodes * (span.to - span.from));
  const out = result.data;
  const products = new Float64Array(terms * nodes);
  const end = result.columns > 0 ? Math.min(axis.knots, span.to + orders.time) : 0;
  for (let t = Math.max(0, span.from - orders.time); t < end; t++) {
    applyPowers(space, uAt(t), products);
    for (let s = Math.max(span.from, t - orders.time); s <= Math.min(span.to - 1, t + orders.time); s++) {
      const first = (knotClass[Math.min(s, t)] * (orders.time + 1) + Math.abs(s - t)) * terms;
      for (let r = 0; r < rows; r++) {
        for (let j = 0; j < terms; j++) {
          const c = tables[r][first + j];
          if (c === 0) continue;
          for (let p = j * nodes, end = p + nodes, q = (s - span.from) * nodes * rows + r; p < end; p++, q += rows)
            out[q] += c * products[p];
        }
      }
    }
  }
  return result;
}
