// A pair of matrices M and K on one pattern. Functions of A = M⁻¹K come from solves with their combinations.
import { sequence } from "../../partitions/graph.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { columnsAsRows, multiplyRows } from "../krylov/sparse-operator.js";
import type { Fraction, PowerRule } from "../numerics/power-rules.js";
import { analyse, type Analysis } from "../sparse/analysis.js";
import { allocateFactor, factorise, factorLength, type Factor } from "../sparse/factor.js";
import {
  addGathered,
  gatherColumns,
  scaleColumns,
  scatterColumns,
  solve,
  solveBackward,
  solveForward,
} from "../sparse/solve.js";
import { compress, diagonalOf, entryColumns, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { newBlock, workBlock } from "../sparse/work-block.js";
import type { Workspace } from "../sparse/workspace.js";
import { addTo, copyOf, stackedIn } from "./block-field.js";

export interface Pencil {
  /** With both triangles. */
  readonly pattern: Omit<SparseMatrix, "value">;
  readonly mass: Float64Array;
  readonly operator: Float64Array;
  /** The diagonal of M, if that is all of it. */
  readonly lumped?: Float64Array;
  /** The number of nodes, and those that are unknowns if some are held at 0. */
  readonly nodes: number;
  readonly free?: Int32Array;
  /** Of the lower triangle, whose entries have these places in the pattern. It is made when it is first needed. */
  analysed?: { readonly analysis: Analysis; readonly lower: Int32Array };
}

/** The pair on the `free` nodes, or on all. */
export function pencilOf(
  whole: Pencil["pattern"],
  mass: Float64Array,
  operator: Float64Array,
  free?: Int32Array,
): Pencil {
  const nodes = whole.size;
  let pattern = whole;
  if (free) {
    const [place, columns] = [placesOf(nodes, free), entryColumns(whole)];
    const kept = sequence(columns.length).filter((p) => place[whole.row[p]] >= 0 && place[columns[p]] >= 0);
    const [row, column] = [whole.row, columns].map((ends) => kept.map((p) => place[ends[p]]));
    const part = compress({ size: free.length, row, column, value: kept });
    [mass, operator] = [mass, operator].map((values) => part.value.map((p) => values[p]));
    pattern = { size: part.size, columnStart: part.columnStart, row: part.row };
  }
  const columns = entryColumns(pattern);
  const isDiagonal = mass.every((value, p) => value === 0 || pattern.row[p] === columns[p]);
  return {
    pattern,
    mass,
    operator,
    nodes,
    free,
    lumped: isDiagonal ? diagonalOf({ ...pattern, value: mass }) : undefined,
  };
}

/** Each node's place among the free ones, or −1. */
export function placesOf(nodes: number, free: Int32Array): Int32Array {
  const place = new Int32Array(nodes).fill(-1);
  free.forEach((node, k) => (place[node] = k));
  return place;
}

/** The lower triangle of a pattern that has both. */
export function analyseLower(pattern: Pencil["pattern"]): NonNullable<Pencil["analysed"]> {
  const columns = entryColumns(pattern);
  const lower = sequence(columns.length).filter((p) => pattern.row[p] >= columns[p]);
  const [row, column] = [pattern.row, columns].map((ends) => lower.map((p) => ends[p]));
  return { analysis: analyse({ size: pattern.size, row, column }), lower };
}

export const analysisOf = (pencil: Pencil) => (pencil.analysed ??= analyseLower(pencil.pattern));

/** Gershgorin's bound on the eigenvalues of A. A consistent mass is at least a fifth of the lumped one. */
export function largestEigenvalue({ pattern: { size, columnStart }, mass, operator, lumped }: Pencil): number {
  let largest = 0;
  for (let j = 0; j < size; j++) {
    let [reach, weight] = [0, 0];
    for (let p = columnStart[j]; p < columnStart[j + 1]; p++)
      [reach, weight] = [reach + Math.abs(operator[p]), weight + mass[p]];
    largest = Math.max(largest, reach / weight);
  }
  return lumped ? largest : 5 * largest;
}

export function onFree({ free }: Pick<Pencil, "free">, x: Matrix): Matrix {
  if (!free) return x;
  const part = matrix(x.rows, free.length);
  gatherColumns(x, free, part);
  return part;
}

export function onAll({ free, nodes }: Pick<Pencil, "free" | "nodes">, x: Matrix): Matrix {
  if (!free) return x;
  const whole = matrix(x.rows, nodes);
  scatterColumns(x, free, whole);
  return whole;
}

type Shift = Pick<Fraction, "mass" | "operator">;
export const [MASS, OPERATOR]: Shift[] = [
  { mass: 1, operator: 0 },
  { mass: 0, operator: 1 },
];

/** Factors are kept while they have no more numbers than this, and the others take turns in one more. */
const KEPT_NUMBERS = 2 ** 26;

/** Products and shifted solves on the calling thread. All the factors share one analysis. */
export class PencilSolver {
  private readonly kept = new Map<string, { factor: Factor; logDeterminant: number }>();
  private spare?: Factor;

  /** With `keeps` false, each shift is needed once. */
  constructor(
    readonly pencil: Pencil,
    readonly workspace: Workspace,
    private readonly keeps = true,
  ) {}

  times(which: "mass" | "operator", x: Matrix): Matrix {
    const { pattern, lumped } = this.pencil;
    if (which === "mass" && lumped) return scaleColumns(copyOf(x), lumped);
    return multiplyRows(columnsAsRows({ ...pattern, value: this.pencil[which] }), x);
  }

  /** Of mass·M + operator·K. It may last only until the next call. */
  factorOf(shift: Shift): { factor: Factor; logDeterminant: number } {
    const key = `${shift.mass} ${shift.operator}`;
    const known = this.kept.get(key);
    if (known) return known;
    const { mass, operator } = this.pencil;
    const { analysis, lower } = analysisOf(this.pencil);
    const isPlain = shift === MASS || shift === OPERATOR;
    const isKept = isPlain || (this.keeps && this.kept.size * factorLength(analysis) < KEPT_NUMBERS);
    const factor = isKept ? allocateFactor(analysis) : (this.spare ??= allocateFactor(analysis));
    const values = this.workspace.take("values", lower.length);
    for (let e = 0; e < lower.length; e++)
      values[e] = shift.mass * mass[lower[e]] + shift.operator * operator[lower[e]];
    const outcome = factorise(factor, values, this.workspace);
    if (outcome.status !== "factored") {
      throw new InputError(
        "The operator is not positive definite to working precision. Check that its coefficients are positive, and that the range is not far longer than the mesh.",
      );
    }
    const made = { factor, logDeterminant: outcome.logDeterminant };
    if (isKept) this.kept.set(key, made);
    return made;
  }

  solve(shift: Shift, b: Matrix): Matrix {
    const { lumped } = this.pencil;
    if (shift === MASS && lumped)
      return scaleColumns(
        copyOf(b),
        lumped.map((value) => 1 / value),
      );
    return solve(this.factorOf(shift).factor, b, this.workspace);
  }

  /** r(A)x, or r(A)ᵀx. */
  apply(rule: PowerRule, x: Matrix, transpose = false): Matrix {
    if (rule.fractions.length === 0 && rule.constant === 1) return x;
    const sum = newBlock(x.rows, x.columns);
    if (!transpose) return this.addApplied(rule, [x], sum);
    this.addSolves(rule.fractions, [x], sum);
    return addTo(this.times(rule.raised ? "operator" : "mass", sum), x, rule.constant);
  }

  /** sum += r(A)x, where x has the rows of some blocks, one block under the other. */
  addApplied({ constant, fractions, raised }: PowerRule, blocks: readonly Matrix[], sum: Matrix): Matrix {
    const scale = raised ? undefined : this.pencil.lumped;
    const right = scale ? blocks : blocks.map((x) => this.times(raised ? "operator" : "mass", x));
    this.addSolves(fractions, right, sum, scale);
    const all = sequence(sum.columns);
    if (constant !== 0) stackedIn(sum, blocks).forEach((rows, k) => addGathered(constant, blocks[k], all, rows));
    return sum;
  }

  /** sum += Σ weight·(mass·M + operator·K)⁻¹ diag(scale) b */
  private addSolves(fractions: readonly Fraction[], b: readonly Matrix[], sum: Matrix, scale?: Float64Array): void {
    const work = workBlock("solve", sum.rows, sum.columns);
    for (const fraction of fractions) {
      const { factor } = this.factorOf(fraction);
      const { position } = factor.analysis;
      stackedIn(work, b).forEach((rows, k) => scatterColumns(b[k], position, rows, scale));
      solveForward(factor, work, this.workspace);
      solveBackward(factor, work, this.workspace);
      addGathered(fraction.weight, work, position, sum);
    }
  }
}
