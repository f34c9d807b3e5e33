import type { Kernels } from "../../dense/kernels.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import type { Interpolation } from "../../mesh/interpolation.js";
import { joinArrays } from "../../numerics/arrays.js";
import { residualOf, type NoiseModel } from "../../numerics/noise-model.js";
import { addRun } from "../../sparse/solve.js";

/** Of one species, at one time. */
export interface Readings {
  /** Where the species starts in a state. */
  readonly offset: number;
  readonly places: Interpolation;
  readonly noise: NoiseModel;
}

/** What the readings see of a prediction, in units of their noise. */
export interface Seen {
  /** y − Hm */
  readonly innovation: Float64Array;
  /** (HL)ᵀ */
  readonly root: Matrix;
}

/** A block's vectors at the points. */
function sampled({ offset, places: { width, nodes, weights } }: Readings, block: Matrix): Float64Array {
  const { rows, data, stride } = block;
  const values = new Float64Array((rows * nodes.length) / width);
  for (let p = 0; p < nodes.length; p++)
    addRun(weights[p], data, block.offset + (offset + nodes[p]) * stride, values, Math.floor(p / width) * rows, rows);
  return values;
}

export function seenBy(kernels: Kernels, all: readonly Readings[], mean: Float64Array, root: Matrix): Seen {
  const { rows } = root;
  const innovations = all.map((readings) => {
    const predicted = sampled(readings, matrix(1, mean.length, mean));
    return residualOf(readings.noise, predicted).map((value) => -value);
  });
  const roots = all.map((readings) => {
    const { sd, root: correlated } = readings.noise;
    const values = sampled(readings, root);
    if (correlated && rows > 0)
      kernels.trsm(matrix(sd.length, sd.length, correlated), true, matrix(rows, sd.length, values));
    else for (let i = 0; i < sd.length; i++) for (let p = i * rows; p < (i + 1) * rows; p++) values[p] /= sd[i];
    return values;
  });
  const innovation = joinArrays(innovations);
  return { innovation, root: matrix(rows, innovation.length, joinArrays(roots)) };
}
