import { largestOver, scatter } from "../../../runtime/collectives.js";
import type { Communicator } from "../../../runtime/communicator.js";
import type { Matrix } from "../../dense/matrix.js";
import { meanOf, standardError } from "../../numerics/sample-moments.js";
import { factorLength } from "../../sparse/factor.js";
import { diagonalOf, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { exchange } from "./halo.js";
import type { MatrixInverse } from "../exact/invert-matrix.js";
import { baselineBytes, requireMemory, type MemoryLimit } from "../memory.js";
import { analyseInterior, PatchEstimate, type InnerBlock } from "./patch.js";
import { planRbmc, type RbmcPlan } from "./plan.js";
import { MOST_SAMPLES, relativeError, samplesFor, USUAL_TOLERANCE } from "../rbmc/effort.js";
import { samplerOf, type Sampler } from "./sampler.js";

export interface RbmcOptions {
  readonly parts?: number;
  readonly overlap?: number;
  readonly samples?: number;
  /** The largest relative standard error of a variance that is wanted. It chooses whichever of those two is open. */
  readonly tolerance?: number;
  readonly seed: number;
}

const DEFAULTS = { overlap: 4, samples: 100, partSize: 25_000 };
/** Draws share a pass over the matrix in blocks of this many. The first block is also the trial for a tolerance. */
const BLOCK = 20;
const MOST_STORED = 200;

/** The counts of some blocks, added over the ranks; and this rank's bytes. */
function workOf(communicator: Communicator, blocks: readonly InnerBlock[]) {
  const own = Float64Array.of(0, 0, 0);
  for (const { analysis, entries } of blocks) {
    own[0] += analysis.nonzeros;
    own[1] += analysis.operations;
    own[2] += 8 * factorLength(analysis) + 70 * entries.length + 8 * 8 * BLOCK * analysis.size;
  }
  const [nonzeros, operations, allBytes] = communicator.reduce(own);
  return { nonzeros, operations, allBytes, ownBytes: own[2] };
}

type Work = ReturnType<typeof workOf>;

/** The patches of one overlap, with the draws that they have seen. */
interface Round {
  readonly overlap: number;
  readonly work: Work;
  readonly estimates: readonly PatchEstimate[];
  add(draws: Matrix): void;
  /** The largest share of any variance that is sampled. Its relative standard error is this times √(2 / samples). */
  largestShare(): number;
}

/** Doubles the overlap for as long as that saves more in draws than it costs in factors. Returns the cheapest. */
function cheapestOverlap(
  roundOf: (overlap: number) => Round,
  drawOperations: number,
  { tolerance, samples }: RbmcOptions,
): number {
  let best = { overlap: 0, cost: Infinity, needed: Infinity };
  for (let overlap = 1; ; overlap *= 2) {
    const round = roundOf(overlap);
    const needed = samplesFor(round.largestShare(), tolerance as number);
    if (needed <= (samples ?? 0)) return overlap;
    const cost = 3 * round.work.operations + Math.max(BLOCK, needed) * (drawOperations + 4 * round.work.nonzeros);
    if (samples === undefined && cost >= best.cost && best.needed <= MOST_SAMPLES) return best.overlap;
    best = { overlap, cost, needed };
    if (samples === undefined && needed <= BLOCK) return overlap;
  }
}

function summarise(
  q: SparseMatrix,
  results: readonly ReturnType<PatchEstimate["result"]>[],
  sampler: Sampler,
  samples: number,
) {
  const [inverse, sampled] = [new Float64Array(q.value.length), new Float64Array(q.value.length)];
  for (const part of results)
    part.source.forEach((p, k) => ([inverse[p], sampled[p]] = [part.inverse[k], part.sampled[k]]));
  const varianceErrors = diagonalOf({ ...q, value: sampled }).map((part) => relativeError(part, samples));
  const { logDeterminants } = sampler;
  return {
    inverse,
    varianceErrors,
    logDeterminant: meanOf(logDeterminants),
    logDeterminantError: standardError(logDeterminants),
  };
}

/**
 * Overlapping Rao-Blackwellised Monte Carlo (Zhumekenov, Krainski and Rue, "Parallel selected inversion for space-time
 * Gaussian Markov random fields", Algorithms 3.3 to 3.5). Every rank calls it; rank 0 has the matrix and the result.
 */
export function rbmcInverse(
  communicator: Communicator,
  workspace: Workspace,
  q: SparseMatrix | undefined,
  options: RbmcOptions,
  limit: MemoryLimit,
): MatrixInverse | undefined {
  const { tolerance, seed } = options;
  const start = performance.now();
  const parts = (size: number) => Math.min(size, options.parts ?? Math.max(2, Math.round(size / DEFAULTS.partSize)));
  const plan: RbmcPlan | undefined = q && planRbmc(q, parts(q.size), communicator.size);
  const deal = <T>(items: readonly T[] = []) => scatter(communicator, (rank) => items[rank]);
  const share = deal(plan?.samplerShares());
  const blocks = share.parts.map(({ block }) => analyseInterior(block));
  const samplerWork = workOf(communicator, blocks);
  const size = communicator.broadcast(q?.size);

  // The sampler's basis may take a tenth of the memory. What does not fit there is computed twice, to the same result.
  const vectorBytes = 8 * BLOCK * (limit.perRank ? share.rows.start.length : size);
  const affordable = Math.min(MOST_STORED, Math.floor(limit.bytes / 10 / vectorBytes));
  const mostStored = MOST_STORED - largestOver(communicator, MOST_STORED - affordable);

  function requireRoom(...works: Work[]): void {
    const besides =
      baselineBytes(limit.perRank ? 1 : communicator.size) + mostStored * vectorBytes + 80 * (q?.value.length ?? 0);
    const bytes = works.reduce((sum, work) => sum + (limit.perRank ? work.ownBytes : work.allBytes), besides);
    const remedy = "Allow it with --memory, or try more --partitions, a smaller --overlap or a looser --tolerance.";
    if (q || limit.perRank) requireMemory(bytes, "RBMC on this matrix", remedy, limit.bytes);
  }
  requireRoom(samplerWork, samplerWork);
  const analysed = performance.now();
  const sampler = samplerOf(communicator, workspace, share, blocks, { seed, mostStored });
  const factored = performance.now();
  const first = sampler.draw(0, Math.min(BLOCK, options.samples ?? BLOCK));

  function roundOf(overlap: number): Round {
    const { halo, patches } = deal(plan?.patchShares(overlap));
    const inner = patches.map(analyseInterior);
    const work = workOf(communicator, inner);
    requireRoom(samplerWork, work);
    const estimates = patches.map((patch, k) => new PatchEstimate(patch, inner[k], workspace));
    const add = (draws: Matrix) => {
      const extended = exchange(communicator, halo, draws);
      for (const estimate of estimates) estimate.add(extended);
    };
    add(first);
    const largestShare = () =>
      largestOver(
        communicator,
        estimates.reduce((most, own) => Math.max(most, own.largestShare()), 0),
      );
    return { overlap, work, estimates, add, largestShare };
  }

  // Sparse solves run at about a tenth of the rate of factorisations.
  const drawOperations = 10 * 4 * samplerWork.nonzeros * sampler.iterations();
  const round = roundOf(
    options.overlap ?? (tolerance ? cheapestOverlap(roundOf, drawOperations, options) : DEFAULTS.overlap),
  );
  const wanted = () =>
    options.samples ??
    (tolerance ? Math.min(MOST_SAMPLES, samplesFor(round.largestShare(), tolerance)) : DEFAULTS.samples);
  let samples = first.rows;
  for (let goal = wanted(); samples < goal; goal = wanted()) {
    const next = Math.min(samples + BLOCK, goal);
    round.add(sampler.draw(samples, next));
    samples = next;
  }

  const largestError = relativeError(round.largestShare(), samples);
  const results = communicator.gather(
    round.estimates.map((estimate) => estimate.result()),
    { move: true },
  );
  if (!q || !plan) return undefined;
  const { inverse, varianceErrors, logDeterminant, logDeterminantError } = summarise(
    q,
    results.flat(),
    sampler,
    samples,
  );
  const missed = `The largest relative standard error of a variance is ${largestError.toPrecision(2)}`;
  return {
    method: "rbmc",
    inverse,
    varianceErrors,
    logDeterminant,
    factorNonzeros: round.work.nonzeros,
    partitions: plan.parts,
    monteCarlo: {
      overlap: round.overlap,
      samples,
      seed,
      iterations: sampler.iterations(),
      largestError,
      logDeterminantError,
    },
    warnings:
      largestError > (tolerance ?? USUAL_TOLERANCE)
        ? [`${missed}. Raise --overlap or --samples, or give --tolerance alone.`]
        : [],
    seconds: {
      analyse: (analysed - start) / 1000,
      factor: (factored - analysed) / 1000,
      invert: (performance.now() - factored) / 1000,
    },
  };
}
