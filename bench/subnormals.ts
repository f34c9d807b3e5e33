import type { Kernels } from "../src/dense/kernels.js";
import { matrix } from "../src/dense/matrix.js";
import { uniforms } from "../src/numerics/random.js";
import { allocateFactor, factorise } from "../src/sparse/factor.js";
import { analyseCheapest } from "../src/sparse/ordering.js";
import { selectedInverse } from "../src/sparse/selected-inverse.js";
import { entryColumns } from "../src/sparse/sparse-matrix.js";
import { Workspace } from "../src/sparse/workspace.js";
import { precisionPlusIdentity } from "./matrices.js";
import { jitteredPlate } from "./meshes.js";
import { figure, percent, printColumns, race, seconds } from "./timing.js";

const N = 400;
const LEAST_NORMAL = 2 ** -1022;

/** The same work on ordinary numbers, and on numbers that are subnormal or whose products are. */
export async function benchSubnormals(all: readonly Kernels[]): Promise<void> {
  const lots = uniforms({ seed: 1, purpose: 0, draw: 0 }, N * N);
  const [ordinary, small, subnormal] = [1, 1e-157, 1e-312].map((size) =>
    matrix(
      N,
      N,
      lots.map((lot) => size * lot),
    ),
  );
  const q = precisionPlusIdentity("matern", jitteredPlate(300, 300), 1, { rangeSpace: 50, rangeTime: 1, sigma: 1 });
  const column = entryColumns(q);
  // With weaker couplings, the factor's entries decay through the subnormal numbers within the mesh.
  const decaying = q.value.map((value, e) => (q.row[e] === column[e] ? value : 1e-6 * value));
  const factor = allocateFactor(analyseCheapest({ size: q.size, row: q.row, column }));
  const [c, inverse] = [matrix(N, N), new Float64Array(q.value.length)];

  const columns: Record<string, Record<string, string>> = {};
  for (const kernels of all) {
    const workspace = new Workspace(kernels);
    const invert = () => seconds(() => selectedInverse(factor, inverse, workspace));
    const times = await race(7, {
      product: () => seconds(() => kernels.gemm(1, ordinary, false, ordinary, true, 0, c)),
      operand: () => seconds(() => kernels.gemm(1, subnormal, false, ordinary, true, 0, c)),
      result: () => seconds(() => kernels.gemm(1, small, false, small, true, 0, c)),
      factor: () => seconds(() => factorise(factor, q.value, workspace)),
      inverse: invert,
      decayingFactor: () => seconds(() => factorise(factor, decaying, workspace)),
      decayingInverse: invert,
    });
    columns[kernels.name] = {
      "product of subnormal numbers": figure(times.operand / times.product),
      "product with subnormal results": figure(times.result / times.product),
      "decaying factor": figure(times.decayingFactor / times.factor),
      "its selected inverse": figure(times.decayingInverse / times.inverse),
    };
  }
  const shareBelow = (limit: number) =>
    factor.chunks[0].reduce((count, x) => count + Number(x !== 0 && Math.abs(x) < limit), 0) / factor.analysis.nonzeros;
  printColumns(
    `Time over that for ordinary numbers. Of the decaying factor's entries ${percent(shareBelow(LEAST_NORMAL))} are ` +
      `subnormal, and ${percent(shareBelow(Math.sqrt(LEAST_NORMAL)))} have subnormal squares`,
    columns,
  );
}
