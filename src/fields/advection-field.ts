// The sweeps in time of an advection-diffusion field. Only spatial matrices are held, and time varies slowest.
import { matrix, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { applySeries, seriesOf, type Series } from "../krylov/chebyshev.js";
import { innerProducts } from "../krylov/operator.js";
import { columnsAsRows, multiplyRows, operatorOf } from "../krylov/sparse-operator.js";
import { meanAndError, type Estimated } from "../numerics/sample-moments.js";
import { determinantOf, solveLu } from "../sparse/lu-solve.js";
import { factoriseLu, type LuFactor } from "../sparse/lu.js";
import { scaleColumns, solve } from "../sparse/solve.js";
import { compress, entryColumns, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { polynomialOf, type AdvectionModel, type Filter, type Step } from "./advection-model.js";
import { addTo, copyOf, signProbes, variancesBySolves, type BlockField } from "./block-field.js";
import { wholeCholesky, type WholeCholesky } from "./whole-cholesky.js";

export interface AdvectionSweeps extends BlockField {
  /** The mean at every time, given the field at the first. */
  transport(start: Matrix): Matrix;
  /** Of the precision. */
  logDeterminant(probes: number): Estimated;
}

/** The coefficients of a short series by powers of λ. */
function monomialsOf({ largest, coefficients }: Series): number[] {
  const sum = Array.from(coefficients, () => 0);
  let [before, now] = [sum.slice(), sum.with(0, 1)];
  coefficients.forEach((coefficient, k) => {
    now.forEach((value, j) => (sum[j] += coefficient * value));
    [before, now] = [
      now,
      now.map((value, j, all) => (k ? 2 : 1) * ((2 * (all[j - 1] ?? 0)) / largest - value) - before[j]),
    ];
  });
  return sum;
}

export function advectionSweeps(model: AdvectionModel, workspace: Workspace): AdvectionSweeps {
  const { rootMass, laplacian, initial, kinds } = model;
  const [nodes, inverseRoot, operator] = [
    rootMass.length,
    rootMass.map((value) => 1 / value),
    operatorOf(columnsAsRows(laplacian)),
  ];
  const steps: Step[] = [{ noise: initial }, ...Array.from(model.steps, (k) => kinds[k])];
  const size = nodes * steps.length;
  const filter = (series: Series | undefined, x: Matrix) => (series ? applySeries(series, operator, x) : copyOf(x));

  const polynomials = new Map<Filter, WholeCholesky | undefined>();
  /** The Cholesky factor of 1/f, if that is a polynomial of low degree. */
  function polynomialFactor(f: Filter) {
    const { length } = f.back.coefficients;
    if (polynomials.has(f) || length > 4) return polynomials.get(f);
    return polynomials.set(f, wholeCholesky(polynomialOf(laplacian, monomialsOf(f.back)), workspace)).get(f);
  }
  function colour(f: Filter, x: Matrix): Matrix {
    const known = f.forth.coefficients.length > 1 && polynomialFactor(f);
    return known ? solve(known.factor, x, workspace) : filter(f.forth, x);
  }

  const factors = new Map<Step, LuFactor>();
  function factorOf(step: Step, { analysis, matrix: gamma }: NonNullable<Step["implicit"]>): LuFactor {
    const factor = factors.get(step) ?? factoriseLu(analysis, gamma.value, workspace);
    if (!factor) throw new InputError("The matrix of a time step is singular. Take shorter steps.");
    factors.set(step, factor);
    return factor;
  }
  const solveStep = (step: Step, x: Matrix, transpose: boolean) =>
    step.implicit ? solveLu(factorOf(step, step.implicit), x, transpose, workspace) : x;
  const byRows = new Map<Step, SparseMatrix>();
  function timesStep(step: Step, x: Matrix, transpose: boolean): Matrix {
    const gamma = step.implicit?.matrix;
    if (!gamma) return copyOf(x);
    if (!transpose && !byRows.has(step))
      byRows.set(step, compress({ ...gamma, row: entryColumns(gamma), column: gamma.row }));
    return multiplyRows(columnsAsRows(transpose ? gamma : (byRows.get(step) as SparseMatrix)), x);
  }

  const sliceOf = ({ rows, data }: Matrix, k: number) =>
    matrix(rows, nodes, data.subarray(k * rows * nodes, (k + 1) * rows * nodes));
  const put = (into: Matrix, k: number, x: Matrix, scale?: Float64Array) => {
    sliceOf(into, k).data.set(x.data);
    if (scale) scaleColumns(sliceOf(into, k), scale);
  };

  function forwards(rows: number, sourceAt: (k: number) => Matrix): Matrix {
    const z = matrix(rows, size);
    let x: Matrix | undefined;
    steps.forEach((step, k) => {
      x = solveStep(step, x ? addTo(sourceAt(k), filter(step.carry, x)) : sourceAt(k), false);
      put(z, k, x, inverseRoot);
    });
    return z;
  }

  function rootTransposed(z: Matrix): Matrix {
    const w = matrix(z.rows, size);
    let later = matrix(z.rows, nodes);
    for (let k = steps.length - 1; k >= 0; k--) {
      const x = solveStep(steps[k], addTo(later, scaleColumns(copyOf(sliceOf(z, k)), inverseRoot)), true);
      put(w, k, colour(steps[k].noise, x));
      later = filter(steps[k].carry, x);
    }
    return w;
  }

  function precision(z: Matrix): Matrix {
    const product = matrix(z.rows, size);
    const xAt = (k: number) => scaleColumns(copyOf(sliceOf(z, k)), rootMass);
    let later = matrix(z.rows, nodes);
    for (let k = steps.length - 1; k >= 0; k--) {
      const step = steps[k];
      const innovation = timesStep(step, xAt(k), false);
      if (k > 0) addTo(innovation, filter(step.carry, xAt(k - 1)), -1);
      const weighted = filter(step.noise.back, filter(step.noise.back, innovation));
      put(product, k, addTo(timesStep(step, weighted, true), later, -1), rootMass);
      later = filter(step.carry, weighted);
    }
    return product;
  }

  /** log|1/f|: by Cholesky if 1/f is a polynomial of low degree, and otherwise an estimate from each probe. */
  function logInverse(f: Filter, probes: Matrix): Float64Array {
    const [{ back }, known] = [f, polynomialFactor(f)];
    if (known) return new Float64Array(probes.rows).fill(known.logDeterminant);
    const valueAt = (lambda: number) =>
      back.coefficients.reduce(
        (sum, own, k) => sum + own * Math.cos(k * Math.acos(Math.min(1, (2 * lambda) / back.largest - 1))),
        0,
      );
    const series = seriesOf((lambda) => Math.log(valueAt(lambda)), back.largest, 1e-9);
    if (!series) throw new InputError("The logarithm of the noise's filter is too rough for a series on this mesh.");
    return innerProducts(operator, probes, filter(series, probes));
  }

  function logDeterminant(count: number): Estimated {
    const probes = signProbes(nodes, count);
    const logMass = rootMass.reduce((sum, value) => sum + 2 * Math.log(value), 0);
    const samples = new Array<number>(count).fill(steps.length * logMass);
    for (const step of new Set(steps)) {
      const times = steps.filter((own) => own === step).length;
      const implicit = step.implicit ? determinantOf(factorOf(step, step.implicit)).logDeterminant : 0;
      logInverse(step.noise, probes).forEach((value, r) => (samples[r] += 2 * times * (implicit + value)));
    }
    return samples.every((sample) => sample === samples[0])
      ? { value: samples[0], standardError: 0 }
      : meanAndError(samples);
  }

  return {
    size,
    root: (w) => forwards(w.rows, (k) => colour(steps[k].noise, sliceOf(w, k))),
    rootTransposed,
    precision,
    variances: () => variancesBySolves({ size, rootTransposed }),
    transport: (start) =>
      forwards(start.rows, (k) => (k ? matrix(start.rows, nodes) : scaleColumns(copyOf(start), rootMass))),
    logDeterminant,
  };
}
