/** Readings with Gaussian errors of mean 0, whose covariance is CCᵀ. */
export interface NoiseModel {
  readonly data: Float64Array;
  /** C's diagonal. */
  readonly sd: Float64Array;
  /** For correlated errors: the lower triangular C, in a square by columns. */
  readonly root?: Float64Array;
}

/** C⁻¹x, for the first entries of x. */
export function whitened({ sd, root }: NoiseModel, x: Float64Array): Float64Array {
  const [y, count] = [x.slice(0, sd.length), sd.length];
  for (let j = 0; j < count; j++) {
    y[j] /= sd[j];
    for (let i = j + 1; root && i < count; i++) y[i] -= root[i + j * count] * y[j];
  }
  return y;
}

/** C⁻ᵀx */
export function whitenedTransposed({ sd, root }: NoiseModel, x: Float64Array): Float64Array {
  const [y, count] = [x.slice(), sd.length];
  for (let j = count - 1; j >= 0; j--) {
    for (let i = j + 1; root && i < count; i++) y[j] -= root[i + j * count] * y[i];
    y[j] /= sd[j];
  }
  return y;
}

/** C⁻¹(predicted − data), over the first of the predictions. */
export const residualOf = (noise: NoiseModel, predicted: Float64Array): Float64Array =>
  whitened(
    noise,
    noise.data.map((value, i) => predicted[i] - value),
  );

/** Φ, which is half the residual's square. */
export function misfitOf(noise: NoiseModel, predicted: Float64Array): number {
  const { data, sd, root } = noise;
  if (root) return residualOf(noise, predicted).reduce((sum, value) => sum + value ** 2, 0) / 2;
  let sum = 0;
  for (let i = 0; i < data.length; i++) sum += ((predicted[i] - data[i]) / sd[i]) ** 2;
  return sum / 2;
}
