// Runs the chains of one sampler on an inversion's workers, and keeps what they visit in bounded memory.
import { chainAt, type Chain } from "../../numerics/chains/metropolis.js";
import { emptyTrace, record, type Trace } from "../../numerics/chains/trace.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { counted, short } from "../../words.js";
import { laplace, laplaceStart, type LaplaceSettings, type LaplaceState } from "../laplace.js";
import type { Inversion } from "../inversion.js";
import { noMishaps, type Mishaps, type Place } from "./place.js";
import { SAMPLERS, type Recipe, type SamplerName } from "./samplers.js";
import type { Segment, SegmentRequest } from "./segments.js";

export interface ChainSettings {
  readonly sampler: SamplerName;
  readonly chains: number;
  readonly draws: number;
  readonly burnIn: number;
  /** The most draws that one chain keeps. */
  readonly maxKept: number;
  readonly stepSize?: number;
  readonly leapfrogSteps?: number;
  readonly curvature: LaplaceSettings;
}

export interface RecordedChain {
  /** Its count of accepted steps starts again after burn-in. */
  chain: Chain<Place>;
  readonly trace: Trace;
  /** The draws whose numbers are multiples of `thinning`, which doubles whenever they become too many. */
  kept: Float64Array[];
  thinning: number;
}

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
export interface SamplingState {
  readonly sampler: SamplerName;
  /** The search for the mode and its curvature, until it has given the start. */
  search?: LaplaceState;
  /** No chain starts where the misfit is above `mostMisfit`. */
  start?: { readonly recipe: Recipe; readonly mostMisfit: number; readonly warnings: readonly string[] };
  readonly chains: RecordedChain[];
  /** After burn-in; but failed derivatives count from the start, as failed solves do. */
  readonly mishaps: Mishaps;
  /** Why the latest derivative that failed did so. */
  failure?: string;
}

export const samplingStart = (sampler: SamplerName): SamplingState => ({ sampler, chains: [], mishaps: noMishaps() });

/** A direction that the metric leaves out shortens the stable step by √(1 + its eigenvalue). */
const STIFF = 1;

/** Within about so many posterior deviations of the mode, a metric is as good as the mode's own. */
const NEAR_MODE = 0.01;

async function startOf(inversion: Inversion, settings: ChainSettings, state: SamplingState) {
  const [{ target }, { sampler, leapfrogSteps, curvature }] = [inversion, settings];
  if (sampler === "pcn") {
    const prior = {
      centre: new Float64Array(target.size),
      eigenvalues: new Float64Array(0),
      basis: new Float64Array(0),
    };
    return { recipe: { sampler, gaussian: prior }, mostMisfit: Infinity, warnings: [] };
  }
  const { gaussian, mode } = await laplace(inversion, curvature, (state.search ??= laplaceStart(target)));
  const [outputs, rank, warnings] = [target.noise.data.length, gaussian.eigenvalues.length, [] as string[]];
  if (mode.stop !== "converged" && mode.gradientNorm > NEAR_MODE)
    warnings.push(
      `The mode was not reached in ${counted(mode.iterations, "Newton step")}, so the chains may mix slowly. Test the model with checkDerivatives, or raise maxIterations.`,
    );
  if (sampler === "hmc" && rank < Math.min(outputs, target.size) && gaussian.eigenvalues[rank - 1] > STIFF)
    warnings.push(
      `The rank ${rank} cuts the spectrum at the eigenvalue ${short(gaussian.eigenvalues[rank - 1])}. That biases nothing, but needs shorter steps. Raise rank until it is below ${STIFF}.`,
    );
  // Were the model linear, a draw would add less than half the rank to the mode's misfit, on average.
  const mostMisfit = mode.cost - dotProduct(mode.position, mode.position) / 2 + 2 * rank + 5;
  return {
    recipe: { sampler, leapfrogSteps, isTuned: settings.stepSize === undefined, gaussian },
    mostMisfit,
    warnings,
  };
}

function recordDraws(recorded: RecordedChain, rows: Float64Array, maxKept: number): void {
  const { width, rows: before } = recorded.trace;
  record(recorded.trace, rows);
  for (let from = 0, draw = before; from < rows.length; from += width, draw++) {
    if (draw % recorded.thinning === 0) recorded.kept.push(rows.slice(from, from + width));
    if (recorded.kept.length <= maxKept) continue;
    recorded.kept = recorded.kept.filter((_, k) => k % 2 === 0);
    recorded.thinning *= 2;
  }
}

const task = (name: string) => ({ module: new URL("segments.js", import.meta.url), name });

/** Takes all the chains to the same length, which is longer than asked for if a resumed one already is. */
export async function runChains(inversion: Inversion, settings: ChainSettings, state: SamplingState): Promise<void> {
  const [{ seed, target }, { burnIn, stepSize }, { chains, mishaps }] = [inversion, settings, state];
  const { recipe, mostMisfit } = (state.start ??= await startOf(inversion, settings, state));
  state.search = undefined;

  const indices = Array.from({ length: settings.chains }, (_, index) => index);
  const starts = indices.slice(chains.length).map((index) => ({ recipe, seed, index, mostMisfit }));
  for await (const place of inversion.map<unknown, Place>(task("startChain"), starts)) {
    const chain = chainAt(place, stepSize ?? SAMPLERS[recipe.sampler].tuning.first);
    chains.push({ chain, trace: emptyTrace(target.prior.size), kept: [], thinning: 1 });
  }

  const length = Math.max(burnIn + settings.draws, ...chains.map(({ chain }) => chain.steps));
  for (;;) {
    const requests = chains.flatMap(({ chain }, index): SegmentRequest[] => {
      const stage = chain.steps >= burnIn ? "draws" : stepSize === undefined ? "tuning" : "burn-in";
      return chain.steps < length
        ? [{ recipe, seed, index, chain, stage, end: stage === "draws" ? length : burnIn }]
        : [];
    });
    if (requests.length === 0) return;
    let answered = 0;
    for await (const segment of inversion.map<SegmentRequest, Segment>(task("runSegment"), requests)) {
      const { index, stage } = requests[answered++];
      chains[index].chain = stage === "draws" ? segment.chain : { ...segment.chain, accepted: 0 };
      recordDraws(chains[index], segment.rows, settings.maxKept);
      mishaps.failedDerivatives += segment.mishaps.failedDerivatives;
      state.failure = segment.failure ?? state.failure;
      if (stage === "draws") {
        mishaps.divergences += segment.mishaps.divergences;
        mishaps.unsolvedStages += segment.mishaps.unsolvedStages;
      }
      const [done, all] = [chains.reduce((sum, { chain }) => sum + chain.steps, 0), length * chains.length];
      const message = `${stage === "draws" ? "Drawing" : "Burn-in"}: ${done.toLocaleString("en-US")} of ${counted(all, "step")}`;
      inversion.report(message, done / all);
    }
  }
}
