// Matérn fields that are constant in each cell (Osborn, Vassilevski and Villa, "A multilevel, hierarchical sampling
// technique for spatially correlated random fields"): M u − Bᵀθ = 0 and B u + κ²W θ = g W^½ ξ, with no flow through the
// boundary. Each further solve, with κ²W θ as its right side, adds 2 to the smoothness.
import { unitDeviation } from "../../fields/matern.js";
import { addProduct } from "../../krylov/sparse-operator.js";
import { faceMatrix, signedBlocks } from "./face-matrix.js";
import { faceCholesky } from "./face-solvers.js";
import { gathered, mixedLevels, type Hierarchy } from "./hierarchy.js";
import { hybridSolver, type MixedSolve } from "./hybrid.js";
import { lazily } from "../lazily.js";
import type { NestedNoise } from "./noise.js";
import { SEALED } from "./raviart-thomas.js";
import { drops, outflows, type MixedSolution, type MixedSpace } from "./space.js";

export interface SamplerSettings {
  readonly kappa: number;
  readonly sigma: number;
  readonly solves: number;
  readonly solver: "auto" | "cholesky" | "multigrid";
}

/** The most cells for which "auto" factors, on triangles and on tetrahedra. */
const MOST_FACTORED = [2_000_000, 250_000];

/** With D = κ²W and θ eliminated, (M + BᵀD⁻¹B) u = BᵀD⁻¹f and θ = D⁻¹(f − B u). The matrix is factored once. */
export function fluxFormSolver(space: MixedSpace, reaction: number): MixedSolve {
  const reciprocal = space.cells.volume.map((volume) => 1 / (reaction * volume));
  const system = faceMatrix(space, space.fluxes.from.length, "triangle");
  system.assemble(signedBlocks(space, (c) => reciprocal[c]));
  const solveFaces = faceCholesky(system)();
  return (load) => {
    const pressure = new Float64Array(load.length);
    for (let c = 0; c < load.length; c++) pressure[c] = load[c] * reciprocal[c];
    const flux = drops(space, pressure);
    solveFaces(flux);
    const out = outflows(space, flux);
    for (let c = 0; c < load.length; c++) pressure[c] -= out[c] * reciprocal[c];
    return { flux, pressure, iterations: 0 };
  };
}

/** The solution of each solve, the last of which holds the field. They must not be changed. */
export type Sampler = (level: number, noise: Float64Array) => readonly MixedSolution[];

export function mixedSampler(hierarchy: Hierarchy, { restrict }: NestedNoise, settings: SamplerSettings): Sampler {
  const { kappa, sigma, solves, solver } = settings;
  const { dimension } = hierarchy.given;
  const { space, prolongation } = mixedLevels(hierarchy, SEALED);
  const g = (sigma * kappa ** (2 - dimension / 2)) / unitDeviation(2 * solves - dimension / 2, dimension);
  const isFactored = (level: number) =>
    solver === "auto" ? hierarchy.cells(level) <= MOST_FACTORED[dimension - 2] : solver === "cholesky";
  const solverAt = lazily((level) =>
    isFactored(level)
      ? fluxFormSolver(space(level), kappa ** 2)
      : hybridSolver(space(level), kappa ** 2, "multigrid")(new Float64Array(hierarchy.cells(level)).fill(1)),
  );

  function prolonged(level: number, coarse: MixedSolution) {
    const flux = new Float64Array(space(level).fluxes.from.length);
    addProduct(prolongation(level), coarse.flux, 1, flux);
    return { flux, pressure: gathered(coarse.pressure, hierarchy.at(level).parent) };
  }

  /** The coarse solutions that started an iteration are those of the pair's other member, which is asked for next. */
  let kept: { level: number; noise: Float64Array; solutions: readonly MixedSolution[] } | undefined;

  return function sample(level, noise) {
    if (kept?.level === level && kept.noise.every((value, c) => value === noise[c])) return kept.solutions;
    const isNested = level > 0 && !isFactored(level);
    if (isNested) {
      const below = restrict(level, noise);
      kept = { level: level - 1, noise: below, solutions: sample(level - 1, below) };
    }
    const [{ volume }, solutions] = [hierarchy.at(level), new Array<MixedSolution>()];
    const load = new Float64Array(volume.length);
    for (let c = 0; c < load.length; c++) load[c] = g * Math.sqrt(volume[c]) * noise[c];
    for (let k = 0; k < solves; k++) {
      if (k > 0) solutions[k - 1].pressure.forEach((theta, c) => (load[c] = kappa ** 2 * volume[c] * theta));
      solutions.push(solverAt(level)(load, isNested && kept ? prolonged(level, kept.solutions[k]) : undefined));
    }
    return solutions;
  };
}
