import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { scaledField } from "../../fields/block-field.js";
import { krige as krigeOn, type Kriged } from "../../fields/kriging.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { nelderMead } from "../../numerics/nelder-mead.js";
import type { Estimated } from "../../numerics/sample-moments.js";
import { numbers, pointsOf, positive, requireKnown, whole } from "../arguments.js";
import { drawStore } from "./draw-store.js";
import { partsOf, rangesOf, type DrawOptions, type GaussianField } from "./gaussian-field.js";

export interface KrigingOptions {
  /** x, y and z of each point. */
  readonly at: ArrayLike<number>;
  /** For a field with time: which of its times each reading is at, counted from 0. Later times are forecasts. */
  readonly step?: ArrayLike<number>;
  readonly values: ArrayLike<number>;
  readonly noiseSd: number;
  /** Columns with a number for each reading. For an intercept, give one of ones. */
  readonly covariates?: readonly ArrayLike<number>[];
  /** Of the iteration's residual, by default 1e-10. */
  readonly tolerance?: number;
}

export interface Kriging extends Pick<Kriged, "mean" | "effects" | "iterations"> {
  /** Draws of the field, given the readings and the estimated effects. */
  sample(options?: DrawOptions): Float64Array;
  /** At the estimated effects. It is exact up to 2,000 readings, and beyond that or with `probes` an estimate. */
  logLikelihood(options?: { readonly probes?: number }): Estimated;
}

/** Conditions any field on a mesh on noisy readings, without a precision matrix. */
export function krige(field: GaussianField, options: KrigingOptions): Kriging {
  requireKnown(options, "at step values noiseSd covariates tolerance");
  const { mesh, plain, scale, job } = partsOf(field);
  if (!mesh) throw new InputError("krige needs a field on a mesh.");
  const at = interpolationAt(mesh, pointsOf("at", options?.at));
  const [count, times] = [at.nodes.length / at.width, field.size / mesh.nodes];
  if (times > 1 || options.step) {
    const steps = numbers("step", options.step ?? [], count).map((step) => whole("A step", step, 0, times - 1));
    at.nodes.forEach((_, p) => (at.nodes[p] += mesh.nodes * steps[Math.floor(p / at.width)]));
  }
  const readings = {
    at,
    values: numbers("values", options.values, count),
    noiseSd: positive("noiseSd", options.noiseSd),
    covariates: (options.covariates ?? []).map((column) => numbers("A covariate", column, count)),
    tolerance: positive("tolerance", options.tolerance ?? 1e-10),
  };
  const { draws, logLikelihood, ...kriged } = krigeOn(scaledField(plain, scale), readings, selectKernels(job.kernels));
  return {
    ...kriged,
    sample(asked) {
      const ranges = rangesOf(field.size, asked);
      const { all, put } = drawStore(field.size, ranges);
      for (const range of ranges) put(draws(range), range.first);
      return all;
    },
    logLikelihood: ({ probes } = {}) => logLikelihood(probes === undefined ? undefined : whole("probes", probes, 2)),
  };
}

export interface MaximiseOptions<Name extends string> {
  readonly start: Readonly<Record<Name, number>>;
  /** The parameters that may have either sign. The others stay positive, and are searched by their logarithms. */
  readonly signed?: readonly NoInfer<Name>[];
  /** By default 1e-3. */
  readonly tolerance?: number;
  /** By default 200 for each parameter. */
  readonly maxEvaluations?: number;
}

export interface Maximum<Name extends string> {
  readonly estimate: Record<Name, number>;
  readonly value: number;
  readonly evaluations: number;
  readonly converged: boolean;
}

/** Maximises a likelihood without derivatives. Parameters that it refuses with an InputError are avoided. */
export function maximise<Name extends string>(
  f: (parameters: Record<Name, number>) => number,
  options: MaximiseOptions<Name>,
): Maximum<Name> {
  requireKnown(options, "start signed tolerance maxEvaluations");
  const { start, signed = [], tolerance = 1e-3 } = options;
  const names = Object.keys(start ?? {}) as Name[];
  const first = numbers(
    "start",
    names.map((name) => (signed.includes(name) ? start[name] : Math.log(positive(name, start[name])))),
  );
  const named = (x: readonly number[]) =>
    Object.fromEntries(names.map((name, k) => [name, signed.includes(name) ? x[k] : Math.exp(x[k])])) as Record<
      Name,
      number
    >;
  let isFirst = true;
  function valueAt(x: readonly number[]): number {
    try {
      const value = f(named(x));
      if (isFirst && !Number.isFinite(value)) throw new InputError(`The function is ${value} at the start.`);
      isFirst = false;
      return value;
    } catch (error) {
      if (isFirst || !(error instanceof InputError)) throw error;
      return NaN;
    }
  }
  const most = whole("maxEvaluations", options.maxEvaluations ?? 200 * names.length, 1);
  const { x, value, evaluations, stop } = nelderMead(
    valueAt,
    Array.from(first),
    positive("tolerance", tolerance),
    most,
  );
  return { estimate: named(x), value, evaluations, converged: stop === "converged" };
}
