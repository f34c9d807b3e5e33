// Noise on two unrelated meshes, as a sum of independent blocks. Where two cells with n corners overlap, their 2n basis
// functions span the n linear functions. So their Gram matrix, summed over the overlap's simplices, has a root of n
// columns, however many simplices there are. What the other mesh leaves uncovered of a cell is a block of its own.
import { InputError } from "../../errors.js";
import type { Simplices } from "../../mesh/simplices.js";
import { forEachPiece, type Overlaps } from "../../mesh/supermesh.js";
import { unitMass } from "../../fields/element-noise.js";
import type { NoisePair } from "./noise-pair.js";

/** Blocks of `width` rows and n columns. A row belongs to a node, and the coarse nodes are counted after the fine. */
interface Blocks {
  readonly width: number;
  readonly nodes: Int32Array;
  readonly roots: Float64Array;
}

/** The share of a cell's measure that counts as nothing. */
const NEGLIGIBLE = 1e-13;

/**
 * Cholesky with diagonal pivoting, which uses up `gram` and writes n columns by rows. No entry of a column exceeds its
 * pivot, and holding rounding errors to that keeps a sliver's root stable.
 */
function writeRoot(gram: Float64Array, width: number, n: number, floor: number, root: Float64Array): void {
  for (let k = 0; k < n; k++) {
    let pivot = 0;
    for (let i = 1; i < width; i++) if (gram[i * width + i] > gram[pivot * width + pivot]) pivot = i;
    if (!(gram[pivot * width + pivot] > floor)) return;
    const top = Math.sqrt(gram[pivot * width + pivot]);
    for (let i = 0; i < width; i++) root[i * n + k] = Math.max(-top, Math.min(top, gram[i * width + pivot] / top));
    for (let i = 0; i < width; i++)
      for (let j = 0; j < width; j++) gram[i * width + j] -= root[i * n + k] * root[j * n + k];
  }
}

/** On a simplex, ∫ fg = measure·(Σ f_k g_k + Σ f_k Σ g_k)/(n(n + 1)) for linear f and g with these values at the corners. */
function addPiece(gram: Float64Array, n: number, measure: number, corners: Float64Array, sums: Float64Array): void {
  const [width, scale] = [2 * n, measure / (n * (n + 1))];
  for (let i = 0; i < width; i++) {
    sums[i] = 0;
    for (let p = 0; p < n * width; p += width) sums[i] += corners[p + i];
    for (let j = 0; j <= i; j++) {
      let product = sums[i] * sums[j];
      for (let p = 0; p < n * width; p += width) product += corners[p + i] * corners[p + j];
      gram[j * width + i] = gram[i * width + j] += scale * product;
    }
  }
}

/** The blocks of the overlaps, and for each mesh the n×n mass that they leave in each cell. */
function sharedBlocks(meshes: readonly [Simplices, Simplices], { first, second }: Overlaps) {
  const n = meshes[0].dimension + 1;
  const width = 2 * n;
  const [nodes, roots] = [new Int32Array(first.length * width), new Float64Array(first.length * width * n)];
  const left = meshes.map(({ measure }) =>
    new Float64Array(measure.length * n * n).map(
      (_, p) => measure[Math.floor(p / (n * n))] * unitMass(n, Math.floor(p / n) % n, p % n),
    ),
  );
  const [gram, sums] = [new Float64Array(width * width), new Float64Array(width)];
  let block = 0;
  function close(): void {
    for (let side = 0; side < 2; side++) {
      const c = side ? second[block] : first[block];
      for (let i = 0; i < n; i++) {
        nodes[block * width + side * n + i] = side * meshes[0].nodes + meshes[side].cells[c * n + i];
        for (let j = 0; j < n; j++) left[side][(c * n + i) * n + j] -= gram[(side * n + i) * width + side * n + j];
      }
    }
    writeRoot(gram, width, n, 0, roots.subarray(block++ * width * n));
    gram.fill(0);
  }
  forEachPiece(...meshes, (a, b, measure, corners) => {
    if (a !== first[block] || b !== second[block]) close();
    addPiece(gram, n, measure, corners, sums);
  });
  if (first.length > 0) close();
  return { shared: { width, nodes, roots }, left };
}

function uncoveredBlocks({ dimension, cells, measure }: Simplices, left: Float64Array, firstNode: number): Blocks {
  const n = dimension + 1;
  const open: number[] = [];
  measure.forEach((size, c) => {
    const uncovered = left.subarray(c * n * n, (c + 1) * n * n).reduce((a, b) => a + b);
    if (uncovered < -1e-4 * size)
      throw new InputError(
        "Some cells of one mesh overlap each other. Look for cells that are repeated or folded over.",
      );
    if (uncovered > NEGLIGIBLE * size) open.push(c);
  });
  const [nodes, roots] = [new Int32Array(open.length * n), new Float64Array(open.length * n * n)];
  open.forEach((c, block) => {
    for (let i = 0; i < n; i++) nodes[block * n + i] = firstNode + cells[c * n + i];
    writeRoot(left.subarray(c * n * n), n, n, 0, roots.subarray(block * n * n));
  });
  return { width: n, nodes, roots };
}

/** noise += Hz */
function addColoured({ width, nodes, roots }: Blocks, n: number, z: Float64Array, noise: Float64Array): void {
  for (let row = 0, first = 0; row < nodes.length; first += n) {
    for (const end = row + width; row < end; row++) {
      let sum = 0;
      for (let k = 0; k < n; k++) sum += roots[row * n + k] * z[first + k];
      noise[nodes[row]] += sum;
    }
  }
}

/** `overlaps` are those of the fine mesh with the coarse one. The two need not cover the same region. */
export function supermeshPair(fine: Simplices, coarse: Simplices, overlaps: Overlaps): NoisePair {
  const n = fine.dimension + 1;
  const { shared, left } = sharedBlocks([fine, coarse], overlaps);
  const all = [shared, uncoveredBlocks(fine, left[0], 0), uncoveredBlocks(coarse, left[1], fine.nodes)];
  const columnsOf = ({ width, nodes }: Blocks) => (nodes.length / width) * n;
  return {
    draw(random) {
      const noise = new Float64Array(fine.nodes + coarse.nodes);
      for (const blocks of all) addColoured(blocks, n, random.normals(columnsOf(blocks)), noise);
      return [noise.slice(0, fine.nodes), noise.slice(fine.nodes)];
    },
    cross(v) {
      const [z, product] = [new Float64Array(columnsOf(shared)), new Float64Array(fine.nodes + coarse.nodes)];
      for (let first = 0; first < z.length; first += n) {
        for (let row = 2 * first + n; row < 2 * (first + n); row++)
          for (let k = 0; k < n; k++) z[first + k] += shared.roots[row * n + k] * v[shared.nodes[row] - fine.nodes];
      }
      addColoured(shared, n, z, product);
      return product.slice(0, fine.nodes);
    },
  };
}
