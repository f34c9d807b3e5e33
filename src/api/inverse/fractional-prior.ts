import type { KernelChoice } from "../../dense/kernels.js";
import { transposed, type Matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { unitDeviation } from "../../fields/matern.js";
import { transferredRoot } from "../../inverse/matrix-transfer.js";
import type { Prior } from "../../inverse/problem.js";
import { elementsOf } from "../../mesh/assembly.js";
import { simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { short } from "../../words.js";
import { positive, requireKnown } from "../arguments.js";

export interface FractionalPriorOptions {
  readonly mesh: SimplexMesh;
  /** s, above half the mesh's dimension. */
  readonly power: number;
  /** α, by default 1. */
  readonly alpha?: number;
  readonly kernels?: KernelChoice;
}

/** Its root is square. */
export interface FractionalPrior extends Prior {
  applyRoot(z: ArrayLike<number>): Float64Array;
  applyRootTransposed(x: ArrayLike<number>): Float64Array;
  variances(): Float64Array;
}

const MOST_NODES = 2000;

/** aᵀx */
function timesTransposed({ data, rows }: Matrix, x: ArrayLike<number>): Float64Array {
  if (x?.length !== rows) throw new InputError(`The vector must hold ${rows} numbers, not ${x?.length ?? "none"}.`);
  const y = new Float64Array(rows);
  for (let j = 0, p = 0; j < rows; j++) {
    let sum = 0;
    for (let i = 0; i < rows; i++) sum += data[p++] * x[i];
    y[j] = sum;
  }
  return y;
}

/** The Gaussian with the covariance α⁻¹(I − Δ)^−s and no flux at the boundary, exactly, from a small mesh's eigenbasis. */
export function fractionalPrior(options: FractionalPriorOptions): FractionalPrior {
  requireKnown(options, "mesh power alpha kernels");
  const mesh = simplicesOf(options?.mesh);
  const [power, alpha] = [positive("power", options.power), positive("alpha", options.alpha ?? 1)];
  const [{ nodes, dimension }, smoothness] = [mesh, power - mesh.dimension / 2];
  if (smoothness <= 0)
    throw new InputError(
      `power must be above ${dimension / 2}, half the mesh's dimension, or the variance grows without bound as the mesh is refined.`,
    );
  if (nodes > MOST_NODES) {
    const [range, sigma] = [Math.sqrt(8 * smoothness), unitDeviation(smoothness, dimension) / Math.sqrt(alpha)];
    throw new InputError(
      `fractionalPrior is dense, so it takes ${MOST_NODES} nodes at most, not ${nodes}. The same prior, with a rational power, is maternField({ mesh, smoothness: ${short(smoothness, 6)}, range: ${short(range, 6)}, sigma: ${short(sigma, 6)}, mass: "consistent" }).`,
    );
  }
  const rows = transferredRoot(elementsOf(mesh), power, alpha, selectKernels(options.kernels));
  const columns = transposed(rows);
  return {
    size: nodes,
    fieldMesh: options.mesh,
    applyRoot: (z) => timesTransposed(rows, z),
    applyRootTransposed: (x) => timesTransposed(columns, x),
    variances: () =>
      new Float64Array(nodes).map((_, i) =>
        rows.data.subarray(i * nodes, (i + 1) * nodes).reduce((sum, value) => sum + value * value, 0),
      ),
  };
}
