/** One after another. If only one is not empty, it is returned itself. */
export function joinArrays(parts: readonly Float64Array[]): Float64Array {
  const filled = parts.filter((part) => part.length > 0);
  if (filled.length === 1) return filled[0];
  const joined = new Float64Array(filled.reduce((sum, part) => sum + part.length, 0));
  filled.reduce((offset, part) => (joined.set(part, offset), offset + part.length), 0);
  return joined;
}

/** A loop, since a typed array's `every` is several times slower. */
export function allFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

/** The least and the greatest value. NaN is passed over. */
export function rangeOf(values: ArrayLike<number>): [least: number, most: number] {
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > most) most = values[i];
  }
  return [least, most];
}

/** Σ weights_k · vectors_k. Its size must be given if there may be no vectors. */
export function combination(
  vectors: readonly Float64Array[],
  weights: ArrayLike<number>,
  size = vectors[0].length,
): Float64Array {
  const sum = new Float64Array(size);
  for (let k = 0; k < vectors.length; k++) {
    const [vector, weight] = [vectors[k], weights[k]];
    for (let i = 0; i < size; i++) sum[i] += weight * vector[i];
  }
  return sum;
}
