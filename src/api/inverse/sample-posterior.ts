import { InputError } from "../../errors.js";
import type { InverseProblem } from "../../inverse/problem.js";
import { runChains, samplingStart, type ChainSettings, type SamplingState } from "../../inverse/sampling/chains.js";
import { requireSuited, SAMPLERS, type SamplerName } from "../../inverse/sampling/samplers.js";
import { autocorrelationOf, quantilesOf, summaryOf } from "../../inverse/sampling/summary.js";
import { samplingWarnings } from "../../inverse/sampling/warnings.js";
import type { Inversion } from "../../inverse/inversion.js";
import { soundSite, type Target } from "../../inverse/target.js";
import { joinArrays } from "../../numerics/arrays.js";
import { meanOf } from "../../numerics/sample-moments.js";
import { oneOf, positive, whole } from "../arguments.js";
import { NOISE_OPTIONS, noiseOf } from "../runs/noise-options.js";
import { CURVATURE_OPTIONS, laplaceSettingsOf, type CurvatureOptions, type DataOptions } from "./laplace-posterior.js";
import { meshOf } from "./problem-mesh.js";
import { withInversion, type Effort, type ProblemOptions } from "./with-inversion.js";
import { writeFields } from "./write-fields.js";

/** The options of the curvature shape the metric of "hmc", and where the chains of all but "pcn" start. */
export interface SamplePosteriorOptions extends ProblemOptions, DataOptions, CurvatureOptions {
  /** By default "hmc" if the model has a `vjp`, and else "pcn". The other three are for few parameters. */
  readonly sampler?: "pcn" | "hmc" | "simplified-mala" | "manifold-mala" | "riemann-hmc";
  /** Of each chain, after burn-in. By default 1000. It may be raised when a run is resumed. */
  readonly draws?: number;
  /** Steps of each chain that are left out, by default 500. */
  readonly burnIn?: number;
  /** Independent of each other, by default 4. */
  readonly chains?: number;
  /** By default each chain tunes its own during burn-in. For "pcn" it is the β of √(1 − β²)x + βξ, at most 1. */
  readonly stepSize?: number;
  /** In a path of "hmc" or "riemann-hmc". By default as many as fill a random time from 1 to 2.5, up to 128. */
  readonly leapfrogSteps?: number;
  /** The most draws to keep, over all the chains. By default 4000, or fewer if those would pass 128 MB. */
  readonly maxKept?: number;
}

/** Arrays have an entry for each node. Moments and diagnostics come from all the draws, and not only the kept ones. */
export interface SampledPosterior extends Effort {
  /** As given, or as chosen. */
  readonly sampler: NonNullable<SamplePosteriorOptions["sampler"]>;
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  /** The Monte Carlo error of `mean`. */
  readonly standardError: Float64Array;
  /** The Monte Carlo error of `sd`. */
  readonly sdStandardError: Float64Array;
  /** So many independent draws would give `mean` the same error. */
  readonly effectiveSampleSize: Float64Array;
  /** Near 1 when the halves of all the chains agree. */
  readonly splitRHat: Float64Array;
  /** The share of the proposals that were accepted after burn-in. */
  readonly acceptance: number;
  /** Of each chain, after burn-in. */
  readonly chains: readonly { readonly acceptance: number; readonly stepSize: number }[];
  /** Proposals rejected because a derivative failed; or after burn-in, a path diverged or an implicit stage failed. */
  readonly rejected: Readonly<Record<"failedDerivatives" | "divergences" | "unsolvedStages", number>>;
  /** The kept fields, one after the other and chain after chain. */
  readonly draws: Float64Array;
  /** Steps from one kept draw to the next. */
  readonly thinning: number;
  /** At each node, the central interval with this probability, by default 0.95. It comes from the kept draws. */
  credibleBand(probability?: number): { lower: Float64Array; upper: Float64Array };
  /** Of a node's kept draws: entry k is at k · `thinning` steps. By default up to k = 20. */
  autocorrelation(node: number, lags?: number): Float64Array;
  /** Writes the arrays above, and the 95% band as `lower` and `upper`, to a .csv, .vtk or .vtu file. */
  write(path: string): Promise<void>;
}

/** Split R-hat needs so many draws of a chain. */
const FEWEST_DRAWS = 4;
const [USUALLY_KEPT, KEPT_NUMBERS] = [4000, 2 ** 24];

async function samplerFor(target: Target, given?: SamplerName): Promise<SamplerName> {
  if (given === "pcn") return given;
  const site = await soundSite(target, new Float64Array(target.size), "the prior's mean");
  const sampler = given ?? (site.order > 0 ? "hmc" : "pcn");
  requireSuited(sampler, site);
  return sampler;
}

function settingsOf(options: SamplePosteriorOptions, sampler: SamplerName, nodes: number): ChainSettings {
  const { draws = 1000, burnIn = 500, chains = 4, stepSize, leapfrogSteps } = options;
  const foreign = [
    ...(sampler === "pcn" ? CURVATURE_OPTIONS.split(" ") : []),
    ...(SAMPLERS[sampler].isHamiltonian ? [] : ["leapfrogSteps"]),
  ].find((name) => options[name as keyof SamplePosteriorOptions] !== undefined);
  if (foreign) throw new InputError(`The sampler ${sampler} takes no ${foreign}.`);
  if (stepSize !== undefined && positive("stepSize", stepSize) > 1 && sampler === "pcn")
    throw new InputError(`The stepSize of pcn must be 1 at most, not ${stepSize}.`);
  const fewest = FEWEST_DRAWS * whole("chains", chains, 1, 10_000);
  const { maxKept = Math.max(fewest, Math.min(USUALLY_KEPT, Math.floor(KEPT_NUMBERS / nodes))) } = options;
  return {
    sampler,
    chains,
    draws: whole("draws", draws, FEWEST_DRAWS, 2 ** 30),
    burnIn: whole("burnIn", burnIn, 0, 2 ** 30),
    maxKept: Math.floor(whole("maxKept", maxKept, fewest) / chains),
    stepSize,
    leapfrogSteps: leapfrogSteps === undefined ? undefined : whole("leapfrogSteps", leapfrogSteps, 1),
    curvature: laplaceSettingsOf(options),
  };
}

/** Below this many kept draws, fewer than five lie beyond each end of a 95% band. */
const FEW_KEPT = 200;

function resultOf(state: SamplingState, problem: InverseProblem): Omit<SampledPosterior, "solves"> {
  const summary = summaryOf(state.chains.map(({ trace }) => trace));
  const [draws, nodes] = [joinArrays(state.chains.flatMap(({ kept }) => kept)), problem.prior.size];
  const [{ thinning }, each] = [state.chains[0], state.chains[0].kept.length];
  const kept = Array.from({ length: draws.length / nodes }, (_, k) => draws.subarray(k * nodes, (k + 1) * nodes));
  const chains = state.chains.map(({ chain, trace }) => ({
    acceptance: chain.accepted / trace.rows,
    stepSize: chain.stepSize,
  }));
  const warnings = samplingWarnings(state, summary);
  if (thinning > 1 && kept.length < FEW_KEPT)
    warnings.push(`Only ${kept.length} draws were kept, so the credible bands are rough. Raise maxKept.`);

  function credibleBand(probability = 0.95) {
    if (positive("The probability", probability) >= 1)
      throw new InputError(`The probability must be below 1, such as 0.95, not ${probability}.`);
    const [lower, upper] = quantilesOf(kept, [(1 - probability) / 2, (1 + probability) / 2]);
    return { lower, upper };
  }
  return {
    sampler: state.sampler,
    ...summary,
    acceptance: meanOf(chains.map(({ acceptance }) => acceptance)),
    chains,
    rejected: { ...state.mishaps },
    draws,
    thinning,
    credibleBand,
    autocorrelation(node, lags = Math.min(20, each - 1)) {
      whole("The node", node, 0, nodes - 1);
      const series = chains.map((_, c) => kept.slice(c * each, (c + 1) * each).map((draw) => draw[node]));
      return autocorrelationOf(series, whole("lags", lags, 0, each - 1));
    },
    write: (path) => writeFields(path, { ...summary, ...credibleBand() }, meshOf(problem)),
    warnings,
  };
}

const SHAPING = [
  ...NOISE_OPTIONS,
  ...`${CURVATURE_OPTIONS} sampler burnIn chains stepSize leapfrogSteps maxKept`.split(" "),
] as (keyof SamplePosteriorOptions)[];

const METHOD = { name: "samplePosterior", options: `${SHAPING.join(" ")} draws`, shaping: SHAPING };

/** Draws from the posterior of a field by Markov chains. They are exact in the long run, however nonlinear the model. */
export const samplePosterior = (options: SamplePosteriorOptions): Promise<SampledPosterior> =>
  withInversion(
    METHOD,
    options,
    () => noiseOf(options),
    async (inversion: Inversion<SamplingState>, problem) => {
      const given =
        options.sampler === undefined
          ? undefined
          : oneOf("sampler", options.sampler, Object.keys(SAMPLERS) as SamplerName[]);
      const state = inversion.resumed ?? samplingStart(await samplerFor(inversion.target, given));
      const settings = settingsOf(options, state.sampler, problem.prior.size);
      inversion.keep(() => state);
      await runChains(inversion, settings, state);
      return resultOf(state, problem);
    },
  );
