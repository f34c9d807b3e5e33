import { InputError } from "../../errors.js";
import {
  errorDraws,
  fieldOfDraw,
  gatherErrors,
  succeeded,
  type ErrorDraw,
  type ErrorState,
} from "../../inverse/approximation/draws.js";
import { conditionalStatistics, statisticsOf, type ErrorStatistics } from "../../inverse/approximation/statistics.js";
import type { InverseProblem, Nuisance } from "../../inverse/problem.js";
import type { Inversion } from "../../inverse/inversion.js";
import { addSolves } from "../../inverse/solves.js";
import { vectorOf } from "../../inverse/target.js";
import type { NoiseModel } from "../../numerics/noise-model.js";
import { meanOf } from "../../numerics/sample-moments.js";
import { counted } from "../../words.js";
import { numbers, requireKnown, whole } from "../arguments.js";
import { noiseOf, type NoiseOptions } from "../runs/noise-options.js";
import { checkSameModel } from "../runs/run-keeper.js";
import { isObject } from "../schema-parts.js";
import { priorMeanOf, requireMethods, type ProblemSource } from "./problem-source.js";
import { sourceWithTrend } from "./trend-problem.js";
import { withInversion, type Effort, type ProblemOptions } from "./with-inversion.js";

export interface ApproximationErrorOptions extends ProblemOptions {
  /** Of both fields, by default 1000. Each takes one accurate solve and one of the model. A resumed run may ask for more. */
  readonly draws?: number;
}

/** The readings' own noise and the error together. Spread it into a method's options. */
export interface TotalNoise extends NoiseOptions {
  readonly noiseMean: Float64Array;
  readonly noiseCovariance: Float64Array;
}

/** The error that holding the nuisance field fixed makes in the predictions. `solves` include the accurate ones. */
export interface ApproximationError extends Effort {
  /** Those that the statistics rest on. */
  readonly draws: number;
  /** The readings' noise options, with the error's mean and covariance added. */
  noise(readings?: NoiseOptions): TotalNoise;
  /** As `noise`, for a `problem` whose model also predicts the part of the error that is linear in the field. */
  conditioned(readings?: NoiseOptions): TotalNoise & { readonly problem: ProblemSource };
  /** The error's mean square over the noise's: in all, and for each datum. Above 1, it must not be neglected. */
  dominance(readings: NoiseOptions): { dominates: boolean; ratio: number; ratios: Float64Array };
}

function nuisanceOf({ nuisance }: InverseProblem): Nuisance {
  if (nuisance === undefined)
    throw new InputError("The problem needs a nuisance: the prior of the second field, and a function predict.");
  requireMethods("nuisance", nuisance, "predict");
  requireKnown(nuisance, "prior priorMean predict");
  requireMethods("nuisance.prior", nuisance.prior, "applyRoot applyRootTransposed");
  whole("The size of nuisance.prior", nuisance.prior.size, 1);
  priorMeanOf(nuisance);
  return nuisance;
}

/** There are no data, so one solve tells how many predictions there are. */
async function blankNoise(problem: InverseProblem): Promise<NoiseModel> {
  nuisanceOf(problem);
  const mean = priorMeanOf(problem);
  const linear = await Promise.resolve()
    .then(() => problem.model.linearize(mean))
    .catch((cause: unknown) => {
      const why = cause instanceof Error ? cause.message : String(cause);
      throw new InputError(`The forward solve failed at the prior's mean: ${why}`, { cause });
    });
  const data = vectorOf("The value that the model's linearize returns", linear?.value).fill(0);
  return { data, sd: data.map(() => 1) };
}

function checkReadings(readings: unknown): void {
  if (!isObject(readings)) throw new InputError("The readings' noise must be an object, such as { noiseSd: 0.01 }.");
  requireKnown(readings, "noiseSd noiseCovariance noiseMean");
}

/** `noiseSd` stays an option of its own, so that to give it to the method as well does not count it twice. */
function totalNoise({ mean, covariance }: ErrorStatistics, readings: NoiseOptions = {}): TotalNoise {
  checkReadings(readings);
  function plus(name: "noiseMean" | "noiseCovariance", error: Float64Array): Float64Array {
    const own = readings[name];
    return own === undefined ? error.slice() : numbers(name, own, error.length).map((value, i) => value + error[i]);
  }
  return { ...readings, noiseMean: plus("noiseMean", mean), noiseCovariance: plus("noiseCovariance", covariance) };
}

function dominanceOf({ mean, covariance }: ErrorStatistics, readings: NoiseOptions) {
  checkReadings(readings);
  if (readings.noiseSd === undefined && readings.noiseCovariance === undefined)
    throw new InputError("dominance needs a noiseSd or a noiseCovariance.");
  const count = mean.length;
  // Data of 0 come back as minus the noise's mean, and a row of the root has the square of a deviation.
  const { data, sd, root } = noiseOf({ ...readings, data: new Float64Array(count) });
  const noise = data.map((offset, i) => offset ** 2 + sd[i] ** 2);
  for (let j = 0; root && j < count; j++) for (let i = j + 1; i < count; i++) noise[i] += root[i + j * count] ** 2;
  const error = mean.map((value, i) => value ** 2 + covariance[i * (count + 1)]);
  const ratio = meanOf([...error]) / meanOf([...noise]);
  return { dominates: ratio > 1, ratio, ratios: error.map((value, i) => value / noise[i]) };
}

/** For each datum. With r draws of m data, a new error's whitened square may be r/(r − m) times what it should be. */
const ENOUGH_DRAWS = 5;

function warningsOf(tried: number, used: number, outputs: number): string[] {
  const warnings: string[] = [];
  if (used < tried)
    warnings.push(`${tried - used} of ${tried} draws are left out, so the error may be larger than it seems.`);
  if (used < ENOUGH_DRAWS * outputs)
    warnings.push(
      `${counted(used, "draw")} are few for the covariance of ${outputs} predictions, so a posterior may be too narrow. Take at least ${ENOUGH_DRAWS * outputs}.`,
    );
  return warnings;
}

/** A checkpoint's first draw is made again, since nothing else would show that the accurate model has changed. */
async function checkSameErrors({ target, seed }: Inversion, errors: ErrorDraw[], columns: number, path: string) {
  const [first, before] = [errors.findIndex(succeeded), errors.find(succeeded)];
  if (!before) return;
  const [now] = await errorDraws(target, { seed, first, count: 1, columns });
  if (!succeeded(now)) throw new InputError(`A draw that the checkpoint holds now fails: ${now}`);
  checkSameModel(path, before, now);
}

async function gather(inversion: Inversion<ErrorState>, problem: InverseProblem, options: ApproximationErrorOptions) {
  const { target, seed, kernels } = inversion;
  const [{ prior }, draws] = [nuisanceOf(problem), whole("draws", options.draws ?? 1000, 2)];
  // That of `blankNoise`.
  addSolves(target.solves, { forward: 1 });
  const { length: columns } = vectorOf(
    "What the nuisance prior's applyRootTransposed returns",
    prior.applyRootTransposed(new Float64Array(prior.size)),
  );
  const state = inversion.resumed ?? { errors: [] };
  await checkSameErrors(inversion, state.errors, columns, String(options.checkpoint));
  inversion.keep(() => state);
  await gatherErrors(inversion, state, draws, columns);

  const tried = state.errors.slice(0, draws);
  const errors = tried.filter(succeeded);
  const statistics = statisticsOf(errors, kernels);
  const fieldsOf = () => tried.flatMap((error, k) => (succeeded(error) ? [fieldOfDraw(target, seed, k)] : []));
  let conditional: ReturnType<typeof conditionalStatistics> | undefined;
  return {
    draws: errors.length,
    noise: (readings?: NoiseOptions) => totalNoise(statistics, readings),
    conditioned(readings?: NoiseOptions) {
      conditional ??= conditionalStatistics(errors, fieldsOf(), kernels, seed);
      return { ...totalNoise(conditional, readings), problem: sourceWithTrend(options.problem, conditional.trend) };
    },
    dominance: (readings: NoiseOptions) => dominanceOf(statistics, readings),
    warnings: warningsOf(tried.length, errors.length, statistics.mean.length),
  };
}

/** What a model gets wrong by holding a second unknown field fixed, as a noise to add to the readings' own. */
export const approximationError = (options: ApproximationErrorOptions): Promise<ApproximationError> =>
  withInversion(
    { name: "approximationError", options: "draws", shaping: [] },
    options,
    blankNoise,
    (inversion: Inversion<ErrorState>, problem) => gather(inversion, problem, options),
  );
