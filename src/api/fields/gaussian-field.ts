import { randomUUID } from "node:crypto";
import type { TaskPool } from "../../../runtime/task-pool.js";
import type { KernelChoice } from "../../dense/kernels.js";
import type { Matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { passingNoise, runsOf, scaledField, type BlockField, type DrawRange } from "../../fields/block-field.js";
import { onAll, onFree, OPERATOR } from "../../fields/pencil.js";
import type { PowerField } from "../../fields/power-field.js";
import { lowRankDiagonal } from "../../krylov/low-rank-diagonal.js";
import type { Simplices } from "../../mesh/simplices.js";
import { checkDraws, onVectors } from "../vectors.js";
import { numbers, positive, requireKnown, whole } from "../arguments.js";
import { drawStore } from "./draw-store.js";
import type { FieldModel, Job } from "./field-task.js";
import { drawOnPool } from "./on-pool.js";

export interface DrawOptions {
  /** By default 1. A draw depends on the seed and on its own number alone. */
  readonly seed?: number;
  /** By default 1. */
  readonly draws?: number;
  /** The number of the first draw, by default 0. */
  readonly first?: number;
}

/** @internal */
export interface FieldParts {
  readonly model: FieldModel;
  readonly job: Job;
  /** The model's own field, and the factor on each of its unknowns. */
  readonly plain: BlockField;
  readonly scale: Float64Array;
  readonly mesh?: Simplices;
}

/** A Gaussian vector with mean 0 and covariance RRᵀ. Several vectors lie one after the other in one array. */
export interface GaussianField {
  readonly size: number;
  sample(options?: DrawOptions): Float64Array;
  /** The same draws, by the workers of a pool. */
  sampleOn(pool: TaskPool, options?: DrawOptions): Promise<Float64Array>;
  applyCovariance(x: ArrayLike<number>): Float64Array;
  applyPrecision(x: ArrayLike<number>): Float64Array;
  /** Rz, which is a draw if z is white noise. */
  applyRoot(z: ArrayLike<number>): Float64Array;
  applyRootTransposed(x: ArrayLike<number>): Float64Array;
  /** Exact. For a field that is too large for that, see {@link sampledVariances}. */
  variances(): Float64Array;
  /** @internal */
  readonly parts: FieldParts;
}

export const newJob = (kernels?: KernelChoice): Job => ({ id: randomUUID(), kernels });

/** @internal */
export function partsOf(field: GaussianField): FieldParts {
  if (field?.parts) return field.parts;
  throw new InputError("The field must come from maternField, gridField, advectionField or normalised.");
}

export function drawRangeOf(options: DrawOptions = {}): DrawRange {
  requireKnown(options, "seed draws first");
  const { seed = 1, draws = 1, first = 0 } = options;
  checkDraws(seed, draws);
  return { seed, first: whole("first", first, 0), count: draws };
}

/** The draws that are asked for, in runs that keep the work arrays small. */
export function rangesOf(size: number, options?: DrawOptions, length?: number): DrawRange[] {
  const { seed, first, count } = drawRangeOf(options);
  return runsOf(count, size, length).map((run) => ({ seed, first: first + run.first, count: run.count }));
}

/** Each run reads every factor twice. Direct solves need few blocks, which can so have more numbers than others. */
const LONG_RUN = 2 ** 24;

/** A block that lasts until the next draw. */
function drawOf(field: BlockField, range: DrawRange): Matrix {
  const z = passingNoise(field.size, range);
  return field.root(z, z);
}

/** @internal */
export function gaussianField(parts: FieldParts): GaussianField {
  const field = scaledField(parts.plain, parts.scale);
  const { size } = field;
  return {
    size,
    parts,
    sample(options) {
      const ranges = rangesOf(
        size,
        options,
        parts.model.kind === "power" && !parts.model.iteration ? LONG_RUN : undefined,
      );
      const { all, put } = drawStore(size, ranges, parts.scale);
      for (const range of ranges) put(drawOf(parts.plain, range), range.first);
      return all;
    },
    async sampleOn(pool, options) {
      const ranges = rangesOf(size, options);
      const { all, put } = drawStore(size, ranges, parts.scale);
      for (const range of ranges) await drawOnPool(pool, parts, range, put);
      return all;
    },
    applyCovariance: onVectors(size, (x) => field.root(field.rootTransposed(x))),
    applyPrecision: onVectors(size, field.precision),
    applyRoot: onVectors(size, field.root),
    applyRootTransposed: onVectors(size, field.rootTransposed),
    variances: field.variances,
  };
}

export interface SampledVariancesOptions extends Pick<DrawOptions, "seed"> {
  /** By default 1000. The relative standard error of a variance is about √(2/draws). */
  readonly draws?: number;
  readonly pool?: TaskPool;
  /**
   * In place of draws, the variances of so many leading modes, found from twice as many products with the covariance. They
   * are too small on average, but for a smooth field far nearer the truth.
   */
  readonly rank?: number;
}

/** For K⁻¹MK⁻¹ with a consistent M, two solves whose product has the variances as its mean, with no root of M. */
function probeOf({ model, plain }: FieldParts): ((z: Matrix) => [Matrix, Matrix]) | undefined {
  if (model.kind !== "power" || model.pencil.lumped || model.order !== 2 || model.rule.fractions.length > 0)
    return undefined;
  const [{ solver }, { pencil }] = [plain as PowerField, model];
  const solved = (b: Matrix) => onAll(pencil, solver.solve(OPERATOR, b));
  return (z) => [solved(onFree(pencil, z)), solved(solver.times("mass", onFree(pencil, z)))];
}

/** Monte Carlo estimates of a field's variances, in memory that does not grow with the number of draws. */
export async function sampledVariances(
  field: GaussianField,
  options: SampledVariancesOptions = {},
): Promise<Float64Array> {
  requireKnown(options, "seed draws pool rank");
  const { seed, draws = 1000, pool } = options;
  const parts = partsOf(field);
  const { plain, scale } = parts;
  if (options.rank !== undefined) {
    if (options.draws !== undefined || pool) throw new InputError("With rank, give neither draws nor a pool.");
    const request = {
      size: plain.size,
      rank: whole("rank", options.rank, 1),
      kernels: selectKernels(parts.job.kernels),
    };
    const { variances } = lowRankDiagonal(
      (x) => plain.root(plain.rootTransposed(x)),
      request,
      drawRangeOf({ seed }).seed,
    );
    return variances.map((variance, i) => variance * scale[i] ** 2);
  }
  const [sums, probe] = [new Float64Array(plain.size), pool ? undefined : probeOf(parts)];
  function add(a: Matrix, b = a): void {
    for (let i = 0, p = 0; i < sums.length; i++) for (let r = 0; r < a.rows; r++, p++) sums[i] += a.data[p] * b.data[p];
  }
  for (const range of rangesOf(plain.size, { seed, draws })) {
    if (pool) await drawOnPool(pool, parts, range, (x) => add(x));
    else if (probe) add(...probe(passingNoise(plain.size, range)));
    else add(drawOf(plain, range));
  }
  if (sums.some((sum) => sum < 0)) throw new InputError(`With ${draws} draws a variance came out negative. Take more.`);
  return sums.map((sum, i) => (sum * scale[i] ** 2) / draws);
}

export interface NormaliseOptions {
  /** The deviation that is wanted: one number, by default 1, or one for each unknown. */
  readonly sigma?: number | ArrayLike<number>;
  /** The field's own. By default the exact ones. */
  readonly variances?: ArrayLike<number>;
}

/** The field rescaled at each unknown to a given deviation, in its draws, its covariance and its precision alike. */
export function normalised(field: GaussianField, options: NormaliseOptions = {}): GaussianField {
  requireKnown(options, "sigma variances");
  const parts = partsOf(field);
  const { sigma = 1 } = options;
  const isHeld = parts.mesh && parts.model.kind === "power" && parts.model.pencil.free;
  if (isHeld)
    throw new InputError("A field with a Dirichlet boundary has no variance there, so it cannot be normalised.");
  const wanted = typeof sigma === "number" ? undefined : numbers("sigma", sigma, field.size);
  const variances = numbers("variances", options.variances ?? field.variances(), field.size);
  const free = parts.model.kind === "power" ? parts.model.pencil.free : undefined;
  const scale = parts.scale.slice();
  for (const i of free ?? scale.keys())
    scale[i] *= positive("sigma", wanted?.[i] ?? sigma) / Math.sqrt(positive("A variance", variances[i]));
  return gaussianField({ ...parts, scale });
}
