import { sequence } from "../../../partitions/graph.js";
import type { KernelChoice } from "../../dense/kernels.js";
import { matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { multiplyRows, type SparseRows } from "../../krylov/sparse-operator.js";
import type { Tensor } from "../../mesh/assembly.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { simplicesOf, type SimplexMesh, type Simplices } from "../../mesh/simplices.js";
import { overlapsOf, requireComparable } from "../../mesh/supermesh.js";
import { elementNoise } from "../../fields/element-noise.js";
import { loadedField } from "../../multilevel/coupling/loaded-field.js";
import { nestedPair, parentsOf } from "../../multilevel/coupling/nested-pair.js";
import { refineNoise, type NoisePair } from "../../multilevel/coupling/noise-pair.js";
import { paddingFor } from "../../multilevel/coupling/padding.js";
import { supermeshPair } from "../../multilevel/coupling/supermesh-pair.js";
import { lazily } from "../../multilevel/lazily.js";
import type { Random } from "../../numerics/random.js";
import { numbers, oneOf, positive, requireKnown, whole, type Point } from "../arguments.js";
import { specify, usualSmoothness } from "../fields/matern-field.js";

export interface NodalMaternOptions {
  /** The coarsest first: intervals on the x axis, plane regions or volumes. They need not be nested. */
  readonly meshes: readonly SimplexMesh[];
  /** For each level, a mesh at whose nodes the field is wanted, inside the padded one. By default that mesh itself. */
  readonly domains?: readonly SimplexMesh[];
  /** √(8ν)/κ, the distance at which the correlation is about 0.14. */
  readonly range: number;
  /** The deviation far from any boundary. By default 1. */
  readonly sigma?: number | ((point: Point) => number);
  /** ν. By default 2 − dimension/2, which needs one solve for a field. */
  readonly smoothness?: number;
  /** A symmetric 3×3 matrix H by rows. Along an eigenvector, the range is multiplied by the root of its eigenvalue. */
  readonly anisotropy?: Tensor;
  /** By default "neumann". */
  readonly boundary?: "neumann" | "dirichlet" | "robin";
  /**
   * How `drawPair` draws: from the fine noise to the coarse, from the coarse to the fine, or on the cells' intersections.
   * All give one law. "auto", the default, restricts where two meshes are nested, and takes the supermesh elsewhere.
   */
  readonly coupling?: "auto" | "restrict" | "refine" | "supermesh";
  readonly kernels?: KernelChoice;
}

/** Spread it into a `LevelModel`, and add `evaluate`. An input is white noise, integrated against each node's basis function. */
export interface NodalMaternLevels {
  readonly levels: number;
  draw(level: number, random: Random): Float64Array;
  drawPair(level: number, random: Random): [fine: Float64Array, coarse: Float64Array];
  /** It refuses meshes that are not nested. */
  restrict(level: number, input: ArrayLike<number>): Float64Array;
  refine(level: number, coarse: ArrayLike<number>, random: Random): Float64Array;
  /** The number of nodes of the level's mesh, which is the length of an input. */
  size(level: number): number;
  /** The field at the nodes of the level's domain. */
  field(level: number, input: ArrayLike<number>): Float64Array;
}

/** Names the list's entry in a refusal. */
function inEntry<T>(list: string, level: number, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${list}[${level}]: ${error.message}`) : error;
  }
}

function meshesOf(given: readonly SimplexMesh[]): Simplices[] {
  if (!Array.isArray(given) || given.length === 0)
    throw new InputError("meshes must be a list of one or more meshes, the coarsest first.");
  const meshes = Array.from(given, (mesh, level) => inEntry("meshes", level, () => simplicesOf(mesh)));
  for (let level = 1; level < meshes.length; level++) {
    const [coarse, fine] = [meshes[level - 1], meshes[level]];
    inEntry("meshes", level, () => requireComparable(coarse, fine));
    if (fine.nodes < coarse.nodes) {
      throw new InputError(
        `meshes[${level}] has ${fine.nodes} nodes, and the one before has ${coarse.nodes}. Give the coarsest first.`,
      );
    }
  }
  return meshes;
}

function interpolationsTo(domains: readonly SimplexMesh[], meshes: readonly Simplices[]): SparseRows[] {
  if (!Array.isArray(domains) || domains.length !== meshes.length)
    throw new InputError(`domains must be a list with a mesh for each of the ${meshes.length} levels.`);
  return meshes.map((mesh, level) =>
    inEntry("domains", level, () => {
      const domain = simplicesOf(domains[level]);
      const { width, nodes, weights } = interpolationAt(mesh, domain.vertices);
      return { start: sequence(domain.nodes + 1).map((i) => i * width), column: nodes, value: weights };
    }),
  );
}

/** A Matérn field on each of several meshes, all driven by one white noise. */
export function nodalMaternLevels(options: NodalMaternOptions): NodalMaternLevels {
  requireKnown(options, "meshes domains range sigma smoothness anisotropy boundary coupling kernels");
  const meshes = meshesOf(options?.meshes);
  const { range, sigma, smoothness, anisotropy, boundary, kernels } = options;
  positive("range", range);
  if (sigma !== undefined && typeof sigma !== "function") positive("sigma", sigma);
  if (typeof anisotropy === "function") throw new InputError("With coupled noise, the anisotropy must be constant.");
  oneOf("boundary", boundary, ["neumann", "dirichlet", "robin"]);
  const coupling = oneOf("coupling", options.coupling, ["auto", "restrict", "refine", "supermesh"]);
  const interpolations = options.domains === undefined ? undefined : interpolationsTo(options.domains, meshes);
  const given = [...options.meshes];

  const fieldOn = lazily((level) =>
    loadedField(
      specify({ mesh: given[level], range, sigma, smoothness, anisotropy, boundary, kernels, mass: "consistent" }),
    ),
  );
  // This checks the other options at once.
  fieldOn(0);

  const pairOn = lazily((level): NoisePair => {
    const [fine, coarse] = [meshes[level], meshes[level - 1]];
    const overlaps = overlapsOf(fine, coarse);
    if (overlaps.measure.length === 0)
      throw new InputError(`meshes[${level - 1}] and meshes[${level}] do not overlap, so they can share no noise.`);
    const parent = parentsOf(fine, coarse, overlaps);
    const nested = parent && nestedPair(fine, coarse, parent);
    if (nested && coupling !== "supermesh") return nested;
    return { ...supermeshPair(fine, coarse, overlaps), restrict: nested?.restrict };
  });

  const checked = (level: number, least = 0) => whole("level", level, least, meshes.length - 1);
  const noiseOf = (level: number, input: ArrayLike<number>) =>
    numbers(`The input of level ${level}`, input, meshes[level].nodes);
  const draw = (level: number, random: Random) => elementNoise(meshes[checked(level)], random);

  function restrict(level: number, input: ArrayLike<number>): Float64Array {
    const pair = pairOn(checked(level, 1));
    if (pair.restrict) return pair.restrict(noiseOf(level, input));
    throw new InputError(
      `meshes[${level}] is no refinement of meshes[${level - 1}], so its noise cannot be restricted. Draw pairs, or refine the coarse noise.`,
    );
  }

  const refine = (level: number, coarse: ArrayLike<number>, random: Random) =>
    refineNoise(pairOn(checked(level, 1)), fieldOn(level - 1).solveMass, noiseOf(level - 1, coarse), random);

  return {
    levels: meshes.length,
    draw,
    restrict,
    refine,
    drawPair(level, random) {
      checked(level, 1);
      if (coupling === "restrict") {
        const fine = draw(level, random);
        return [fine, restrict(level, fine)];
      }
      if (coupling !== "refine") return pairOn(level).draw(random);
      const coarse = draw(level - 1, random);
      return [refine(level, coarse, random), coarse];
    },
    size: (level) => meshes[checked(level)].nodes,
    field(level, input) {
      const u = fieldOn(checked(level)).field(noiseOf(level, input));
      return interpolations ? multiplyRows(interpolations[level], matrix(1, u.length, u)).data : u;
    },
  };
}

export interface PaddingOptions {
  readonly dimension: number;
  /** The side of an interval, square or cube that holds the region of interest. */
  readonly extent: number;
  readonly range: number;
  /** By default 2 − dimension/2. */
  readonly smoothness?: number;
  /** The error allowed in any covariance within the region, as a share of the variance. By default 0.01. */
  readonly tolerance?: number;
}

/** The margin to add on every side of the region, so that a "dirichlet" or "neumann" boundary meets the tolerance. */
export function maternPadding(options: PaddingOptions): number {
  requireKnown(options, "dimension extent range smoothness tolerance");
  const dimension = whole("dimension", options?.dimension, 1, 3);
  const [extent, range] = [positive("extent", options.extent), positive("range", options.range)];
  const smoothness = positive("smoothness", options.smoothness ?? usualSmoothness({ dimension }));
  if (smoothness > 20) throw new InputError(`smoothness must be 20 at most, not ${smoothness}.`);
  const tolerance = positive("tolerance", options.tolerance ?? 0.01);
  if (tolerance >= 1)
    throw new InputError(`tolerance is a share of the variance, and must be below 1, not ${tolerance}.`);
  const padding = paddingFor({ dimension, extent, range, smoothness }, tolerance);
  if (padding < Infinity) return padding;
  throw new InputError(
    `The extent, ${extent}, is too small against the range, ${range}, for the bound to be computed.`,
  );
}
