// A step of the low-rank extended Kalman filter (Duffin, Cripps, Stemler and Girolami, "Low-rank statistical finite
// elements for scalable model-data synthesis").
import type { Kernels } from "../../dense/kernels.js";
import { copyMatrix, matrix, rowRange, type Matrix } from "../../dense/matrix.js";
import type { Scratch } from "../../numerics/scratch.js";
import { addRun } from "../../sparse/solve.js";
import { short } from "../../words.js";
import { advance } from "./advance.js";
import type { ForcingRoot } from "./forcing-root.js";
import { truncate, update } from "./low-rank-update.js";
import { seenBy, type Readings } from "./readings.js";
import { AS_GIVEN, mostProbableScales, type Estimated } from "./scales.js";
import type { Stepper } from "./stepper.js";
import { FilterError, unitOf, type ReactionSystem } from "./system.js";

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
  /** The largest effective rank so far. */
  readonly highestRank: number;
  /** The least share of a species' variance that a truncation has kept. Later steps do not make up for it. */
  readonly deepestCut: { readonly share: number; readonly species: number; readonly step: number };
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
  readonly maxMagnitude: number;
  /** Holds the predicted root, step after step. */
  readonly room: Scratch;
  /** The stepper's, perhaps shared among workers. */
  propagate(at: Float64Array, vectors: Matrix, carried: number): Promise<void>;
}

export function firstState({ initial, species }: ReactionSystem): FilterState {
  const [root, variances] = [new Float64Array(0), new Float64Array(0)];
  const forcingSd = species.find(({ forcing }) => forcing)?.forcing?.sd ?? 0;
  const ranks = { retained: 1, effectiveRank: 0, highestRank: 0, deepestCut: { share: 1, species: 0, step: 0 } };
  return { step: 0, mean: initial, root, variances, factoredAt: initial, ...ranks, forcingSd, warnings: [] };
}

/** The last root's vectors, and after them the forcings' loads. */
function stacked({ forcings, room }: FilterPlan, { root, variances, mean }: FilterState): Matrix {
  let first = variances.length;
  const count = forcings.reduce((rows, { loads }) => rows + loads.rows, first);
  const all = matrix(count, mean.length, room.take("predicted", count * mean.length).fill(0));
  if (first > 0) copyMatrix(matrix(first, mean.length, root), rowRange(all, 0, first));
  for (const { species, sd, loads } of forcings) {
    const { rows, columns: nodes } = loads;
    for (let j = 0; j < nodes; j++)
      addRun(sd, loads.data, j * rows, all.data, first + (species * nodes + j) * all.rows, rows);
    first += rows;
  }
  return all;
}

const STEADIER = "Try a smaller timeStep, or Crank-Nicolson in place of IMEX.";

function diverged(finding: string, { effectiveRank, highestRank }: FilterState, advice = STEADIER): FilterError {
  const rank =
    highestRank > 0 ? ` The effective rank was ${short(effectiveRank)}, and at most ${short(highestRank)}.` : "";
  return new FilterError("diverged", `The filter has diverged: ${finding}.${rank} ${advice}`);
}

function checkBounded({ stepper, maxMagnitude }: FilterPlan, mean: Float64Array, before: FilterState): void {
  const { mesh, species } = stepper.system;
  const i = mean.findIndex((value) => !(Math.abs(value) < maxMagnitude));
  if (i < 0) return;
  const entry = `${species[Math.floor(i / mesh.nodes)].name} is ${short(mean[i])} at node ${i % mesh.nodes}`;
  throw diverged(entry, before, `${STEADIER} If such values are real, raise maxMagnitude from ${short(maxMagnitude)}.`);
}

function rankWarnings(
  { stepper, rank }: FilterPlan,
  { deepestCut, effectiveRank, highestRank, retained }: FilterState,
) {
  const [{ share, species, step }, warnings] = [deepestCut, new Array<string>()];
  const { name } = stepper.system.species[species];
  if (share < 0.99) {
    const units = share < 0.5 && retained > 0.99 ? ", or take units in which the species' deviations are alike" : "";
    warnings.push(
      `At step ${step} the ${rank} modes kept only ${short(100 * share)}% of ${name}'s variance, so its sd is too small. Raise rank${units}.`,
    );
  }
  if (effectiveRank < Math.min(2, highestRank / 2))
    warnings.push(
      `The effective rank has fallen from ${short(highestRank)} to ${short(effectiveRank)}, which often comes before divergence. ${STEADIER}`,
    );
  return warnings;
}

function readingWarnings({ forcings }: FilterPlan, count: number, surprise: number): string[] {
  if (forcings.length === 0)
    return ["No species has a forcing, so the model counts as exact and the data change nothing."];
  // Chance passes this bound less than once in a million steps.
  if (surprise <= 4 * count + 25) return [];
  return [
    `The readings lie ${short(Math.sqrt(surprise / count), 2)} deviations from their prediction, where about 1 is usual, so the sds are too small. Check the readings, or raise the forcing's sd or noiseSd.`,
  ];
}

export async function filterStep(
  plan: FilterPlan,
  before: FilterState,
  readings: readonly Readings[],
): Promise<FilterState> {
  const { stepper, kernels, forcings, estimated, rank: maxRank } = plan;
  const [step, carried, { nodes }] = [before.step + 1, before.variances.length, stepper.system.mesh];
  const { next: mean, factoredAt } = advance(stepper, before.mean, before.factoredAt);
  checkBounded(plan, mean, before);
  const [at, predicted] = [stepper.between(before.mean, mean), stacked(plan, before)];
  if (predicted.rows > 0) await plan.propagate(at, predicted, carried);

  const seen = readings.length > 0 ? seenBy(kernels, readings, mean, predicted) : undefined;
  const givenSd = forcings[0]?.sd ?? 0;
  const scales =
    seen && estimated.length > 0
      ? mostProbableScales(kernels, seen, carried, { givenSd, unit: unitOf(stepper.system), estimated })
      : AS_GIVEN;
  const truncated = truncate(kernels, predicted, { carried, nodes, maxRank, forcing: scales.forcing });
  if (!truncated) throw diverged("its covariance has grown past what can be computed", before);
  const { root, variances, shift, surprise } = update(kernels, predicted, truncated, scales, seen);
  if (shift) addRun(1, shift, 0, mean, 0, mean.length);
  checkBounded(plan, mean, before);

  const { retained, retainedBySpecies, effectiveRank } = truncated;
  const state: FilterState = {
    step,
    mean,
    root: root.data,
    variances,
    factoredAt: predicted.rows > 0 ? at : factoredAt,
    retained,
    effectiveRank,
    highestRank: Math.max(before.highestRank, effectiveRank),
    deepestCut: retainedBySpecies.reduce(
      (deepest, share, species) => (share < deepest.share ? { share, species, step } : deepest),
      before.deepestCut,
    ),
    forcingSd: givenSd * scales.forcing,
    noiseSd: seen && estimated.includes("noiseSd") ? scales.noise : undefined,
    warnings: [...scales.warnings, ...(seen ? readingWarnings(plan, seen.innovation.length, surprise) : [])],
  };
  return { ...state, warnings: [...state.warnings, ...rankWarnings(plan, state)] };
}
