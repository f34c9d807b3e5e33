import type { Eigensystem, Kernels } from "../dense/kernels.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import { backwardBand, combineBands, factorBand, forwardBand, traceWeights } from "./band.js";
import { spatialOrder } from "./models.js";
import type { PriorAlgebra } from "./prior-algebra.js";
import type { Scales } from "./scales.js";
import type { Space, Spde } from "./spde.js";

const spectra = new WeakMap<Space, Eigensystem>();

/** The solutions of G v = λ C v, scaled so that VᵀC V = I. They serve every hyperparameter and every time axis. */
function spectrumOf(space: Space, kernels: Kernels): Eigensystem {
  let spectrum = spectra.get(space);
  if (!spectrum) {
    const { nodes, mass, stiffness } = space;
    const scale = mass.map((value) => 1 / Math.sqrt(value));
    const dense = matrix(nodes, nodes);
    entryColumns(stiffness).forEach((j, p) => {
      dense.data[stiffness.row[p] + j * nodes] = stiffness.value[p] * scale[stiffness.row[p]] * scale[j];
    });
    spectra.set(space, (spectrum = kernels.eigen(dense)));
    const { values, vectors } = spectrum;
    for (let p = 0; p < vectors.data.length; p++) vectors.data[p] *= scale[p % nodes];
    // A constant has no gradient, so the least eigenvalue is exactly 0, whatever rounding made of it.
    values.forEach((value, i) => (values[i] = i === 0 ? 0 : Math.max(0, value)));
  }
  return spectrum;
}

export const hasSpectrum = (space: Space): boolean => spectra.has(space);

/**
 * In the basis V, each K_m is diagonal, so Q falls apart into one band matrix in time for each eigenvalue:
 * Σ_k γe²γt^k (γs² + λ)^m(k) J_k.
 */
export function spectralPrior({ orders, space, axis, bands }: Spde, kernels: Kernels): PriorAlgebra {
  const { nodes, mass } = space;
  const { knots } = axis;
  const { values, vectors: basis } = spectrumOf(space, kernels);
  const width = orders.time + 1;
  const [band, sigma] = [new Float64Array(knots * width), new Float64Array(knots * width)];
  const logMass = mass.reduce((sum, value) => sum + Math.log(value), 0);

  function factorMode(scales: Scales, mode: number): { weights: number[]; logDeterminant: number } {
    const weights = scales.terms.map(
      ({ value }, k) => value * (scales.space.value + values[mode]) ** spatialOrder(orders, k),
    );
    combineBands(bands, weights, band);
    return { weights, logDeterminant: factorBand(band, width) };
  }

  /** Vᵀg for each vector and knot, so that the numbers of one mode lie together, knot after knot. */
  function toModes({ data, offset, rows, stride }: Matrix): Matrix {
    const byNode = matrix(rows * knots, nodes);
    for (let t = 0; t < knots; t++) {
      for (let i = 0; i < nodes; i++) {
        for (let r = 0; r < rows; r++)
          byNode.data[(i * knots + t) * rows + r] = data[offset + (t * nodes + i) * stride + r];
      }
    }
    const modes = matrix(rows * knots, nodes);
    if (rows > 0) kernels.gemm(1, byNode, false, basis, false, 0, modes);
    return modes;
  }

  return {
    evaluate(scales, vectors) {
      const { rows } = vectors;
      const modes = toModes(vectors);
      let logDeterminant = knots * logMass;
      const slopes = [0, 0, 0];
      for (let mode = 0; mode < nodes; mode++) {
        const factored = factorMode(scales, mode);
        if (Number.isNaN(factored.logDeterminant)) return undefined;
        logDeterminant += factored.logDeterminant;
        traceWeights(band, width, sigma);
        const share = scales.space.value / (scales.space.value + values[mode]);
        scales.terms.forEach((term, k) => {
          const trace = factored.weights[k] * dotProduct(sigma, bands[k]);
          const spatial = spatialOrder(orders, k) * share;
          for (let i = 0; i < 3; i++) slopes[i] += trace * (term.slopes[i] + spatial * scales.space.slopes[i]);
        });
        forwardBand(band, width, modes.data, mode * knots * rows, rows, rows);
      }
      const gram = matrix(rows, rows);
      const whitened = matrix(rows, knots * nodes, modes.data);
      if (rows > 0) kernels.gemm(1, whitened, false, whitened, true, 0, gram);
      return { logDeterminant, slopes, gram };
    },

    colour(scales, noise) {
      // The noise goes into the basis and back, so that a draw does not depend on the signs of the eigenvectors, nor
      // on which ones were picked for a repeated eigenvalue.
      const weighted = noise.map((value, p) => value * Math.sqrt(mass[p % nodes]));
      const modes = toModes(matrix(1, weighted.length, weighted));
      for (let mode = 0; mode < nodes; mode++) {
        if (Number.isNaN(factorMode(scales, mode).logDeterminant)) return undefined;
        backwardBand(band, width, modes.data, mode * knots, 1, 1);
      }
      kernels.gemm(1, basis, false, modes, true, 0, matrix(nodes, knots, weighted));
      return weighted;
    },
  };
}
