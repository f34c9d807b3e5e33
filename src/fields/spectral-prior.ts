import type { Eigensystem, Kernels } from "../dense/kernels.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import type { Vector } from "../numerics/small-matrix.js";
import { entryColumns, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { backwardBand, forwardBand } from "./band.js";
import { ModeBand } from "./mode-band.js";
import { swapAxes, wholeField, type PriorAlgebra } from "./prior-algebra.js";
import { stiffnessWith, type Space } from "./space.js";
import type { Spde } from "./spde.js";

const spectra = new WeakMap<Space, Eigensystem>();

/** The solutions of G v = λ C v, scaled so that VᵀC V = I. They serve every hyperparameter and every time axis. */
export function spectrumOf(space: Space, kernels: Kernels): Eigensystem {
  let spectrum = spectra.get(space);
  if (!spectrum) {
    const { nodes, mass, stiffness } = space;
    const scale = mass.map((value) => 1 / Math.sqrt(value));
    const dense = matrix(nodes, nodes);
    entryColumns(stiffness).forEach((j, p) => {
      dense.data[stiffness.row[p] + j * nodes] = stiffness.value[p] * scale[stiffness.row[p]] * scale[j];
    });
    const { values, vectors: found } = kernels.eigen(dense);
    // Shared memory reaches other threads without a copy.
    const vectors = matrix(nodes, nodes, new Float64Array(new SharedArrayBuffer(8 * nodes * nodes)));
    for (let p = 0; p < vectors.data.length; p++) vectors.data[p] = found.data[p] * scale[p % nodes];
    spectra.set(space, (spectrum = { values, vectors }));
    // A constant has no gradient, so the least eigenvalue is exactly 0, whatever rounding made of it.
    values.forEach((value, i) => (values[i] = i === 0 ? 0 : Math.max(0, value)));
  }
  return spectrum;
}

export const hasSpectrum = (space: Space): boolean => spectra.has(space);

/** The spectrum of an anisotropic field, which changes with the weights of its G. */
export const stretchedSpectrum = (space: Space, kernels: Kernels, weights: Vector): Eigensystem =>
  spectrumOf({ ...space, stiffness: { ...space.stiffness, value: stiffnessWith(space, weights) } }, kernels);

/** vᵀGv for the G with these entries, which is how v's eigenvalue changes along them. */
function quadraticForm({ columnStart, row }: SparseMatrix, entries: Float64Array, v: Float64Array): number {
  let sum = 0;
  for (let j = 0; j < v.length; j++)
    for (let p = columnStart[j]; p < columnStart[j + 1]; p++) sum += entries[p] * v[row[p]] * v[j];
  return sum;
}

/** In the basis V, Q is one band matrix in time for each eigenvalue. A rank takes as many of them as it has nodes. */
export function spectralPrior(
  spde: Spde,
  kernels: Kernels,
  share = wholeField(spde.space.nodes),
  { values, vectors: basis } = spectrumOf(spde.space, kernels),
): PriorAlgebra {
  const { nodes, mass } = spde.space;
  const { knots } = spde.axis;
  const band = new ModeBand(spde);

  /** Vᵀg for each vector and knot, so that the numbers of one mode lie together, knot after knot. */
  function toModes({ data, rows, columns }: Matrix): Matrix {
    const byNode = matrix((rows * columns) / nodes, nodes, swapAxes(data, columns / nodes, nodes, rows));
    const modes = matrix(byNode.rows, nodes);
    if (modes.rows > 0) kernels.gemm(1, byNode, false, basis, false, 0, modes);
    return modes;
  }

  return {
    evaluate(scales, vectors) {
      const { rows, columns } = vectors;
      const { from, to } = share.ownNodes;
      const modes = share.byNode(swapAxes(toModes(vectors).data, nodes, columns / nodes, rows), rows);
      const changes = scales.tensor?.slopes.map((weights) => stiffnessWith(spde.space, weights)) ?? [];
      const sums = [0, 0, 0, 0, ...changes.map(() => 0)];
      for (let mode = from; mode < to; mode++) {
        sums[0] += knots * Math.log(mass[mode]);
        const slope = band.addTerms(scales, values[mode], 1, sums);
        const vector = basis.data.subarray(mode * nodes, (mode + 1) * nodes);
        changes.forEach((entries, k) => (sums[4 + k] += slope * quadraticForm(spde.space.stiffness, entries, vector)));
        forwardBand(band.factor, band.width, modes, (mode - from) * rows, rows, (to - from) * rows);
      }
      const gram = matrix(rows, rows);
      const whitened = matrix(rows, knots * (to - from), modes);
      if (modes.length > 0) kernels.gemm(1, whitened, false, whitened, true, 0, gram);
      return { logDeterminant: sums[0], slopes: sums.slice(1), gram };
    },

    colour(scales, noise) {
      // The noise goes into the basis and back, so that a draw does not depend on the signs of the eigenvectors, nor
      // on which ones were picked for a repeated eigenvalue.
      const weighted = noise.map((value, p) => value * Math.sqrt(mass[p % nodes]));
      const modes = toModes(matrix(1, weighted.length, weighted));
      for (let mode = 0; mode < nodes; mode++) {
        if (Number.isNaN(band.factorise(scales, values[mode]))) return undefined;
        backwardBand(band.factor, band.width, modes.data, mode * knots, 1, 1);
      }
      kernels.gemm(1, basis, false, modes, true, 0, matrix(nodes, knots, weighted));
      return weighted;
    },
  };
}
