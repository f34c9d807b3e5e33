import { evenSpans } from "../../partitions/time-slabs.js";
import { matrix, rowRange, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { normalBlock, PURPOSE } from "../numerics/random.js";
import { addRun, scaleColumns } from "../sparse/solve.js";
import { workBlock } from "../sparse/work-block.js";

/** It takes a block with a row for each vector, which it leaves as it is, and returns a new one. */
export type BlockMap = (x: Matrix) => Matrix;

/** A Gaussian vector with mean 0, as R times white noise. */
export interface BlockField {
  readonly size: number;
  /** It may use `room`, a block of the size of z or z itself, and return that. */
  readonly root: (z: Matrix, room?: Matrix) => Matrix;
  readonly rootTransposed: BlockMap;
  readonly precision: BlockMap;
  variances(): Float64Array;
}

/** The numbers of the draws from `first` on. */
export type DrawRange = Readonly<Record<"seed" | "first" | "count", number>>;

export const whiteNoise = (size: number, { seed, first, count }: DrawRange, purpose: number = PURPOSE.field): Matrix =>
  matrix(count, size, normalBlock({ seed, purpose, draw: first }, count, size));

/** A field's white noise in a block that the next call overwrites. */
export function passingNoise(size: number, { seed, first, count }: DrawRange): Matrix {
  const z = workBlock("noise", count, size);
  normalBlock({ seed, purpose: PURPOSE.field, draw: first }, count, size, z.data);
  return z;
}

/** Vectors of random signs, the same at every call, for estimating a trace. */
export const signProbes = (size: number, count: number): Matrix =>
  matrix(count, size, whiteNoise(size, { seed: 0, first: 0, count }, PURPOSE.noise).data.map(Math.sign));

export function unitVectors(size: number, first: number, count: number): Matrix {
  const units = matrix(count, size);
  for (let r = 0; r < count; r++) units.data[(first + r) * count + r] = 1;
  return units;
}

export const copyOf = ({ rows, columns, data }: Matrix): Matrix => matrix(rows, columns, data.slice());

/** The parts of `whole` that some blocks would fill, one under the other. */
export function stackedIn(whole: Matrix, blocks: readonly Matrix[]): Matrix[] {
  let end = 0;
  return blocks.map(({ rows }) => rowRange(whole, end, (end += rows)));
}

/** y ← y + scale·x */
export function addTo(y: Matrix, { data: x }: Matrix, scale = 1): Matrix {
  addRun(scale, x, 0, y.data, 0, y.data.length);
  return y;
}

/** Some draws or vectors in runs whose blocks have at most about so many numbers. */
export function runsOf(count: number, size: number, numbers = 2 ** 23): { first: number; count: number }[] {
  const runs = Math.ceil(count / Math.max(1, Math.floor(numbers / size)));
  return evenSpans(count, runs).map(({ from, to }) => ({ first: from, count: to - from }));
}

/** Beyond this size, a solve for each unknown would take too long. */
export const MOST_SOLVES = 30_000;

export function variancesBySolves({ size, rootTransposed }: Pick<BlockField, "size" | "rootTransposed">): Float64Array {
  if (size > MOST_SOLVES)
    throw new InputError(`The exact variances of this field would take ${size} solves. Use sampledVariances.`);
  const variances = new Float64Array(size);
  for (const { first, count } of runsOf(size, size, 2 ** 20)) {
    const { data } = rootTransposed(unitVectors(size, first, count));
    for (let p = 0; p < data.length; p += count)
      for (let r = 0; r < count; r++) variances[first + r] += data[p + r] ** 2;
  }
  return variances;
}

/** The field times a factor at each unknown. */
export function scaledField(field: BlockField, scale: Float64Array): BlockField {
  const inverse = scale.map((value) => 1 / value);
  return {
    size: field.size,
    root: (z) => scaleColumns(field.root(z), scale),
    rootTransposed: (x) => field.rootTransposed(scaleColumns(copyOf(x), scale)),
    precision: (x) => scaleColumns(field.precision(scaleColumns(copyOf(x), inverse)), inverse),
    variances: () => field.variances().map((variance, i) => variance * scale[i] ** 2),
  };
}
