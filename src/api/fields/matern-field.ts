import type { TaskPool } from "../../../runtime/task-pool.js";
import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { maternModel, maternPencil, unitDeviation, type MaternGeometry } from "../../fields/matern.js";
import { powerField } from "../../fields/power-field.js";
import { regress as regressOn, type Regressed } from "../../fields/regression.js";
import { robinCoefficients, type RobinRule } from "../../fields/robin.js";
import { elementsOf, type Tensor } from "../../mesh/assembly.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import {
  boundaryOf,
  centroidOf,
  innerNodes,
  simplicesOf,
  type SimplexMesh,
  type Simplices,
} from "../../mesh/simplices.js";
import { joinArrays } from "../../numerics/arrays.js";
import { HIGHEST_ORDER } from "../../numerics/power-rules.js";
import { Workspace } from "../../sparse/workspace.js";
import { atNodes, numbers, onCells, oneOf, pointsOf, positive, requireKnown, tensorOf, whole } from "../arguments.js";
import type { Point, Varying } from "../arguments.js";
import { checkSincStep } from "./fractional.js";
import { gaussianField, newJob, type GaussianField } from "./gaussian-field.js";
import { shareOut } from "./on-pool.js";

export interface MaternOptions {
  readonly mesh: SimplexMesh;
  /** √(8ν)/κ, the distance at which the correlation is about 0.14. */
  readonly range: Varying;
  /** The deviation in flat space, far from any boundary. By default 1. */
  readonly sigma?: Varying;
  /** ν. By default 2 − dimension/2, which needs one solve for a draw. */
  readonly smoothness?: number;
  /** A symmetric 3×3 matrix H by rows. Along an eigenvector, the range is multiplied by the root of its eigenvalue. */
  readonly anisotropy?: Tensor | ((point: Point) => Tensor);
  /**
   * By default true. If false, the operator is plainly κ² − ∇·H∇ and the noise is even, so the deviation is about
   * sigma·det(H)^−¼.
   */
  readonly anisotropyKeepsSigma?: boolean;
  /**
   * By default "neumann". "robin" takes {@link optimalRobin}'s coefficients. Otherwise give the β of βu + n·H∇u = 0: one
   * number, or one for each facet of the boundary.
   */
  readonly boundary?: "neumann" | "dirichlet" | "robin" | { readonly robin: number | ArrayLike<number> };
  /** By default "lumped", which keeps the precision sparse. */
  readonly mass?: "lumped" | "consistent";
  /** Of the rational approximation of a fractional power. By default it follows the mesh. */
  readonly order?: number;
  /** In its place, the step of sinc quadrature, such as 0.5. */
  readonly sincStep?: number;
  readonly kernels?: KernelChoice;
}

const OPTIONS = "mesh range sigma smoothness anisotropy anisotropyKeepsSigma boundary mass order kernels";
/** @internal */
export const usualSmoothness = ({ dimension }: Pick<Simplices, "dimension">) => 2 - dimension / 2;

function requireResolved(coefficients: Float64Array): Float64Array {
  if (coefficients.every(Number.isFinite)) return coefficients;
  throw new InputError("The cells at the boundary are longer than the range. Refine the mesh there.");
}

function robinOf(
  mesh: Simplices,
  { boundary, range, anisotropy }: MaternOptions,
  smoothness: number,
): MaternGeometry["robin"] {
  if (typeof boundary !== "object" && oneOf("boundary", boundary, ["neumann", "dirichlet", "robin"]) !== "robin")
    return undefined;
  const facets = boundaryOf(mesh);
  function given(robin: number | ArrayLike<number>): MaternGeometry["robin"] {
    const coefficients = numbers("robin", typeof robin === "number" ? facets.map(() => robin) : robin, facets.length);
    if (coefficients.some((value) => value < 0)) throw new InputError("A Robin coefficient must not be negative.");
    return { facets, coefficients };
  }
  if (typeof boundary === "object") return given(boundary?.robin);
  if (typeof range !== "number" || anisotropy !== undefined)
    throw new InputError(
      "The optimal Robin boundary needs one range and no anisotropy. Give your own coefficients, or use normalised.",
    );
  const kappa = Math.sqrt(8 * smoothness) / positive("range", range);
  // On a line, β = κ is exact for the exponential covariance.
  if (mesh.dimension === 1 && smoothness === 0.5) return given(kappa);
  if (smoothness !== usualSmoothness(mesh)) {
    throw new InputError(
      `The optimal Robin coefficients are those of smoothness ${usualSmoothness(mesh)}. For ${smoothness}, give your own, or use normalised.`,
    );
  }
  return { facets, coefficients: requireResolved(robinCoefficients(mesh, kappa, "radial", facets)) };
}

/** @internal */
export function specify(options: MaternOptions) {
  const mesh = simplicesOf(options?.mesh);
  const { anisotropy, order, anisotropyKeepsSigma: keepsVariance = true } = options;
  if (typeof keepsVariance !== "boolean") throw new InputError("anisotropyKeepsSigma must be true or false.");
  const smoothness = positive("smoothness", options.smoothness ?? usualSmoothness(mesh));
  if (smoothness > 20) throw new InputError(`smoothness must be 20 at most, not ${smoothness}.`);
  if (order !== undefined) whole("order", order, 1, HIGHEST_ORDER);
  const rangeOn = onCells("range", mesh, options.range);
  const pencil = maternPencil({
    elements: elementsOf(mesh),
    mass: oneOf("mass", options.mass, ["lumped", "consistent"]),
    kappaOn: (c) => Math.sqrt(8 * smoothness) / rangeOn(c),
    tensorOn:
      anisotropy === undefined
        ? undefined
        : (c) =>
            tensorOf("anisotropy", typeof anisotropy === "function" ? anisotropy(centroidOf(mesh, c)) : anisotropy),
    keepsVariance,
    free: options.boundary === "dirichlet" ? innerNodes(mesh) : undefined,
    robin: robinOf(mesh, options, smoothness),
  });
  const unit = unitDeviation(smoothness, mesh.dimension);
  const scale = atNodes("sigma", mesh, options.sigma ?? 1).map((sigma) => positive("sigma", sigma) / unit);
  return {
    mesh,
    pencil,
    scale,
    beta: smoothness / 2 + mesh.dimension / 4,
    workspace: new Workspace(selectKernels(options.kernels)),
  };
}

/** A Matérn field at the nodes of an interval, a region, a surface or a volume. */
export function maternField(options: MaternOptions): GaussianField {
  requireKnown(options, `${OPTIONS} sincStep`);
  const { mesh, pencil, scale, beta, workspace } = specify(options);
  if (options.sincStep !== undefined && options.order !== undefined)
    throw new InputError("Give order or sincStep, not both.");
  if (options.sincStep !== undefined) checkSincStep(beta, options.sincStep);
  const model = maternModel(pencil, beta, options);
  return gaussianField({ model, job: newJob(options.kernels), plain: powerField(model, workspace), scale, mesh });
}

export interface RegressionOptions extends Omit<MaternOptions, "mass" | "sincStep"> {
  /** x, y and z of each point. */
  readonly at: ArrayLike<number>;
  /** A reading at each point, or several such sets one after the other. */
  readonly values: ArrayLike<number>;
  readonly noiseSd: number;
}

export type Regression = Regressed;

/** The posterior of a Matérn field at the nodes, and the evidence, by one sparse factorisation. */
export function regress(options: RegressionOptions): Regression {
  requireKnown(options, `${OPTIONS} at values noiseSd`);
  const { mesh, workspace, ...prior } = specify(options);
  const [points, values] = [pointsOf("at", options.at), numbers("values", options.values)];
  const count = points.length / 3;
  if (values.length % count !== 0)
    throw new InputError(`There are ${count} points, and ${values.length} values are no multiple of that.`);
  const readings = Array.from({ length: values.length / count }, (_, k) => values.subarray(k * count, (k + 1) * count));
  const data = { at: interpolationAt(mesh, points), readings, noiseSd: positive("noiseSd", options.noiseSd) };
  return regressOn({ ...prior, ...data, order: options.order }, workspace);
}

export interface OptimalRobinOptions {
  readonly mesh: SimplexMesh;
  readonly range: number;
  /** By default "radial". */
  readonly rule?: RobinRule;
  readonly pool?: TaskPool;
}

/**
 * For each facet of the boundary, the Robin coefficient that keeps a field of the default smoothness nearest to that of
 * free space; and x, y and z of the facets' centres.
 */
export async function optimalRobin(options: OptimalRobinOptions): Promise<Record<"robin" | "centres", Float64Array>> {
  requireKnown(options, "mesh range rule pool");
  const mesh = simplicesOf(options?.mesh);
  const [facets, rule] = [boundaryOf(mesh), oneOf("rule", options.rule, ["radial", "centroid"])];
  const kappa = Math.sqrt(8 * usualSmoothness(mesh)) / positive("range", options.range);
  const robin = options.pool
    ? joinArrays(
        await shareOut(options.pool, "robin", facets.length, (from, to) => [mesh, kappa, rule, facets.slice(from, to)]),
      )
    : robinCoefficients(mesh, kappa, rule, facets);
  return { robin: requireResolved(robin), centres: Float64Array.from(facets.flatMap(({ centre }) => centre)) };
}
