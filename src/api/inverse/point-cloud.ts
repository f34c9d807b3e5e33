import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { slopeAt, steepestBandwidth } from "../../inverse/clouds/bandwidth.js";
import { cloudOf, type Cloud } from "../../inverse/clouds/cloud.js";
import {
  ellipticSolver,
  harmonicExtension,
  type EllipticSolver,
  type HarmonicExtension,
} from "../../inverse/clouds/elliptic.js";
import {
  applyKernel,
  kernelOperator,
  rootsOf,
  strandedPoint,
  type KernelOperator,
} from "../../inverse/clouds/kernel-operator.js";
import { cloudWarnings } from "../../inverse/clouds/warnings.js";
import { pointAt } from "../../mesh/mesh.js";
import { neighbourSearch } from "../../mesh/neighbours.js";
import { Workspace } from "../../sparse/workspace.js";
import { atNodes, numbers, pointsOf, positive, requireKnown, whole, type Varying } from "../arguments.js";

export interface PointCloudOptions {
  /** x, y and z of each point. */
  readonly points: ArrayLike<number>;
  /** The points of each piece of the boundary, counted from 0: an end of a curve, or a loop of a surface. By default none. */
  readonly boundaries?: readonly ArrayLike<number>[];
  /** How many points continue the cloud beyond each boundary point, by default 10. */
  readonly ghosts?: number;
  /** How many points a point's kernel reaches, itself included. By default 51, which suits a curve; give a surface about 128. */
  readonly neighbours?: number;
  /** ε in the kernel exp(−distance²/4ε). By default where the kernel's sum grows fastest with it. */
  readonly bandwidth?: number;
}

/** −div(κ∇u) = source */
export interface PointCloudEquation {
  /** By default 0. */
  readonly source?: Varying;
  /** u on the boundary, by default 0. An array has a number for every point, and those of the boundary count. */
  readonly boundaryValues?: Varying;
}

/** A curve or a surface that is known only by its points. It can be a problem's `mesh`. */
export interface PointCloud {
  /** The number of points. */
  readonly size: number;
  /** x, y and z of each point. */
  readonly vertices: Float64Array;
  /** ε, as given or as chosen. It is a squared length. */
  readonly bandwidth: number;
  /** Twice the slope of log Σ kernel against log ε. Near 1 on a curve and near 2 on a surface, if the bandwidth suits. */
  readonly dimension: number;
  readonly warnings: readonly string[];
  /** −div(κ∇u) at every point. The diffusivity κ is by default 1. */
  applyOperator(u: Varying, diffusivity?: Varying): Float64Array;
  /** u at every point. With no boundary, the least-squares solution whose mean is 0. */
  solve(equation: PointCloudEquation & { readonly diffusivity?: Varying }): Float64Array;
  /** At each new point, the mean of the values at its nearest `neighbours`, by default 4. */
  extend(
    values: ArrayLike<number>,
    points: ArrayLike<number>,
    options?: { readonly neighbours?: number },
  ): Float64Array;
  /** @internal */
  readonly parts: {
    readonly operator: KernelOperator;
    readonly workspace: Workspace;
    solver(): EllipticSolver;
    harmonic(): HarmonicExtension;
    search(): ReturnType<typeof neighbourSearch>;
  };
}

/** @internal */
export function partsOfCloud(cloud: PointCloud): PointCloud["parts"] {
  if (cloud?.parts?.operator) return cloud.parts;
  throw new InputError("cloud must be what pointCloud returns.");
}

/** @internal */
export function equationOn({ vertices, size, parts }: PointCloud, { source = 0, boundaryValues }: PointCloudEquation) {
  if (boundaryValues !== undefined && parts.operator.cloud.boundaries.length === 0)
    throw new InputError("The cloud has no boundaries, so it takes no boundaryValues.");
  const places = { vertices, nodes: size };
  return [atNodes("source", places, source), atNodes("boundaryValues", places, boundaryValues ?? 0)] as const;
}

function boundariesOf(given: readonly ArrayLike<number>[], size: number): Int32Array[] {
  if (!Array.isArray(given) || given.some((piece) => typeof piece !== "object"))
    throw new InputError("boundaries must be a list of lists of points, such as [[0], [99]] for the ends of a curve.");
  const pieces = given.map((piece, k) =>
    Int32Array.from(numbers(`boundaries[${k}]`, piece), (i) => whole(`Each of boundaries[${k}]`, i, 0, size - 1)),
  );
  const seen = new Set<number>();
  for (const i of pieces.flatMap((piece) => [...piece])) {
    if (seen.has(i)) throw new InputError(`boundaries has point ${i} twice.`);
    seen.add(i);
  }
  if (seen.size === size) throw new InputError("Every point is on the boundary, so there is no interior.");
  return pieces;
}

function requireDistinct({ size, ghosts, graph }: Cloud): void {
  const real = graph.nearest.slice(0, size);
  const doubled = real.flatMap(({ index, squaredDistance: away }, i) =>
    away[1] <= 1e-18 * away[away.length - 1] ? [[i, index[0] === i ? index[1] : index[0]]] : [],
  );
  if (doubled.length === 0) return;
  const [i, j] = doubled.find(([, other]) => other < size) ?? doubled[0];
  throw new InputError(
    j < size
      ? `Points ${i} and ${j} coincide. Give each place once: a closed loop does not repeat its start.`
      : `A ghost of boundary point ${ghosts[j - size].edge} falls on point ${i}. Is it on the boundary? If so, use fewer ghosts.`,
  );
}

function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= make());
}

/** The operator −div(κ∇) on a curve or a surface, from its points alone, by ghost point diffusion maps. */
export function pointCloud(options: PointCloudOptions): PointCloud {
  requireKnown(options, "points boundaries ghosts neighbours bandwidth");
  const { points, boundaries = [], ghosts = 10, neighbours = 51, bandwidth: given } = options ?? {};
  const vertices = pointsOf("points", points);
  const size = whole("The number of points", vertices.length / 3, 3);
  const cloud = cloudOf(
    vertices,
    boundariesOf(boundaries, size),
    whole("ghosts", ghosts, 0),
    whole("neighbours", neighbours, 3),
  );
  requireDistinct(cloud);
  const nearest = cloud.graph.nearest.slice(0, size);
  const bandwidth = given === undefined ? steepestBandwidth(nearest) : positive("bandwidth", given);
  const operator = kernelOperator(cloud, bandwidth);
  const stranded = strandedPoint(operator);
  if (stranded >= 0)
    throw new InputError(
      `At the bandwidth ${bandwidth.toPrecision(3)}, no chain of neighbours joins point ${stranded} to ` +
        `${boundaries.length > 0 ? "the boundary" : "point 0"}. Raise the bandwidth or neighbours, or make a cloud of each part.`,
    );

  const [places, workspace] = [{ vertices, nodes: size }, new Workspace(selectKernels())];
  const logOf = (diffusivity: Varying = 1) =>
    atNodes("diffusivity", places, diffusivity).map((value) => Math.log(positive("diffusivity", value)));
  const dimension = 2 * slopeAt(nearest, bandwidth);
  const [solver, search] = [once(() => ellipticSolver(operator, workspace)), once(() => neighbourSearch(vertices))];
  const made: PointCloud = {
    size,
    vertices,
    bandwidth,
    dimension,
    warnings: cloudWarnings(cloud, bandwidth, dimension),
    parts: { operator, workspace, solver, search, harmonic: once(() => harmonicExtension(cloud, solver)) },
    applyOperator: (u, diffusivity) =>
      applyKernel(operator, rootsOf(operator, logOf(diffusivity)), atNodes("u", places, u)),
    solve(equation) {
      requireKnown(equation, "source boundaryValues diffusivity");
      return solver()(logOf(equation?.diffusivity)).solve(...equationOn(made, equation ?? {})).value;
    },
    extend(values, newPoints, how = {}) {
      requireKnown(how, "neighbours");
      const [known, at] = [numbers("values", values, size), pointsOf("points", newPoints)];
      const count = whole("neighbours", how.neighbours ?? Math.min(4, size), 1, size);
      return new Float64Array(at.length / 3).map((_, k) => {
        const { index, squaredDistance: away } = search()(pointAt(at, k), count);
        return away[0] === 0 ? known[index[0]] : index.reduce((sum, i) => sum + known[i], 0) / count;
      });
    },
  };
  return made;
}
