import type { FilterState } from "../../../inverse/kalman/filter.js";
import type { ReactionSystem } from "../../../inverse/kalman/system.js";
import type { Solves } from "../../../inverse/solves.js";

/** Values at the nodes, by species. `writeFields` takes them. */
export type SpeciesFields = Readonly<Record<string, Float64Array>>;

/** The state after a step, given all the data so far. */
export interface FilterEstimate {
  readonly step: number;
  readonly time: number;
  readonly mean: SpeciesFields;
  readonly variance: SpeciesFields;
  /** The covariance's leading eigenvalues, and their eigenvectors, whose squares add up to 1 over all species. */
  readonly modes: readonly { readonly variance: number; readonly shape: SpeciesFields }[];
  /** The share of the predicted variance that this step's truncation kept. */
  readonly retained: number;
  /** (Σ√ς)²/Σς over the eigenvalues ς that it kept. */
  readonly effectiveRank: number;
  /** Of the first species that has a forcing, as this step took it. */
  readonly forcingSd: number;
  /** If this step estimated it. */
  readonly noiseSd?: number;
  /** So far: a forward solve for each step, a tangent solve for each vector of a root, and the LU factorisations. */
  readonly solves: Readonly<Solves & { factorisations: number }>;
  readonly warnings: readonly string[];
}

/** @internal It shares nothing with the state, so a caller who keeps every step does not keep every root. */
export function estimateOf(
  { mesh: { nodes }, species }: ReactionSystem,
  state: FilterState,
  modes: number,
): Omit<FilterEstimate, "time" | "solves"> {
  const { step, mean, root, variances, retained, effectiveRank, forcingSd, noiseSd, warnings } = state;
  const rank = variances.length;
  function fields(entry: (unknown: number) => number): SpeciesFields {
    const own = (a: number) => new Float64Array(nodes).map((_, node) => entry(a * nodes + node));
    return Object.fromEntries(species.map(({ name }, a) => [name, own(a)]));
  }
  function varianceOf(unknown: number): number {
    let sum = 0;
    for (let p = unknown * rank; p < (unknown + 1) * rank; p++) sum += root[p] * root[p];
    return sum;
  }
  // Smaller eigenvalues are rounding error, and their vectors mean nothing.
  const leading = variances.subarray(0, modes).filter((variance) => variance > 1e-14 * variances[0]);
  return {
    step,
    mean: fields((i) => mean[i]),
    variance: fields(varianceOf),
    modes: Array.from(leading, (variance, k) => ({
      variance,
      shape: fields((i) => root[i * rank + k] / Math.sqrt(variance)),
    })),
    retained,
    effectiveRank,
    forcingSd,
    ...(noiseSd !== undefined && { noiseSd }),
    warnings,
  };
}
