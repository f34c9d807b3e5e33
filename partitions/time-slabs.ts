/** The knots `from` to `to − 1`. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** `count` items in runs of like length. The first run is never empty. */
export const evenSpans = (count: number, runs: number): Span[] =>
  Array.from({ length: runs }, (_, k) => ({
    from: Math.ceil((k * count) / runs),
    to: Math.ceil(((k + 1) * count) / runs),
  }));

/** The most slabs that fit into a span with `gap` knots between neighbours. */
export const mostSlabs = ({ from, to }: Span, gap: number): number => Math.floor((to - from + gap) / (1 + gap));

/**
 * Cuts a span into one slab for each weight, with lengths in their proportion and at least 1, and with `gap` knots
 * left between neighbours as their separator.
 */
export function timeSlabs(span: Span, weights: readonly number[], gap: number): Span[] {
  if (weights.length > mostSlabs(span, gap)) throw new RangeError("More slabs were asked for than the knots allow.");
  const spare = span.to - span.from - weights.length * (1 + gap) + gap;
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  let reached = 0;
  let from = span.from;
  return weights.map((weight, i) => {
    reached += weight;
    const slab = { from, to: span.from + i * (1 + gap) + 1 + Math.round((spare * reached) / total) };
    from = slab.to + gap;
    return slab;
  });
}
