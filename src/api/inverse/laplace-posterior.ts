import type { InverseProblem } from "../../inverse/problem.js";
import { laplace, laplaceStart, type LaplaceSettings, type LaplaceState } from "../../inverse/laplace.js";
import { applyPower, directionOf, variancesOf } from "../../inverse/low-rank-gaussian.js";
import { stepped, type NewtonStop } from "../../inverse/newton-cg.js";
import type { Inversion } from "../../inverse/inversion.js";
import { vectorOf } from "../../inverse/target.js";
import { joinArrays } from "../../numerics/arrays.js";
import { normals, PURPOSE } from "../../numerics/random.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { counted } from "../../words.js";
import { numbers, oneOf, positive, whole } from "../arguments.js";
import { drawRangeOf, type DrawOptions } from "../fields/gaussian-field.js";
import { NOISE_OPTIONS, noiseOf, type NoiseOptions } from "../runs/noise-options.js";
import { withInversion, type Effort, type ProblemOptions } from "./with-inversion.js";
import { writeOnProblem } from "./write-fields.js";

export interface DataOptions extends NoiseOptions {
  /** What the model's value predicts. */
  readonly data: ArrayLike<number>;
}

/** How the mode and the curvature there are found. */
export interface CurvatureOptions {
  /** By default "gauss-newton". With "full" the model's `hvp` counts too, from the sixth Newton step on and at the mode. */
  readonly hessian?: "gauss-newton" | "full";
  /** The search ends when the gradient has fallen to this share of its first size, by default 1e-6. */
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

/** @internal */
export const laplaceSettingsOf = ({
  tolerance = 1e-6,
  maxIterations = 50,
  oversampling = 20,
  rank,
  ...options
}: CurvatureOptions): LaplaceSettings => ({
  full: oneOf("hessian", options.hessian, ["gauss-newton", "full"]) === "full",
  tolerance: positive("tolerance", tolerance),
  maxIterations: whole("maxIterations", maxIterations, 0),
  rank: rank === undefined ? undefined : whole("rank", rank, 1),
  oversampling: whole("oversampling", oversampling, 0),
  eigensolver: oneOf("eigensolver", options.eigensolver, ["double-pass", "single-pass", "lanczos"]),
});

export interface LaplaceOptions extends ProblemOptions, DataOptions, CurvatureOptions {
  /** In place of the prior's exact ones, where those take too long. */
  readonly priorVariances?: ArrayLike<number>;
}

/** A Gaussian about the most probable field. Several vectors lie one after the other in one array. */
export interface LaplacePosterior extends Effort {
  /** The most probable field. */
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  readonly priorSd: Float64Array;
  /** Falling. In the direction k the data divide the prior's variance by 1 + eigenvalues[k]. */
  readonly eigenvalues: Float64Array;
  /** That direction as a field, of the size of one prior deviation. */
  eigenvector(k: number): Float64Array;
  sample(options?: DrawOptions): Float64Array;
  applyCovariance(x: ArrayLike<number>): Float64Array;
  /** Half the squared residual at `mean`, in units of the noise. About half the number of data, if the model fits. */
  readonly misfit: number;
  readonly search: Readonly<Record<"iterations" | "cgIterations" | "backtracks" | "gradientNorm", number>> & {
    readonly stop: NewtonStop;
  };
  /** Writes `mean`, `sd` and `priorSd` to a .csv, .vtk or .vtu file. */
  write(path: string): Promise<void>;
}

async function posteriorOf(inversion: Inversion<LaplaceState>, problem: InverseProblem, options: LaplaceOptions) {
  const { target } = inversion;
  const { prior, fieldOf, root } = target;
  const given = options.priorVariances && numbers("priorVariances", options.priorVariances, prior.size);
  const state = inversion.resumed ?? laplaceStart(target);
  inversion.keep(() => state);
  const { gaussian, mode, warnings } = await laplace(inversion, laplaceSettingsOf(options), state);

  const before = given ?? vectorOf("What the prior's variances returns", prior.variances(), prior.size);
  const variances = variancesOf(gaussian, before, root);
  const negative = variances.filter((variance, i) => !(variance >= -1e-12 * before[i])).length;
  if (negative > 0)
    warnings.push(
      `At ${counted(negative, "node")} the variance came out negative, and sd is NaN. The prior's variances are too small there: use the exact ones.`,
    );
  const fields = {
    mean: fieldOf(mode.position),
    sd: variances.map((variance, i) => (variance >= -1e-12 * before[i] ? Math.sqrt(Math.max(variance, 0)) : NaN)),
    priorSd: before.map(Math.sqrt),
  };
  const { iterations, cgIterations, backtracks, gradientNorm, stop } = mode;
  return {
    ...fields,
    eigenvalues: gaussian.eigenvalues.slice(),
    eigenvector: (k: number) =>
      root(directionOf(gaussian, whole("An eigenvector's number", k, 0, gaussian.eigenvalues.length - 1)).slice()),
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
      root(applyPower(gaussian, -1, Float64Array.from(prior.applyRootTransposed(numbers("x", x, prior.size))))),
    misfit: mode.cost - dotProduct(mode.position, mode.position) / 2,
    search: { iterations, cgIterations, backtracks, gradientNorm, stop },
    write: (path: string) => writeOnProblem(path, problem, fields),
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
