/** How much arithmetic on padding zeros is worth one front less, in floating-point operations. */
export interface Relaxation {
  /** The fixed cost of a front. */
  readonly perFront: number;
  /** The cost of passing one entry of its update on to its parent. */
  readonly perEntry: number;
}

export const DEFAULT_RELAXATION: Relaxation = { perFront: 6000, perEntry: 40 };

/** The operations that eliminate `width` columns with `below` rows under them. */
export const frontOperations = (width: number, below: number): number =>
  width * (below * (below + width + 1) + ((width + 1) * (2 * width + 1)) / 6);

/**
 * Groups the first `columns` columns of the postorder into supernodes, and returns each one's last column. A child
 * joins its parent while the work on padding stays below the cost of the front that this saves.
 */
export function amalgamate(
  parent: Int32Array,
  order: Int32Array,
  below: Int32Array,
  columns: number,
  { perFront, perEntry }: Relaxation,
): Int32Array {
  const width = new Int32Array(columns).fill(1);
  const useful = new Float64Array(columns);
  const last = new Int32Array(columns);
  const firstChild = new Int32Array(columns).fill(-1);
  const sibling = new Int32Array(columns);
  const children: number[] = [];
  for (let step = 0; step < columns; step++) {
    const j = order[step];
    last[j] = j;
    useful[j] = frontOperations(1, below[j]);
    children.length = 0;
    for (let c = firstChild[j]; c >= 0; c = sibling[c]) children.push(c);
    if (children.length > 1) children.sort((a, b) => below[b] - below[a]);
    for (const c of children) {
      const padding = frontOperations(width[c] + width[j], below[j]) - useful[c] - useful[j];
      const exact = below[c] === width[j] + below[j];
      if (!exact && padding > perFront + (perEntry * below[c] * below[c]) / 2) continue;
      width[j] += width[c];
      useful[j] += useful[c];
      last[c] = j;
    }
    if (parent[j] >= 0 && parent[j] < columns) {
      sibling[j] = firstChild[parent[j]];
      firstChild[parent[j]] = j;
    }
  }
  for (let j = columns - 1; j >= 0; j--) last[j] = last[last[j]];
  return last;
}
