/** The variance that is wanted of the sum, or the cost that may be spent on it. */
export type Goal = { readonly variance: number } | { readonly budget: number };

/** A budget of just 100 samples must not buy 99.999… of them. */
const ROUNDING = 1e-14;

/**
 * Samples in proportion to √(V/C), which gives the least Σ V/N for its cost Σ N·C. They are rounded so that the goal
 * holds, but each level has at least one.
 */
export function allocate(variances: readonly number[], costs: readonly number[], goal: Goal): number[] {
  const sum = variances.reduce((total, variance, l) => total + Math.sqrt(variance * costs[l]), 0);
  return variances.map((variance, l) => {
    const share = Math.sqrt(variance / costs[l]);
    const samples =
      "budget" in goal
        ? Math.floor((goal.budget * share * (1 + ROUNDING)) / sum)
        : Math.ceil((sum * share) / goal.variance);
    return samples >= 1 ? samples : 1;
  });
}
