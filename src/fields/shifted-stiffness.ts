import type { Vector } from "../numerics/small-matrix.js";
import { analyse, type Analysis } from "../sparse/analysis.js";
import { allocateFactor, factorise, type Factor } from "../sparse/factor.js";
import { entryColumns } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { stiffnessWith, type Space } from "./space.js";

const analyses = new WeakMap<Space, Analysis>();

export interface ShiftedStiffness {
  readonly factor: Factor;
  /** C on the entries of the factor's pattern, and log|C|. */
  readonly massEntries: Float64Array;
  readonly logMass: number;
  /** What gives the trace of Σ times the G of these weights, as its product with Σ on those entries. */
  traceEntries(weights: Vector): Float64Array;
  /** Factors G + shift·C, for the G of these weights. Returns its log-determinant, or NaN if it is not positive definite. */
  factorise(shift: number, weights?: Vector): number;
}

export function shiftedStiffness(space: Space, workspace: Workspace): ShiftedStiffness {
  const { nodes, mass, stiffness } = space;
  const columns = entryColumns(stiffness);
  const lower = (_: number, p: number) => stiffness.row[p] >= columns[p];
  const [row, column, gradients] = [stiffness.row.filter(lower), columns.filter(lower), stiffness.value.filter(lower)];
  const massEntries = gradients.map((_, e) => (row[e] === column[e] ? mass[row[e]] : 0));
  const analysis = analyses.get(space) ?? analyse({ size: nodes, row, column });
  analyses.set(space, analysis);
  const factor = allocateFactor(analysis);
  return {
    factor,
    massEntries,
    logMass: mass.reduce((sum, value) => sum + Math.log(value), 0),
    traceEntries: (weights) =>
      stiffnessWith(space, weights)
        .filter(lower)
        .map((value, e) => (row[e] === column[e] ? value : 2 * value)),
    factorise(shift, weights) {
      const entries = weights ? stiffnessWith(space, weights).filter(lower) : gradients;
      const values = entries.map((value, e) => value + shift * massEntries[e]);
      const outcome = factorise(factor, values, workspace);
      return outcome.status === "factored" ? outcome.logDeterminant : NaN;
    },
  };
}
