/**
 * What a chain has visited, in bounded memory: the moments of consecutive batches of rows. When all batches are full,
 * neighbours merge. The last batch may be partly filled.
 */
export interface Trace {
  readonly width: number;
  rows: number;
  /** The rows in a full batch. */
  batch: number;
  /** By batch, and within it by column. */
  readonly means: Float64Array;
  /** Sums of squared deviations from those means. */
  readonly squares: Float64Array;
}

/** Wide rows get fewer batches. */
export function emptyTrace(width: number, batches = width <= 256 ? 256 : 32): Trace {
  return {
    width,
    rows: 0,
    batch: 1,
    means: new Float64Array(batches * width),
    squares: new Float64Array(batches * width),
  };
}

function mergeNeighbours(trace: Trace): void {
  const { width, batch, means, squares } = trace;
  const half = means.length / 2;
  for (let to = 0; to < half; to++) {
    const from = 2 * to - (to % width);
    const gap = means[from + width] - means[from];
    squares[to] = squares[from] + squares[from + width] + (gap * gap * batch) / 2;
    means[to] = means[from] + gap / 2;
  }
  means.fill(0, half);
  squares.fill(0, half);
  trace.batch *= 2;
}

/** Adds rows one by one, so that the trace does not depend on how they were grouped. */
export function record(trace: Trace, rows: Float64Array): void {
  const { width, means, squares } = trace;
  for (let from = 0; from < rows.length; from += width) {
    if (trace.rows * width === trace.batch * means.length) mergeNeighbours(trace);
    const at = Math.floor(trace.rows / trace.batch) * width;
    const count = (trace.rows++ % trace.batch) + 1;
    for (let k = 0; k < width; k++) {
      const gap = rows[from + k] - means[at + k];
      means[at + k] += gap / count;
      squares[at + k] += gap * (rows[from + k] - means[at + k]);
    }
  }
}

/** The mean and the variance of a column over the rows from one batch's start to another's, or to the end. */
export function momentsOf(trace: Trace, column: number, from = 0, to = Infinity): { mean: number; variance: number } {
  const { width, rows, batch, means, squares } = trace;
  let [count, mean, sum] = [0, 0, 0];
  for (let b = from; b < to && b * batch < rows; b++) {
    const [more, gap] = [Math.min(batch, rows - b * batch), means[b * width + column] - mean];
    sum += squares[b * width + column] + (gap * gap * count * more) / (count + more);
    count += more;
    mean += gap * (more / count);
  }
  return { mean, variance: sum / (count - 1) };
}
