// Symmetric band matrices in time. Entry (t, t + lag) is at t·width + lag; a factor L keeps L[t + lag, t] there.

/** a ← its Cholesky factor. Returns log|a|, or NaN if a is not positive definite. */
export function factorBand(a: Float64Array, width: number): number {
  const size = a.length / width;
  let logDeterminant = 0;
  for (let t = 0, p = 0; t < size; t++, p += width) {
    if (!(a[p] > 0)) return NaN;
    logDeterminant += Math.log(a[p]);
    const pivot = (a[p] = Math.sqrt(a[p]));
    const reach = Math.min(width, size - t);
    for (let i = 1; i < reach; i++) a[p + i] /= pivot;
    for (let j = 1; j < reach; j++) for (let i = j; i < reach; i++) a[p + j * width + i - j] -= a[p + i] * a[p + j];
  }
  return logDeterminant;
}

/** The inverse within the band, by Takahashi's recurrence, with the entries off the diagonal doubled: its inner product with a band B is then tr(A⁻¹B). */
export function traceWeights(l: Float64Array, width: number, sigma: Float64Array): void {
  const size = l.length / width;
  for (let t = size - 1, p = t * width; t >= 0; t--, p -= width) {
    const reach = Math.min(width, size - t);
    const reciprocal = 1 / l[p];
    for (let i = reach - 1; i >= 0; i--) {
      let sum = i === 0 ? reciprocal : 0;
      for (let k = 1; k < reach; k++) sum -= l[p + k] * sigma[p + Math.min(i, k) * width + Math.abs(i - k)];
      sigma[p + i] = sum * reciprocal;
    }
  }
  for (let p = 0; p < sigma.length; p += width) for (let i = 1; i < width; i++) sigma[p + i] *= 2;
}

/** x ← L⁻¹x for `count` vectors that lie side by side from `offset`, with `stride` from one knot to the next. */
export function forwardBand(
  l: Float64Array,
  width: number,
  x: Float64Array,
  offset: number,
  count: number,
  stride: number,
) {
  const size = l.length / width;
  for (let t = 0, p = offset; t < size; t++, p += stride) {
    const reciprocal = 1 / l[t * width];
    for (let r = 0; r < count; r++) x[p + r] *= reciprocal;
    for (let i = 1; i < Math.min(width, size - t); i++) {
      const entry = l[t * width + i];
      for (let r = 0; r < count; r++) x[p + i * stride + r] -= entry * x[p + r];
    }
  }
}

/** x ← L⁻ᵀx, with x as for `forwardBand`. */
export function backwardBand(
  l: Float64Array,
  width: number,
  x: Float64Array,
  offset: number,
  count: number,
  stride: number,
) {
  const size = l.length / width;
  for (let t = size - 1, p = offset + t * stride; t >= 0; t--, p -= stride) {
    for (let i = 1; i < Math.min(width, size - t); i++) {
      const entry = l[t * width + i];
      for (let r = 0; r < count; r++) x[p + r] -= entry * x[p + i * stride + r];
    }
    for (let r = 0; r < count; r++) x[p + r] /= l[t * width];
  }
}

/** sum ← Σ_k weights[k]·bands[k] */
export function combineBands(bands: readonly Float64Array[], weights: readonly number[], sum: Float64Array): void {
  sum.fill(0);
  for (let k = 0; k < bands.length; k++) {
    const [band, weight] = [bands[k], weights[k]];
    for (let p = 0; p < sum.length; p++) sum[p] += weight * band[p];
  }
}

/** With a `sign` of −1, the entries below the diagonal are minus those above. */
export function bandRowSums(band: Float64Array, width: number, sign = 1): Float64Array {
  const sums = new Float64Array(band.length / width);
  band.forEach((value, p) => {
    const [t, lag] = [Math.floor(p / width), p % width];
    sums[t] += value;
    if (lag > 0 && t + lag < sums.length) sums[t + lag] += sign * value;
  });
  return sums;
}
