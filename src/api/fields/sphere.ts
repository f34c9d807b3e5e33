// Jansson, Kovács and Lang, "Surface finite element approximation of spherical Whittle–Matérn Gaussian random fields".
import type { TaskPool } from "../../../runtime/task-pool.js";
import type { KernelChoice } from "../../dense/kernels.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { whiteNoise } from "../../fields/block-field.js";
import { pencilOf, PencilSolver } from "../../fields/pencil.js";
import { evaluateSeries, projectSeries } from "../../fields/spherical-noise.js";
import { elementsOf, massOf, stiffnessOf } from "../../mesh/assembly.js";
import { sphereRadius, type Mesh } from "../../mesh/mesh.js";
import { boundaryOf, simplicesOf } from "../../mesh/simplices.js";
import { scaleColumns } from "../../sparse/solve.js";
import { Workspace } from "../../sparse/workspace.js";
import { fromBlock, toBlock } from "../vectors.js";
import { oneOf, pointsOf, positive, requireKnown, whole } from "../arguments.js";
import { applyPower, checkSincStep } from "./fractional.js";
import { drawRangeOf, type DrawOptions } from "./gaussian-field.js";

export interface SphereOptions {
  /** Of the whole unit sphere. */
  readonly mesh: Mesh;
  readonly kappa: number;
  /** β, above ½. */
  readonly power: number;
  /** The highest degree L of the noise's harmonics. */
  readonly degree: number;
  /** How the noise comes onto the mesh, by default "interpolation". */
  readonly transfer?: "interpolation" | "projection";
  /** By default 0.5. */
  readonly sincStep?: number;
  readonly pool?: TaskPool;
  readonly kernels?: KernelChoice;
}

/**
 * Solves (κ² − Δ)^β u = Σ a_lm Y_lm. A set of coefficients has (L + 1)² numbers, with a_lm at l(l + 1) + m. Several sets,
 * and their results, lie one after the other.
 */
export interface SphereSampler {
  /** Independent standard normal coefficients. */
  noise(options?: DrawOptions): Float64Array;
  /** The solution by surface finite elements, at the nodes. */
  solve(coefficients: ArrayLike<number>): Promise<Float64Array>;
  /** The solution for `noise`. */
  sample(options?: DrawOptions): Promise<Float64Array>;
  /** The exact solution in the directions of some points, given as x, y and z of each. */
  reference(coefficients: ArrayLike<number>, points: ArrayLike<number>): Float64Array;
}

export function sphereSampler(options: SphereOptions): SphereSampler {
  requireKnown(options, "mesh kappa power degree transfer sincStep pool kernels");
  const elements = elementsOf(simplicesOf(options?.mesh));
  const { kappa, power, sincStep = 0.5 } = options;
  if (
    elements.dimension !== 2 ||
    !(Math.abs((sphereRadius(elements.vertices) ?? 0) - 1) < 1e-5) ||
    boundaryOf(elements).length > 0
  )
    throw new InputError("The mesh must cover the unit sphere. On other surfaces, use maternField.");
  if (!(positive("power", power) > 0.5))
    throw new InputError(`power must be above 0.5, or the field has no variance. It is ${power}.`);
  checkSincStep(power, sincStep);
  positive("kappa", kappa);
  const size = (whole("degree", options.degree, 0, 1000) + 1) ** 2;
  const transfer = oneOf("transfer", options.transfer, ["interpolation", "projection"]);
  const workspace = new Workspace(selectKernels(options.kernels));
  const mass = massOf(elements, "consistent");
  const pencil = pencilOf(
    elements.pattern,
    mass,
    stiffnessOf(elements).map((value, p) => value + kappa ** 2 * mass[p]),
  );
  const solver = new PencilSolver(pencil, workspace, false);

  const noiseOf = (asked?: DrawOptions) => whiteNoise(size, drawRangeOf(asked));
  async function solve(a: Matrix): Promise<Float64Array> {
    const noise =
      transfer === "projection"
        ? projectSeries(a, elements, workspace)
        : evaluateSeries(a, elements.vertices, workspace.kernels);
    return fromBlock(await applyPower(solver, power, sincStep, noise, options));
  }
  const damping = matrix(1, size).data.map((_, k) => {
    const l = Math.floor(Math.sqrt(k));
    return (kappa ** 2 + l * (l + 1)) ** -power;
  });
  return {
    noise: (asked) => fromBlock(noiseOf(asked)),
    solve: async (coefficients) => solve(toBlock(size, coefficients)),
    sample: async (asked) => solve(noiseOf(asked)),
    reference: (coefficients, points) =>
      fromBlock(
        evaluateSeries(
          scaleColumns(toBlock(size, coefficients), damping),
          pointsOf("points", points),
          workspace.kernels,
        ),
      ),
  };
}
