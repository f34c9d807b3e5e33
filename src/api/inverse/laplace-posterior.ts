import { InputError } from "../../errors.js";
import type { InverseProblem, Prior } from "../../inverse/problem.js";
import { laplace, laplaceStart, type LaplaceSettings, type LaplaceState } from "../../inverse/laplace.js";
import { applyPower, directionOf } from "../../inverse/low-rank-gaussian.js";
import { stepped } from "../../inverse/newton-cg.js";
import type { Inversion } from "../../inverse/inversion.js";
import { posteriorVariances } from "../../inverse/posterior-variances.js";
import { vectorOf } from "../../inverse/target.js";
import { joinArrays } from "../../numerics/arrays.js";
import { normals, PURPOSE } from "../../numerics/random.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { counted, short } from "../../words.js";
import { numbers, oneOf, positive, whole } from "../arguments.js";
import { drawRangeOf, type DrawOptions } from "../fields/gaussian-field.js";
import { NOISE_OPTIONS, noiseOf, type NoiseOptions } from "../runs/noise-options.js";
import { meshOf } from "./problem-mesh.js";
import { withInversion, type Effort, type ProblemOptions } from "./with-inversion.js";
import { writeFields } from "./write-fields.js";

export interface DataOptions extends NoiseOptions {
  /** What the model's value predicts. */
  readonly data: ArrayLike<number>;
}

/** How the mode and the curvature there are found. */
export interface CurvatureOptions {
  /** By default "gauss-newton". With "full" the model's `hvp` counts too, from the sixth Newton step on and at the mode. */
  readonly hessian?: "gauss-newton" | "full";
  /**
   * By default 1e-6. The search ends when the gradient has fallen to this share of its first size, and the mode is within
   * about 10,000 times so many posterior deviations.
   */
  readonly tolerance?: number;
  /** Of Newton steps, by default 50. */
  readonly maxIterations?: number;
  /** How many directions the data may inform. By default as many as there are data, up to 100. */
  readonly rank?: number;
  /** By default "double-pass". "single-pass" takes half its solves and is rougher; "lanczos" is exact, on one thread. */
  readonly eigensolver?: "double-pass" | "single-pass" | "lanczos";
  /** Random columns beyond the rank, by default 20. */
  readonly oversampling?: number;
}

export const CURVATURE_OPTIONS = "hessian tolerance maxIterations rank eigensolver oversampling";
export const CURVATURE_SHAPING = ["hessian", "rank", "eigensolver", "oversampling"] as const;

function shareOf(name: string, value: number): number {
  if (positive(name, value) < 1) return value;
  throw new InputError(`${name} must be below 1, not ${value}.`);
}

/** @internal */
export const laplaceSettingsOf = ({
  tolerance = 1e-6,
  maxIterations = 50,
  oversampling = 20,
  rank,
  ...options
}: CurvatureOptions): LaplaceSettings => ({
  full: oneOf("hessian", options.hessian, ["gauss-newton", "full"]) === "full",
  tolerance: shareOf("tolerance", tolerance),
  maxIterations: whole("maxIterations", maxIterations, 0),
  rank: rank === undefined ? undefined : whole("rank", rank, 1),
  oversampling: whole("oversampling", oversampling, 0),
  eigensolver: oneOf("eigensolver", options.eigensolver, ["double-pass", "single-pass", "lanczos"]),
});

export interface LaplaceOptions extends ProblemOptions, DataOptions, CurvatureOptions {
  /** In place of the prior's exact ones, where those take too long. */
  readonly priorVariances?: ArrayLike<number>;
}

/** A Gaussian about the most probable field. */
export interface LaplacePosterior extends Effort {
  /** The most probable field. */
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  readonly priorSd: Float64Array;
  /** Falling. In the direction k the data divide the prior's variance by 1 + eigenvalues[k]. */
  readonly eigenvalues: Float64Array;
  /** That direction as a field, of the size of one prior deviation. */
  eigenvector(k: number): Float64Array;
  /** Draws, one after the other in one array. */
  sample(options?: DrawOptions): Float64Array;
  applyCovariance(x: ArrayLike<number>): Float64Array;
  /** Half the squared residual at `mean`, in units of the noise. About half the number of data, if the model fits. */
  readonly misfit: number;
  /** How the Newton steps went. */
  readonly search: Readonly<Record<"iterations" | "cgIterations" | "backtracks" | "gradientNorm", number>> & {
    readonly stop: "converged" | "iteration-limit" | "line-search";
  };
  /** Writes `mean`, `sd` and `priorSd` to a .csv, .vtk or .vtu file. */
  write(path: string): Promise<void>;
}

function priorVariancesOf(prior: Prior, given?: ArrayLike<number>): Float64Array {
  const name = given === undefined ? "What the prior's variances returns" : "priorVariances";
  const variances = numbers(name, given ?? vectorOf(name, prior.variances()), prior.size);
  const negative = variances.findIndex((variance) => variance < 0);
  if (negative >= 0) throw new InputError(`${name} is negative at index ${negative}.`);
  return variances;
}

function varianceWarnings(variances: Float64Array, error: number): string[] {
  const negative = variances.filter((variance) => variance < 0).length;
  if (error <= 0.02 && negative === 0) return [];
  const lost = negative > 0 ? ` At ${counted(negative, "node")} they came out negative, and sd is NaN.` : "";
  return [
    `The prior's variances are too rough for these data: the posterior's are off by ${short(100 * error, 2)}% at some nodes.${lost} Give better priorVariances, or take the deviations from draws.`,
  ];
}

/** Were the model right, the misfit would average under half the number of data. This is far beyond chance. */
const misfitWarnings = (misfit: number, count: number): string[] =>
  misfit > 2 * count + 15
    ? [
        `The mode does not fit the data: its misfit is ${short(misfit)}, where about ${count / 2} is expected. The noise may be too small, the prior too narrow, or the mode a local one.`,
      ]
    : [];

async function posteriorOf(inversion: Inversion<LaplaceState>, problem: InverseProblem, options: LaplaceOptions) {
  const { target } = inversion;
  const { prior, fieldOf, root, rootTransposed } = target;
  const settings = laplaceSettingsOf(options);
  // A prior may refuse these, which is better known before the search.
  const before = priorVariancesOf(prior, options.priorVariances);
  const state = inversion.resumed ?? laplaceStart(target);
  inversion.keep(() => state);
  const { gaussian, mode, warnings } = await laplace(inversion, settings, state);

  const { variances, error } = await posteriorVariances(gaussian, before, inversion);
  const misfit = mode.cost - dotProduct(mode.position, mode.position) / 2;
  if (mode.stop === "converged") warnings.push(...misfitWarnings(misfit, target.noise.data.length));
  warnings.push(...varianceWarnings(variances, error));
  const fields = {
    mean: fieldOf(mode.position),
    sd: variances.map(Math.sqrt),
    priorSd: before.map(Math.sqrt),
  };
  const { iterations, cgIterations, backtracks, gradientNorm, stop } = mode;
  return {
    ...fields,
    eigenvalues: gaussian.eigenvalues.slice(),
    eigenvector: (k: number) =>
      root(directionOf(gaussian, whole("An eigenvector's number", k, 0, gaussian.eigenvalues.length - 1))),
    sample(drawOptions?: DrawOptions): Float64Array {
      const { seed, first, count } = drawRangeOf(drawOptions);
      const noiseAt = (k: number) => normals({ seed, purpose: PURPOSE.field, draw: first + k }, target.size);
      return joinArrays(
        Array.from({ length: count }, (_, k) =>
          fieldOf(stepped(gaussian.centre, 1, applyPower(gaussian, -0.5, noiseAt(k)))),
        ),
      );
    },
    applyCovariance: (x: ArrayLike<number>) =>
      root(applyPower(gaussian, -1, rootTransposed(numbers("x", x, prior.size)))),
    misfit,
    search: { iterations, cgIterations, backtracks, gradientNorm, stop },
    write: (path: string) => writeFields(path, fields, meshOf(problem)),
    warnings,
  };
}

const METHOD = {
  name: "laplacePosterior",
  options: `${NOISE_OPTIONS.join(" ")} ${CURVATURE_OPTIONS} priorVariances`,
  shaping: [...NOISE_OPTIONS, ...CURVATURE_SHAPING],
};

/** The most probable field given the data, and a Gaussian about it. That is the exact posterior if the model is linear. */
export const laplacePosterior = (options: LaplaceOptions): Promise<LaplacePosterior> =>
  withInversion(
    METHOD,
    options,
    () => noiseOf(options),
    (inversion: Inversion<LaplaceState>, problem) => posteriorOf(inversion, problem, options),
  );
