// Products with K_ij = exp(−|x_i − x_j|²/(2ℓ²)) on a set of nodes, which never hold K.
import type { Kernels } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { productOf } from "../../dense/orthonormal.js";
import { rangeOf } from "../../numerics/arrays.js";

type Product = (x: Float64Array) => Float64Array;
/** The nodes' coordinates along each axis. */
type Axes = readonly Float64Array[];

/** Where the nodes fill much of a tensor grid, K is part of a Kronecker product. */
function onGrid(axes: Axes, length: number, kernels: Kernels): Product | undefined {
  const lines = axes.map((axis) => [...new Set(axis)]);
  const [nodes, size] = [axes[0].length, lines.reduce((product, line) => product * line.length, 1)];
  if (size > 8 * nodes || lines.some((line) => line.length ** 2 > Math.max(2 ** 18, 16 * nodes))) return undefined;
  const place = new Int32Array(nodes);
  for (let k = 2; k >= 0; k--) {
    const index = new Map(lines[k].map((x, i) => [x, i]));
    axes[k].forEach((x, node) => (place[node] = place[node] * index.size + (index.get(x) as number)));
  }
  const factors = lines
    .filter((line) => line.length > 1)
    .map((line) => {
      const entries = line.flatMap((x) => line.map((y) => Math.exp(-0.5 * ((x - y) / length) ** 2)));
      return matrix(line.length, line.length, Float64Array.from(entries));
    });
  return (x) => {
    let grid: Float64Array = new Float64Array(size);
    place.forEach((p, node) => (grid[p] += x[node]));
    // Each product takes the axis that varies fastest, and leaves it varying slowest.
    for (const factor of factors)
      grid = productOf(kernels, matrix(factor.rows, size / factor.rows, grid), true, factor).data;
    return Float64Array.from(place, (p) => grid[p]);
  };
}

/** The lattice's spacing over ℓ, and how many of its points a node reaches along an axis. They leave an error of 1e-13. */
const [SPACING, REACH] = [0.4, 29];

/**
 * Along an axis the kernel is √(2/π)/ℓ ∫ φ(x − t) φ(x′ − t) dt with φ(d) = exp(−d²/ℓ²). The trapezoidal rule in t makes that
 * K = ΦΦᵀ, at a cost in proportion to the nodes. Undefined where the lattice is large, or a sum over pairs is cheaper.
 */
function throughLattice(axes: Axes, length: number): Product | undefined {
  const [nodes, step] = [axes[0].length, SPACING * length];
  const spans = axes.map((axis) => rangeOf(axis));
  const widths = spans.map(([least, most]) => (most > least ? REACH : 1));
  const counts = spans.map(([least, most], k) => Math.round((most - least) / step) + widths[k]);
  const size = counts[0] * counts[1] * counts[2];
  if (size > Math.max(2 ** 20, 16 * nodes) || widths[0] * widths[1] * widths[2] > 4 * nodes) return undefined;
  const corner = new Int32Array(nodes);
  const [alongX, alongY, alongZ] = axes.map((axis, k) => {
    const [weights, stride] = [new Float64Array(nodes * widths[k]).fill(1), [1, counts[0], counts[0] * counts[1]][k]];
    for (let node = 0; node < nodes && widths[k] > 1; node++) {
      const at = (axis[node] - spans[k][0]) / step;
      corner[node] += stride * Math.round(at);
      for (let i = 0; i < REACH; i++) {
        const distance = SPACING * (Math.round(at) + i - (REACH - 1) / 2 - at);
        weights[node * REACH + i] = Math.sqrt(SPACING * Math.sqrt(2 / Math.PI)) * Math.exp(-(distance ** 2));
      }
    }
    return weights;
  });
  const [wide, deep, high] = widths;
  return (x) => {
    const [lattice, y] = [new Float64Array(size), new Float64Array(nodes)];
    for (const spreading of [true, false]) {
      for (let node = 0; node < nodes; node++) {
        for (let k = 0; k < high; k++) {
          for (let j = 0; j < deep; j++) {
            const weight = alongZ[node * high + k] * alongY[node * deep + j] * (spreading ? x[node] : 1);
            const p = corner[node] + counts[0] * (j + counts[1] * k);
            let sum = 0;
            if (spreading) for (let i = 0; i < wide; i++) lattice[p + i] += weight * alongX[node * wide + i];
            else for (let i = 0; i < wide; i++) sum += lattice[p + i] * alongX[node * wide + i];
            y[node] += weight * sum;
          }
        }
      }
    }
    return y;
  };
}

function byPairs([xs, ys, zs]: Axes, length: number): Product {
  return (x) => {
    const y = x.slice();
    for (let i = 0; i < x.length; i++) {
      for (let j = 0; j < i; j++) {
        const exponent = ((xs[i] - xs[j]) ** 2 + (ys[i] - ys[j]) ** 2 + (zs[i] - zs[j]) ** 2) / (2 * length * length);
        if (exponent > 40) continue;
        const entry = Math.exp(-exponent);
        y[i] += entry * x[j];
        y[j] += entry * x[i];
      }
    }
    return y;
  };
}

export function gaussianKernel(vertices: Float64Array, length: number, kernels: Kernels): Product {
  const axes = [0, 1, 2].map((axis) => vertices.filter((_, p) => p % 3 === axis));
  return onGrid(axes, length, kernels) ?? throughLattice(axes, length) ?? byPairs(axes, length);
}
