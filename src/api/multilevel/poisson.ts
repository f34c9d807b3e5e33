import type { KernelChoice } from "../../dense/kernels.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { logDiffusion } from "../../fields/log-diffusion.js";
import { elementsOf } from "../../mesh/assembly.js";
import { cellRule, loadOf } from "../../mesh/cell-rules.js";
import { boundaryOf, innerNodes, simplicesOf, type SimplexMesh } from "../../mesh/simplices.js";
import { markBulk, residualIndicators } from "../../multilevel/coupling/indicators.js";
import { dotProduct } from "../../numerics/small-matrix.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, positive, requireKnown, type Point } from "../arguments.js";

export interface PoissonOptions {
  readonly mesh: SimplexMesh;
  /** f. By default 1. */
  readonly source?: number | ((point: Point) => number);
  readonly kernels?: KernelChoice;
}

/** Both u and q are given by their values at the nodes. */
export interface PoissonSolver {
  /** q, for the coefficient e^u. */
  solve(u: ArrayLike<number>): Float64Array;
  /** Of a function over the mesh. */
  integral(values: ArrayLike<number>): number;
  /** For each cell, a residual indicator of the error in ∇q. Without q, it solves for it. */
  indicators(u: ArrayLike<number>, q?: ArrayLike<number>): Float64Array;
}

/** Beyond this, the square of e^u leaves the range of numbers. */
const LARGEST_EXPONENT = 300;

/** Linear elements for −∇·(e^u ∇q) = f, with q = 0 on the boundary. All solves share one analysis. */
export function poissonSolver(options: PoissonOptions): PoissonSolver {
  requireKnown(options, "mesh source kernels");
  const mesh = simplicesOf(options?.mesh);
  if (boundaryOf(mesh).length === 0) throw new InputError("The mesh has no boundary on which to hold q at 0.");
  const { source = 1 } = options;
  function sourceAt(point: Point): number {
    const value = typeof source === "function" ? source(point) : source;
    if (Number.isFinite(value)) return value;
    throw new InputError(
      `source must be a finite number or give one. At (${point.join(", ")}) it is ${String(value)}.`,
    );
  }
  const load = loadOf(mesh, cellRule(mesh.dimension, 3), "basis", sourceAt);
  const weights = loadOf(mesh, cellRule(mesh.dimension, 2), "basis", () => 1);
  const solverFor = logDiffusion(elementsOf(mesh), innerNodes(mesh), new Workspace(selectKernels(options.kernels)));
  let indicate: ReturnType<typeof residualIndicators> | undefined;

  function exponentOf(given: ArrayLike<number>): Float64Array {
    const u = numbers("u", given, mesh.nodes);
    const node = u.findIndex((value) => Math.abs(value) > LARGEST_EXPONENT);
    if (node >= 0) throw new InputError(`u is ${u[node]} at node ${node}. Give the logarithm of the coefficient.`);
    return u;
  }
  const solve = (u: ArrayLike<number>) => solverFor(exponentOf(u))(load);
  return {
    solve,
    integral: (values) => dotProduct(weights, numbers("values", values, mesh.nodes)),
    indicators: (u, q = solve(u)) =>
      (indicate ??= residualIndicators(mesh, sourceAt))(exponentOf(u), numbers("q", q, mesh.nodes)),
  };
}

export interface MarkingOptions {
  /** The cells' indicators for each sample. With a generator, only one sample is held at a time. */
  readonly indicators: Iterable<ArrayLike<number>>;
  /** The share of the sum of mean squares that the marked cells must hold. By default 0.5. */
  readonly share?: number;
}

export interface Marking {
  /** Of each cell's indicator, over the samples. */
  readonly meanSquares: Float64Array;
  /** The fewest cells that hold the share, the worst first. */
  readonly marked: Int32Array;
}

/** The cells that most need refining, on average over samples. */
export function markCells(options: MarkingOptions): Marking {
  requireKnown(options, "indicators share");
  const share = positive("share", options?.share ?? 0.5);
  if (share > 1) throw new InputError(`share must be 1 at most, not ${share}.`);
  let sums: Float64Array | undefined;
  let samples = 0;
  for (const sample of options?.indicators?.[Symbol.iterator] ? options.indicators : []) {
    const values = numbers(`Sample ${samples++} of indicators`, sample, sums?.length);
    sums ??= new Float64Array(values.length);
    for (let c = 0; c < values.length; c++) sums[c] += values[c] ** 2;
  }
  if (!sums) throw new InputError("indicators must list the cells' indicators for one or more samples.");
  const meanSquares = sums.map((sum) => sum / samples);
  return { meanSquares, marked: markBulk(meanSquares, share) };
}
