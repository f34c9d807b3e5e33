import { columnRange, copyMatrix, matrix, type Matrix } from "../../dense/matrix.js";
import { analyse, type Analysis } from "../../sparse/analysis.js";
import { notPositiveDefinite } from "../../sparse/definiteness.js";
import { allocateFactor, factorise, type Factor } from "../../sparse/factor.js";
import { selectedInverse } from "../../sparse/selected-inverse.js";
import { gatherColumns, solve } from "../../sparse/solve.js";
import type { Workspace } from "../../sparse/workspace.js";
import type { Patch, Submatrix } from "./plan.js";

/** The block of a submatrix on its interior, analysed. `entries` are that block's among the submatrix's. */
export interface InnerBlock {
  readonly analysis: Analysis;
  readonly entries: Int32Array;
}

export function analyseInterior({ interior, row, column }: Submatrix): InnerBlock {
  const entries = row.map((_, e) => e).filter((e) => row[e] < interior && column[e] < interior);
  return {
    entries,
    analysis: analyse({ size: interior, row: entries.map((e) => row[e]), column: entries.map((e) => column[e]) }),
  };
}

export function factorInterior({ value }: Submatrix, { analysis, entries }: InnerBlock, workspace: Workspace) {
  const factor = allocateFactor(analysis);
  const outcome = factorise(
    factor,
    Float64Array.from(entries, (e) => value[e]),
    workspace,
  );
  if (outcome.status !== "factored") throw notPositiveDefinite();
  return { factor, logDeterminant: outcome.logDeterminant };
}

/**
 * The law of total covariance on one patch: Σ = Q_pp⁻¹ + E[m mᵀ], where m = −Q_pp⁻¹ Q_pS x_S is the mean given a draw's
 * values on the rim. The first term is exact, and only the second is estimated.
 */
export class PatchEstimate {
  private readonly factor: Factor;
  /** On the patch's entries: Q_pp⁻¹, and the sums of m_i·m_j. */
  private readonly exact: Float64Array;
  private readonly products: Float64Array;
  /** The entries that this patch reports: those in its own columns. */
  private readonly own: Int32Array;
  private draws = 0;

  constructor(
    private readonly patch: Patch,
    block: InnerBlock,
    private readonly workspace: Workspace,
  ) {
    this.factor = factorInterior(patch, block, workspace).factor;
    const inverse = new Float64Array(block.entries.length);
    selectedInverse(this.factor, inverse, workspace);
    this.exact = new Float64Array(patch.row.length);
    block.entries.forEach((e, k) => (this.exact[e] = inverse[k]));
    this.products = new Float64Array(patch.row.length);
    this.own = patch.column.map((_, e) => e).filter((e) => patch.column[e] < patch.core);
  }

  /** Takes in a block of draws on the rank's extended vector. */
  add(draws: Matrix): void {
    const { size, interior, row, column, value, rim } = this.patch;
    const { rows } = draws;
    this.draws += rows;
    if (rim.length === 0) return;
    const mean = matrix(rows, size);
    const m = mean.data;
    gatherColumns(draws, rim, columnRange(mean, interior, size));
    for (let e = 0; e < row.length; e++) {
      const [inner, outer] = row[e] < column[e] ? [row[e], column[e]] : [column[e], row[e]];
      for (let r = 0; outer >= interior && r < rows; r++) m[inner * rows + r] -= value[e] * m[outer * rows + r];
    }
    const inside = columnRange(mean, 0, interior);
    copyMatrix(solve(this.factor, inside, this.workspace), inside);
    for (const e of this.own) {
      for (let r = 0; r < rows; r++) this.products[e] += m[row[e] * rows + r] * m[column[e] * rows + r];
    }
  }

  /** The largest share of a variance that is estimated and not exact. */
  largestShare(): number {
    const { row, column } = this.patch;
    let largest = 0;
    for (const e of this.own) {
      if (row[e] === column[e])
        largest = Math.max(largest, this.products[e] / (this.products[e] + this.draws * this.exact[e]));
    }
    return largest;
  }

  /** The patch's entries by their index in the whole matrix: the inverse, and the part of it that was estimated. */
  result(): { source: Int32Array; inverse: Float64Array; sampled: Float64Array } {
    const sampled = Float64Array.from(this.own, (e) => this.products[e] / this.draws);
    return {
      source: this.own.map((e) => this.patch.source[e]),
      inverse: sampled.map((x, k) => x + this.exact[this.own[k]]),
      sampled,
    };
  }
}
