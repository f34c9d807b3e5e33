import { evenSpans } from "../../partitions/time-slabs.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { normalBlock, PURPOSE } from "../numerics/random.js";
import { scaleColumns } from "../sparse/solve.js";

/** It takes a block with a row for each vector, which it leaves as it is, and returns a new one. */
export type BlockMap = (x: Matrix) => Matrix;

/** A Gaussian vector with mean 0, as R times white noise. */
export interface BlockField {
  readonly size: number;
  readonly root: BlockMap;
  readonly rootTransposed: BlockMap;
  readonly precision: BlockMap;
  variances(): Float64Array;
}

/** The numbers of the draws from `first` on. */
export type DrawRange = Readonly<Record<"seed" | "first" | "count", number>>;

export const whiteNoise = (size: number, { seed, first, count }: DrawRange, purpose: number = PURPOSE.field): Matrix =>
  matrix(count, size, normalBlock({ seed, purpose, draw: first }, count, size));

/** Vectors of random signs, the same at every call, for estimating a trace. */
export const signProbes = (size: number, count: number): Matrix =>
  matrix(count, size, whiteNoise(size, { seed: 0, first: 0, count }, PURPOSE.noise).data.map(Math.sign));

export function unitVectors(size: number, first: number, count: number): Matrix {
  const units = matrix(count, size);
  for (let r = 0; r < count; r++) units.data[(first + r) * count + r] = 1;
  return units;
}

export const copyOf = ({ rows, columns, data }: Matrix): Matrix => matrix(rows, columns, data.slice());

/** y ← y + scale·x */
export function addTo(y: Matrix, { data: x }: Matrix, scale = 1): Matrix {
  const { data } = y;
  for (let p = 0; p < data.length; p++) data[p] += scale * x[p];
  return y;
}

/** Some draws or vectors in runs whose blocks have at most about so many numbers. */
export function runsOf(count: number, size: number, numbers = 2 ** 23): { first: number; count: number }[] {
  const runs = Math.ceil(count / Math.max(1, Math.floor(numbers / size)));
  return evenSpans(count, runs).map(({ from, to }) => ({ first: from, count: to - from }));
}

/** Beyond this size, a solve for each unknown would take too long. */
const MOST_SOLVES = 30_000;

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
