import { InputError } from "../../errors.js";
import { errorDraws, errorStart, gatherErrors, type ErrorState } from "../../inverse/approximation-error.js";
import type { InverseProblem, Nuisance } from "../../inverse/problem.js";
import type { Inversion } from "../../inverse/inversion.js";
import { addSolves } from "../../inverse/solves.js";
import { vectorOf } from "../../inverse/target.js";
import type { NoiseModel } from "../../numerics/noise-model.js";
import { counted } from "../../words.js";
import { numbers, positive, requireKnown, whole } from "../arguments.js";
import type { NoiseOptions } from "../runs/noise-options.js";
import { checkSameModel } from "../runs/run-keeper.js";
import { priorMeanOf, requireMethods } from "./problem-source.js";
import { withInversion, type Effort, type ProblemOptions } from "./with-inversion.js";

export interface ApproximationErrorOptions extends ProblemOptions {
  /** Of both fields, by default 1000. Each takes one accurate solve and one of the model. A resumed run may ask for more. */
  readonly draws?: number;
}

/** The error that holding the nuisance field fixed makes in the predictions. `solves` include the accurate ones. */
export interface ApproximationError extends Effort {
  /** Those that the statistics rest on. */
  readonly draws: number;
  /** Its mean and covariance, with those of the readings' own noise added if given. Spread them into a method's options. */
  noise(readings?: NoiseOptions): Record<"noiseMean" | "noiseCovariance", Float64Array>;
  /** Its mean square over that of the readings' noise: in all, and for each datum. Above 1, it must not be neglected. */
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

function momentsOf(count: number, readings: NoiseOptions) {
  requireKnown(readings, "noiseSd noiseCovariance noiseMean");
  const { noiseSd, noiseCovariance, noiseMean } = readings ?? {};
  const given = (name: string, values: ArrayLike<number> | undefined, length: number) =>
    values === undefined ? new Float64Array(length) : numbers(name, values, length);
  const covariance = given("noiseCovariance", noiseCovariance, count * count);
  const each = typeof noiseSd === "object" ? numbers("noiseSd", noiseSd, count) : undefined;
  for (let i = 0; noiseSd !== undefined && i < count; i++)
    covariance[i * (count + 1)] += positive("noiseSd", each ? each[i] : noiseSd) ** 2;
  return { mean: given("noiseMean", noiseMean, count), covariance };
}

const meanSquares = ({ mean, covariance }: ReturnType<typeof momentsOf>) =>
  mean.map((value, i) => value ** 2 + covariance[i * (mean.length + 1)]);
const sumOf = (values: Float64Array) => values.reduce((a, b) => a + b);

function resultOf({ tried, used, mean, squares }: ErrorState) {
  const [covariance, count] = [squares.map((value) => value / (used - 1)), mean.length];
  const warnings: string[] = [];
  if (used < tried)
    warnings.push(`${tried - used} of ${tried} draws are left out, so the error may be larger than it seems.`);
  if (used < 2 * count)
    warnings.push(
      `${counted(used, "draw")} are few for the covariance of ${count} predictions, so a posterior may be too narrow. Take at least ${5 * count}.`,
    );
  return {
    draws: used,
    noise(readings: NoiseOptions = {}) {
      const own = momentsOf(count, readings);
      return {
        noiseMean: own.mean.map((value, i) => value + mean[i]),
        noiseCovariance: own.covariance.map((value, p) => value + covariance[p]),
      };
    },
    dominance(readings: NoiseOptions) {
      const [error, noise] = [meanSquares({ mean, covariance }), meanSquares(momentsOf(count, readings))];
      if (!noise.every((value) => value > 0))
        throw new InputError("dominance needs a noiseSd, or a noiseCovariance with a diagonal above 0.");
      const ratio = sumOf(error) / sumOf(noise);
      return { dominates: ratio > 1, ratio, ratios: error.map((value, i) => value / noise[i]) };
    },
    warnings,
  };
}

async function gather(inversion: Inversion<ErrorState>, problem: InverseProblem, options: ApproximationErrorOptions) {
  const [{ target, seed }, { prior }, { draws = 1000 }] = [inversion, nuisanceOf(problem), options];
  whole("draws", draws, 2);
  // That of `blankNoise`.
  addSolves(target.solves, { forward: 1 });
  const { length: columns } = vectorOf(
    "What the nuisance prior's applyRootTransposed returns",
    prior.applyRootTransposed(new Float64Array(prior.size)),
  );
  const state = inversion.resumed ?? errorStart(target.noise.data.length);
  if (state.witness) {
    const [again] = await errorDraws(target, { seed, first: state.witness.draw, count: 1, columns });
    if (typeof again === "string") throw new InputError(`A draw that the checkpoint holds now fails: ${again}`);
    checkSameModel(String(options.checkpoint), state.witness.error, again);
  }
  inversion.keep(() => state);
  await gatherErrors(inversion, state, draws, columns);
  return resultOf(state);
}

/** What a model gets wrong by holding a second unknown field fixed, as a noise to add to the readings' own. */
export const approximationError = (options: ApproximationErrorOptions): Promise<ApproximationError> =>
  withInversion(
    { name: "approximationError", options: "draws", shaping: [] },
    options,
    blankNoise,
    (inversion: Inversion<ErrorState>, problem) => gather(inversion, problem, options),
  );
