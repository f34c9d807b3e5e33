/** One after another. If only one is not empty, it is returned itself. */
export function joinArrays(parts: readonly Float64Array[]): Float64Array {
  const filled = parts.filter((part) => part.length > 0);
  if (filled.length === 1) return filled[0];
  const joined = new Float64Array(filled.reduce((sum, part) => sum + part.length, 0));
  filled.reduce((offset, part) => (joined.set(part, offset), offset + part.length), 0);
  return joined;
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
