import { matrix, type Matrix } from "../../dense/matrix.js";
import { BlockPool } from "../../krylov/block-pool.js";
import type { KrylovOutcome } from "../../krylov/operator.js";
import { normalBlock, PURPOSE } from "../../numerics/random.js";
import { covarianceOfMeans, meanOf, standardError } from "../../numerics/sample-moments.js";
import { dotProduct, square } from "../../numerics/small-matrix.js";
import { NotPositiveDefinite } from "../../sparse/definiteness.js";
import type { Conditioned, Conditioner } from "../conditioner.js";
import { crossProducts } from "../cross-products.js";
import { KrylovSolver } from "../krylov/krylov-solver.js";
import type { KrylovSystem, PreconditionerName } from "../krylov/preconditioner.js";
import { StencilProduct } from "../krylov/stencil-product.js";
import type { MemoryLimit } from "../memory.js";
import { cutOf, type TimeAndSpace } from "../krylov/patch-cut.js";
import { Patches } from "../krylov/patches.js";
import type { Spread } from "../spread.js";
import type { StencilValues } from "../stencil.js";
import { addToCorner, addToRecords, eliminateDense } from "./dense-border.js";
import { relativeError } from "./effort.js";
import { planMemory, type MemoryPlan } from "./memory-plan.js";
import { SeamSums } from "./seam-sums.js";
import { Tally } from "./tally.js";

/** What the user has settled. The rest is measured. */
export interface RbmcRequest {
  readonly parts?: number | TimeAndSpace;
  readonly overlap?: TimeAndSpace;
  readonly samples?: number;
  readonly tolerance?: number;
  readonly preconditioner?: PreconditionerName;
  readonly seed: number;
}

/** With the request, all that shapes the answer. It follows from the matrix, and never from the machine. */
export interface Tuning {
  readonly preconditioner: PreconditionerName;
  readonly overlap: TimeAndSpace;
  readonly samples: number;
  /** Whether only a gradient is wanted, so that the mean may be rough. */
  readonly rough?: boolean;
}

/** The mean is wanted to nearly all its digits. A curvature needs few. */
const SOLVE_TOLERANCE = { full: 1e-13, rough: 1e-7 };
const GRAM_TOLERANCE = 1e-3;
/** Where next to nothing is sampled, a result is still no more exact than this, for each unknown. */
const LEAST_ERROR = 1e-9;

class NotConverged extends Error {}

/** Undefined where a matrix is indefinite to rounding, or too ill-conditioned to iterate on. All ranks find the same. */
export function unlessBreakdown<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof NotPositiveDefinite || error instanceof NotConverged) return undefined;
    throw error;
  }
}

export function iterationsOf({ stop, iterations }: KrylovOutcome): number {
  if (stop !== "converged") throw new NotConverged();
  return iterations;
}

/**
 * Overlapping Rao-Blackwellised Monte Carlo on a stencil (Zhumekenov, Krainski and Rue, "Parallel selected inversion for
 * space-time Gaussian Markov random fields", Algorithms 3.3 to 3.5). The draws come from the same noise at every call,
 * so all its results are smooth functions of the values.
 */
export class StencilRbmc implements Conditioner {
  readonly spread: Spread;
  private readonly product: StencilProduct;
  private readonly draws = new BlockPool();
  private records?: Float64Array;
  private krylov?: KrylovSolver;
  private sums?: Tally;
  private setting?: { tuning: Tuning; patches: Patches; plan: MemoryPlan };
  private dense: Matrix = matrix(0, 0);

  /** `otherBytes` is what this rank holds besides. */
  constructor(
    readonly system: KrylovSystem,
    readonly request: RbmcRequest,
    readonly limit: MemoryLimit,
    private readonly otherBytes: number,
  ) {
    this.spread = system.spread;
    this.product = new StencilProduct(system.stencil, system.spread);
  }

  get tally(): Tally {
    return (this.sums ??= new Tally(this.system));
  }

  /** It replaces the one before, whose factors may then be freed. */
  solverWith(name: PreconditionerName): KrylovSolver {
    if (this.krylov?.name === name) return this.krylov;
    this.krylov = undefined;
    this.krylov = new KrylovSolver(this.system, this.product, name, this.request.parts);
    if (this.records) this.krylov.preconditioner.setData(this.records);
    return this.krylov;
  }

  patchesWith(overlap: TimeAndSpace, trials?: number): Patches {
    const patches = new Patches(this.system, cutOf(this.system.stencil, overlap, this.request.parts), overlap, trials);
    if (this.records) patches.setData(this.records);
    return patches;
  }

  setData(records: Float64Array): void {
    this.records = records;
    for (const part of [this.product, this.krylov?.preconditioner, this.setting?.patches]) part?.setData(records);
  }

  /** Takes a tuning, and shares the memory out for it. For a trial, some of its patches will do. */
  adopt(tuning: Tuning, patches = this.patchesWith(tuning.overlap)): MemoryPlan {
    const krylov = this.solverWith(tuning.preconditioner);
    this.sums?.release();
    const ownBytes =
      this.otherBytes + 8 * (krylov.preconditioner.stored + 10 * this.product.rowLength * this.spread.nodes);
    const plan = planMemory(patches, tuning.samples, this.limit, ownBytes);
    krylov.setBlocking(plan.blocking);
    this.setting = { tuning, patches, plan };
    return plan;
  }

  condition(values: StencilValues, b: Float64Array, derivatives: readonly StencilValues[]): Conditioned | undefined {
    return unlessBreakdown(() => this.estimate(values, b, derivatives));
  }

  prepare(values: StencilValues): boolean {
    return unlessBreakdown(() => this.eliminate(values, new Float64Array(this.spread.size))) !== undefined;
  }

  solve({ rows, columns, data }: Matrix): Matrix | undefined {
    const x = matrix(rows, columns, data.slice());
    const along = crossProducts(this.system, x, this.dense);
    return unlessBreakdown(() => (this.solveSparse(x), this.addDense(along, x)));
  }

  draw(seed: number, first: number, count: number): Matrix | undefined {
    const x = matrix(count, this.spread.size);
    const noise = normalBlock({ seed, purpose: PURPOSE.effects, draw: first }, count, this.dense.rows);
    return unlessBreakdown(() => {
      iterationsOf((this.krylov as KrylovSolver).draw(x, seed, first));
      return this.addDense(matrix(count, this.dense.rows, noise), x);
    });
  }

  inverseGram(b: Matrix): Matrix | undefined {
    const gram = unlessBreakdown(() => this.sparseGram(this.krylov as KrylovSolver, b));
    if (!gram) return undefined;
    const along = crossProducts(this.system, b, this.dense);
    this.system.workspace.kernels.gemm(1, along, false, along, true, 1, gram);
    return gram;
  }

  /** The same on the sparse block, for other values that have no data. The latest values are lost. */
  inverseGramWithoutData(values: StencilValues, b: Matrix): Matrix | undefined {
    const krylov = this.krylov?.name === "cosine" ? this.krylov : new KrylovSolver(this.system, this.product, "cosine");
    return unlessBreakdown(() => (krylov.factor(values), this.sparseGram(krylov, b)));
  }

  /** As bᵀx + xᵀb − xᵀQx, whose error is the square of the solves'. */
  private sparseGram(krylov: KrylovSolver, b: Matrix): Matrix {
    const x = matrix(b.rows, b.columns, b.data.slice());
    iterationsOf(krylov.solve(x, GRAM_TOLERANCE));
    const image = matrix(b.rows, b.columns);
    krylov.multiply(x, image);
    const [once, twice] = [b, image].map((y) => crossProducts(this.system, y, x).data);
    const mirrored = (p: number) => Math.floor(p / b.rows) + (p % b.rows) * b.rows;
    return matrix(
      b.rows,
      b.rows,
      once.map((value, p) => value + once[mirrored(p)] - twice[p]),
    );
  }

  private addDense(along: Matrix, x: Matrix): Matrix {
    if (x.columns > 0) this.system.workspace.kernels.gemm(1, along, false, this.dense, false, 1, x);
    return x;
  }

  /** Returns the iterations. */
  private solveSparse(x: Matrix): number {
    const tolerance = SOLVE_TOLERANCE[this.setting?.tuning.rough ? "rough" : "full"];
    return iterationsOf((this.krylov as KrylovSolver).solve(x, tolerance));
  }

  /** Factors the preconditioner, and eliminates the dense unknowns. */
  private eliminate(values: StencilValues, b: Float64Array) {
    const { tuning } = this.setting as NonNullable<StencilRbmc["setting"]>;
    const logPreconditioner = this.solverWith(tuning.preconditioner).factor(values);
    let iterations = 0;
    const multiply = this.product.withValues(values, this.spread.border);
    const found = eliminateDense(this.system, multiply, (x) => void (iterations = this.solveSparse(x)), b);
    this.dense = found.u;
    return { ...found, logPreconditioner, iterations };
  }

  private estimate(values: StencilValues, b: Float64Array, derivatives: readonly StencilValues[]): Conditioned {
    const { system, spread, tally } = this;
    const { tuning, patches, plan } = this.setting as NonNullable<StencilRbmc["setting"]>;
    const { samples } = tuning;
    const krylov = this.solverWith(tuning.preconditioner);
    const { u, solution, logDeterminant, logPreconditioner, ...solved } = this.eliminate(values, b);
    let { iterations } = solved;

    // tr(ΣQ) is the number of unknowns. So a multiple of Q can take a derivative's data away, and their noise.
    const multiples = derivatives.map(({ dataWeight }) => dataWeight / values.dataWeight);
    const directions = derivatives.map(({ coefficients, corner }, k) => ({
      coefficients: coefficients.map((value, p) => value - multiples[k] * values.coefficients[p]),
      dataWeight: 0,
      corner: corner.map((value, e) => value - multiples[k] * values.corner[e]),
    }));
    // With no overlap in space, a part has no estimates beyond its own nodes.
    const isCut = tuning.overlap.space > 0 && patches.partOfNode.some((part) => part > 0);
    const seamSums = isCut && !tuning.rough ? new SeamSums(patches) : undefined;
    const take = tally.begin(patches, values, directions, samples, seamSums);
    const logForms: number[] = [];
    for (let first = 0; first < samples; first += plan.round) {
      const x = this.draws.take({ rows: Math.min(plan.round, samples - first), columns: spread.size });
      const drawn = krylov.draw(x, this.request.seed, first);
      iterations = Math.max(iterations, iterationsOf(drawn));
      logForms.push(...drawn.logForms);
      take(x);
      this.draws.give(x);
    }

    const seams = seamSums && { layout: seamSums.seams, corrections: seamSums.corrections(tally.kept) };
    addToRecords(system, u, tally.kept);
    addToCorner(system, u, 1, tally.corner);
    const image = matrix(u.rows, u.columns);
    const denseTraces = spread.communicator.reduce(
      Float64Array.from(directions, (direction) => {
        this.product.withValues(direction, spread.border)(u, image);
        return dotProduct(u.data, image.data);
      }),
    );
    const unknowns = spread.nodes * spread.knots + spread.border;
    const varianceErrors = new Float64Array(spread.fieldSize);
    tally.eachVariance(
      (i, variance) => (varianceErrors[i] = relativeError(tally.sampled[i], samples) + LEAST_ERROR * variance),
    );
    const { largest, typical } = tally.shares();
    const { exactTraces, drawTraces } = tally;
    return {
      logDeterminant: logPreconditioner + meanOf(logForms) + logDeterminant,
      solution,
      traces: multiples.map(
        (multiple, k) => exactTraces[k] + meanOf(drawTraces[k]) + denseTraces[k] + multiple * unknowns,
      ),
      kept: tally.kept,
      corner: tally.corner.slice(),
      varianceErrors,
      seams,
      errors: {
        logDeterminant: standardError(logForms) + LEAST_ERROR * unknowns,
        traces: square(directions.length, (i, j) => covarianceOfMeans(drawTraces[i], drawTraces[j])),
        largest: relativeError(largest, samples),
        typical: relativeError(typical, samples),
        iterations,
      },
    };
  }
}
