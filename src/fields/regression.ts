// Regression on a Matérn field by its sparse precision. The field is scale·F_r·t, where t has the precision
// Q_t = M·A^order·F_l², and F_r/F_l is the rational approximation of the fractional power.
import { sequence } from "../../partitions/graph.js";
import { matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { columnsAsRows, multiplyRows } from "../krylov/sparse-operator.js";
import type { Interpolation } from "../mesh/interpolation.js";
import { bestPower, valueOf, type Factored } from "../numerics/brasil.js";
import { relativeError } from "../numerics/power-rules.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { solve } from "../sparse/solve.js";
import { findEntry, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { rationalOfOrder, spectrumOf, splitPower } from "./matern.js";
import { largestEigenvalue, onAll, OPERATOR, PencilSolver, placesOf, type Pencil } from "./pencil.js";
import { roundingOf, timesShifts } from "./power-variances.js";
import { wholeCholesky } from "./whole-cholesky.js";

export interface Regressed {
  readonly mean: Float64Array;
  variances(): Float64Array;
  readonly logEvidence: number;
  /** Of the rational approximation; 0 where the smoothness needs none. */
  readonly order: number;
  readonly warnings: readonly string[];
}

export interface RegressionProblem {
  /** With a lumped mass. */
  readonly pencil: Pencil;
  readonly beta: number;
  readonly scale: Float64Array;
  readonly order?: number;
  readonly at: Interpolation;
  /** One or more readings of all the points. */
  readonly readings: readonly Float64Array[];
  readonly noiseSd: number;
}

/** Bounds on the relative error from rounding: what is aimed at, and what is refused. */
const ROUNDING = { aim: 1e-3, most: 1 };
const EXACT: Factored = { scale: 1, zeros: [], poles: [] };

/**
 * Each order multiplies the condition of Q_t. So a low one gives up the finest modes, which carry little variance, as in
 * Bolin and Kirchner, "The rational SPDE approach for Gaussian random fields with general smoothness".
 */
function approximate({ pencil, beta, order: asked }: RegressionProblem) {
  const { order, fraction } = splitPower(beta);
  const largest = largestEigenvalue(pencil);
  const reach = (m: number) => Math.min(spectrumOf(pencil), 10 ** ((5 + m) / 2));
  const shiftsOf = ({ poles }: Factored) => [...new Array<number>(order).fill(0), ...poles, ...poles];
  let r = fraction === 0 ? EXACT : rationalOfOrder(fraction, asked ?? 1, reach(asked ?? 1));
  for (let m = 2; fraction !== 0 && asked === undefined && m <= 6; m++) {
    const better = bestPower(fraction, m, reach(m));
    if (!better || roundingOf(largest, 1, shiftsOf(better)) > ROUNDING.aim) break;
    r = better;
  }
  const error = fraction === 0 ? 0 : relativeError(r, fraction, largest, beta);
  return { r, order, shifts: shiftsOf(r), rounding: roundingOf(largest, 1, shiftsOf(r)), error };
}

export function regress(problem: RegressionProblem, workspace: Workspace): Regressed {
  const { pencil, scale, at, readings, noiseSd } = problem;
  const { size } = pencil.pattern;
  const { r, order, shifts, rounding, error } = approximate(problem);
  const remedy = `Give ${r.poles.length > 1 ? "a lower order, " : ""}a coarser mesh, a shorter range or a lower smoothness, or use krige, which needs no precision matrix.`;
  const breakdown = () => new InputError(`The precision matrix is too ill-conditioned to trust. ${remedy}`);
  if (rounding > ROUNDING.most) throw breakdown();

  const prior = timesShifts(pencil, { ...pencil.pattern, value: pencil.operator }, shifts.slice(1));
  const diagonal = {
    size,
    columnStart: sequence(size + 1),
    row: sequence(size),
    value: new Float64Array(size).fill(valueOf(r, 1)),
  };
  // Column i of this is row i of F_r.
  const right = timesShifts(pencil, diagonal, r.zeros, true);
  const place = pencil.free ? placesOf(pencil.nodes, pencil.free) : sequence(size);
  function rowOf(nodes: ArrayLike<number>, weights: ArrayLike<number>): [unknown: number, weight: number][] {
    const entries = new Map<number, number>();
    Array.from(nodes).forEach((node, k) => {
      for (let p = right.columnStart[place[node]]; p < right.columnStart[place[node] + 1]; p++)
        entries.set(right.row[p], (entries.get(right.row[p]) ?? 0) + weights[k] * scale[node] * right.value[p]);
    });
    return [...entries];
  }
  const rows = Array.from(readings[0], (_, i) =>
    rowOf(
      ...([at.nodes, at.weights].map((all) => all.subarray(i * at.width, (i + 1) * at.width)) as [
        Int32Array,
        Float64Array,
      ]),
    ),
  );

  const [posterior, b, noise] = [prior.value.slice(), new Float64Array(size), noiseSd ** 2];
  rows.forEach((row, point) => {
    const total = readings.reduce((sum, values) => sum + values[point], 0);
    for (const [j, weight] of row) {
      b[j] += (weight * total) / noise;
      for (const [i, other] of row)
        if (i >= j) posterior[findEntry(prior, i, j)] += (readings.length * weight * other) / noise;
    }
  });
  const cholesky = wholeCholesky({ ...prior, value: posterior }, workspace);
  if (!cholesky) throw breakdown();
  const t = solve(cholesky.factor, matrix(1, size, b), workspace);

  const times = (a: SparseMatrix) => multiplyRows(columnsAsRows(a), t);
  let squares = dotProduct(t.data, times(prior).data);
  rows.forEach((row, point) => {
    const fitted = row.reduce((sum, [j, weight]) => sum + weight * t.data[j], 0);
    for (const own of readings) squares += (own[point] - fitted) ** 2 / noise;
  });
  // The prior's determinant comes from its factors singly.
  const solver = new PencilSolver(pencil, workspace, false);
  const logMass = (pencil.lumped as Float64Array).reduce((sum, value) => sum + Math.log(value), 0);
  const logOf = (shift: number) =>
    solver.factorOf(shift ? { mass: shift, operator: 1 } : OPERATOR).logDeterminant -
    logMass -
    size * Math.log1p(shift);
  const logPrior = r.poles.reduce((sum, pole) => sum + 2 * logOf(pole), logMass + order * logOf(0));
  const constant = readings.length * rows.length * Math.log(2 * Math.PI * noise);

  const warnings = [
    rounding > ROUNDING.aim &&
      `The precision matrix is ill-conditioned: rounding may leave under three digits right. ${remedy}`,
    error > 0.01 &&
      `The rational approximation, of order ${r.poles.length}, is off by up to ${(100 * error).toPrecision(2)}% of the field's largest features. krige is more exact.`,
  ];
  return {
    mean: onAll(pencil, times(right)).data.map((value, node) => value * scale[node]),
    logEvidence: -(squares + cholesky.logDeterminant - logPrior + constant) / 2,
    order: r.poles.length,
    warnings: warnings.filter((warning) => typeof warning === "string"),
    variances() {
      const inverse = cholesky.inverse().value;
      return scale.map((_, node) => {
        const row = rowOf([node], [1]);
        let variance = 0;
        for (const [j, weight] of row)
          for (const [i, other] of row)
            if (i >= j) variance += (i > j ? 2 : 1) * weight * other * inverse[findEntry(prior, i, j)];
        return variance;
      });
    },
  };
}
