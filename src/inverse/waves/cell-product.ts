/** Entries of the reference cell's matrices are of order 1, or else rounding. */
const ROUNDING = 1e-11;

/**
 * One small sparse matrix times a column for each cell, into y from `start` on. Vectors hold row after row, so that the
 * inner loop runs over all cells with up to four of a row's entries in registers.
 */
export function cellProduct(rows: readonly (readonly number[])[], cells: number, start = 0) {
  const [places, entries]: number[][] = [[], []];
  rows.forEach((row, i) => {
    const kept = row.flatMap((value, j) => (Math.abs(value) > ROUNDING ? [j] : []));
    for (let first = 0; first === 0 || first < kept.length; first += 4) {
      places.push(start + i * cells, first);
      for (let k = first; k < first + 4; k++) {
        places.push((kept[k] ?? 0) * cells);
        entries.push(row[kept[k]] ?? 0);
      }
    }
  });
  const [place, entry] = [Int32Array.from(places), Float64Array.from(entries)];
  return (x: Float64Array, y: Float64Array): void => multiply(place, entry, cells, x, y);
}

function multiply(place: Int32Array, entry: Float64Array, cells: number, x: Float64Array, y: Float64Array): void {
  for (let p = 0, q = 0; p < place.length; p += 6, q += 4) {
    const to = place[p];
    const i = place[p + 2];
    const j = place[p + 3];
    const k = place[p + 4];
    const l = place[p + 5];
    const a = entry[q];
    const b = entry[q + 1];
    const c = entry[q + 2];
    const d = entry[q + 3];
    if (place[p + 1] === 0) {
      if (c === 0) for (let n = 0; n < cells; n++) y[to + n] = a * x[i + n] + b * x[j + n];
      else for (let n = 0; n < cells; n++) y[to + n] = a * x[i + n] + b * x[j + n] + c * x[k + n] + d * x[l + n];
    } else if (c === 0) for (let n = 0; n < cells; n++) y[to + n] += a * x[i + n] + b * x[j + n];
    else for (let n = 0; n < cells; n++) y[to + n] += a * x[i + n] + b * x[j + n] + c * x[k + n] + d * x[l + n];
  }
}
