// A step of the low-rank extended Kalman filter (Duffin, Cripps, Stemler and Girolami, "Low-rank statistical finite
// elements for scalable model-data synthesis").
import type { Kernels } from "../../dense/kernels.js";
import { copyMatrix, matrix, rowRange, type Matrix } from "../../dense/matrix.js";
import { addRun } from "../../sparse/solve.js";
import { short } from "../../words.js";
import { advance } from "./advance.js";
import type { ForcingRoot } from "./forcing-root.js";
import { truncateAndUpdate } from "./low-rank-update.js";
import { seenBy, type Readings } from "./readings.js";
import { AS_GIVEN, mostProbableScales, type Estimated } from "./scales.js";
import type { Stepper } from "./stepper.js";
import { FilterFailure, type ReactionSystem } from "./system.js";

/** Checkpoints hold it. A step makes a new one, and changes nothing in the old. */
export interface FilterState {
  readonly step: number;
  readonly mean: Float64Array;
  /** The covariance's root, as a block with a row for each of `variances`. */
  readonly root: Float64Array;
  readonly variances: Float64Array;
  /** Where the next step's first Jacobian is taken. */
  readonly factoredAt: Float64Array;
  readonly retained: number;
  readonly effectiveRank: number;
  readonly highestRank: number;
  readonly forcingSd: number;
  readonly noiseSd?: number;
  readonly warnings: readonly string[];
}

export interface FilterPlan {
  readonly stepper: Stepper;
  readonly kernels: Kernels;
  readonly forcings: readonly ForcingRoot[];
  readonly rank: number;
  readonly estimated: readonly Estimated[];
  readonly divergenceLimit: number;
  /** The stepper's, perhaps shared among workers. */
  propagate(at: Float64Array, vectors: Matrix, carried: number): Promise<void>;
}

export function firstState({ initial, species }: ReactionSystem): FilterState {
  const [root, variances] = [new Float64Array(0), new Float64Array(0)];
  const forcingSd = species.find(({ forcing }) => forcing)?.forcing?.sd ?? 0;
  const ranks = { retained: 1, effectiveRank: 0, highestRank: 0 };
  return { step: 0, mean: initial, root, variances, factoredAt: initial, ...ranks, forcingSd, warnings: [] };
}

/** The last root's vectors, and after them the forcings' loads. */
function stacked({ root, variances, mean }: FilterState, forcings: readonly ForcingRoot[]): Matrix {
  let first = variances.length;
  const all = matrix(
    forcings.reduce((rows, { loads }) => rows + loads.rows, first),
    mean.length,
  );
  if (first > 0) copyMatrix(matrix(first, mean.length, root), rowRange(all, 0, first));
  for (const { species, sd, loads } of forcings) {
    const { rows, columns: nodes } = loads;
    for (let j = 0; j < nodes; j++)
      addRun(sd, loads.data, j * rows, all.data, first + (species * nodes + j) * all.rows, rows);
    first += rows;
  }
  return all;
}

function diverged(finding: string, { effectiveRank, highestRank }: FilterState): FilterFailure {
  const rank =
    highestRank > 0 ? ` The effective rank was ${short(effectiveRank)}, and at most ${short(highestRank)}.` : "";
  return new FilterFailure(
    "diverged",
    `The filter has diverged: ${finding}.${rank} Try a smaller timeStep, or Crank-Nicolson in place of IMEX.`,
  );
}

function checkBounded({ stepper, divergenceLimit }: FilterPlan, mean: Float64Array, before: FilterState): void {
  const { mesh, species } = stepper.system;
  const i = mean.findIndex((value) => !(Math.abs(value) < divergenceLimit));
  if (i < 0) return;
  const entry = `${species[Math.floor(i / mesh.nodes)].name} is ${short(mean[i])} at node ${i % mesh.nodes}`;
  throw diverged(`${entry}, and the divergenceLimit is ${divergenceLimit}`, before);
}

export async function filterStep(
  plan: FilterPlan,
  before: FilterState,
  readings: readonly Readings[],
): Promise<FilterState> {
  const { stepper, kernels, forcings, estimated } = plan;
  const { next: mean, factoredAt } = advance(stepper, before.mean, before.factoredAt);
  checkBounded(plan, mean, before);
  const [at, predicted, carried] = [
    stepper.between(before.mean, mean),
    stacked(before, forcings),
    before.variances.length,
  ];
  if (predicted.rows > 0) await plan.propagate(at, predicted, carried);

  const seen = readings.length > 0 ? seenBy(kernels, readings, mean, predicted) : undefined;
  const givenSd = forcings[0]?.sd ?? 0;
  const scales =
    seen && estimated.length > 0 ? mostProbableScales(kernels, seen, carried, givenSd, estimated) : AS_GIVEN;
  const updated = truncateAndUpdate(kernels, predicted, carried, plan.rank, scales, seen);
  if (!updated) throw diverged("its covariance has grown past what can be computed", before);
  const { root, variances, shift, retained, effectiveRank } = updated;
  if (shift) addRun(1, shift, 0, mean, 0, mean.length);
  checkBounded(plan, mean, before);

  const [highestRank, warnings] = [Math.max(before.highestRank, effectiveRank), [...scales.warnings]];
  if (retained < 0.99)
    warnings.push(`The ${plan.rank} modes keep only ${short(100 * retained)}% of the variance. Raise rank.`);
  if (effectiveRank < Math.min(2, highestRank / 2))
    warnings.push(
      `The effective rank has fallen from ${short(highestRank)} to ${short(effectiveRank)}, which often comes before divergence. Try a smaller timeStep, or Crank-Nicolson in place of IMEX.`,
    );
  if (seen && predicted.rows === 0)
    warnings.push("No species has a forcing, so the model counts as exact and the data change nothing.");
  return {
    step: before.step + 1,
    mean,
    root: root.data,
    variances,
    factoredAt: predicted.rows > 0 ? at : factoredAt,
    retained,
    effectiveRank,
    highestRank,
    forcingSd: givenSd * scales.forcing,
    noiseSd: seen && estimated.includes("noiseSd") ? scales.noise : undefined,
    warnings,
  };
}
