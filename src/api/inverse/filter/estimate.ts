import type { FilterState } from "../../../inverse/kalman/filter.js";
import type { ReactionSystem } from "../../../inverse/kalman/system.js";
import { meshOfSimplices } from "../../../mesh/simplices.js";
import type { Effort } from "../with-inversion.js";
import { writeFields } from "../write-fields.js";

/** Values at the nodes, by species. */
export type SpeciesFields = Readonly<Record<string, Float64Array>>;

/**
 * The state after a step, given all the data so far. Its `solves` are those of the whole run: a forward solve for
 * each step, and a tangent solve for each column of the predicted covariance's root.
 */
export interface FilterEstimate extends Effort {
  readonly step: number;
  readonly time: number;
  readonly mean: SpeciesFields;
  readonly sd: SpeciesFields;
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
  /** The LU factorisations so far, on all workers together. */
  readonly factorisations: number;
  /** Writes each species' mean and sd, as `uMean`, `uSd` and so on, to a .csv, .vtk or .vtu file. */
  write(path: string): Promise<void>;
}

function writerOf({ mesh, species }: ReactionSystem, mean: SpeciesFields, sd: SpeciesFields): FilterEstimate["write"] {
  const fields = species.flatMap(({ name }) => [
    [`${name}Mean`, mean[name]],
    [`${name}Sd`, sd[name]],
  ]);
  return (path) => writeFields(path, Object.fromEntries(fields), meshOfSimplices(mesh));
}

/** @internal It shares nothing with the state, so a caller who keeps every step does not keep every root. */
export function estimateOf(
  system: ReactionSystem,
  state: FilterState,
  modes: number,
): Omit<FilterEstimate, "time" | "solves" | "factorisations"> {
  const { step, root, variances, retained, effectiveRank, forcingSd, noiseSd, warnings } = state;
  const [{ mesh, species }, rank] = [system, variances.length];
  const { nodes } = mesh;
  function fields(entry: (unknown: number) => number): SpeciesFields {
    const own = (a: number) => new Float64Array(nodes).map((_, node) => entry(a * nodes + node));
    return Object.fromEntries(species.map(({ name }, a) => [name, own(a)]));
  }
  function sdOf(unknown: number): number {
    let sum = 0;
    for (let p = unknown * rank; p < (unknown + 1) * rank; p++) sum += root[p] * root[p];
    return Math.sqrt(sum);
  }
  // Smaller eigenvalues are rounding error, and their vectors mean nothing.
  const leading = variances.subarray(0, modes).filter((variance) => variance > 1e-14 * variances[0]);
  const [mean, sd] = [fields((i) => state.mean[i]), fields(sdOf)];
  return {
    step,
    mean,
    sd,
    modes: Array.from(leading, (variance, k) => ({
      variance,
      shape: fields((i) => root[i * rank + k] / Math.sqrt(variance)),
    })),
    retained,
    effectiveRank,
    forcingSd,
    ...(noiseSd !== undefined && { noiseSd }),
    warnings,
    write: writerOf(system, mean, sd),
  };
}
