import { matrix, type Matrix } from "../dense/matrix.js";
import { allocateFactor, factorise, type Factor } from "../sparse/factor.js";
import { selectedInverse } from "../sparse/selected-inverse.js";
import { solve } from "../sparse/solve.js";
import type { Workspace } from "../sparse/workspace.js";
import { analyseLower } from "./pencil.js";
import type { PriorTerms } from "./prior-algebra.js";
import type { WidePattern } from "./wide-pattern.js";

/** Factors and inverts precisions on a wide pattern, which share one analysis. An indefinite one gives NaN. */
export class MarkovFactor {
  private made?: { readonly factor: Factor; readonly lower: Int32Array };

  constructor(
    private readonly wide: WidePattern,
    private readonly workspace: Workspace,
  ) {}

  variances(precision: Float64Array): Float64Array {
    const { lower, inverse } = this.invert(precision);
    const variances = new Float64Array(this.wide.pattern.size);
    for (let e = 0; e < lower.length; e++)
      if (this.isDiagonal(lower[e])) variances[this.wide.column[lower[e]]] = inverse[e];
    return variances;
  }

  /** A derivative that is 0 may be undefined. */
  terms(precision: Float64Array, derivatives: readonly (Float64Array | undefined)[], vectors: Matrix): PriorTerms {
    const { factor, lower, inverse, logDeterminant } = this.invert(precision);
    const trace = (entries: Float64Array, beside: number) =>
      inverse.reduce((sum, value, e) => sum + (this.isDiagonal(lower[e]) ? 1 : beside) * value * entries[lower[e]], 0);
    const gram = matrix(vectors.rows, vectors.rows);
    if (vectors.rows > 0 && !Number.isNaN(logDeterminant))
      this.workspace.kernels.gemm(1, vectors, false, solve(factor, vectors, this.workspace), true, 0, gram);
    const slopes = derivatives.map((entries) => (entries ? trace(entries, 2) : 0));
    return { logDeterminant, slopes, gram, rounding: Number.EPSILON * trace(precision, 0) };
  }

  private isDiagonal(p: number): boolean {
    return this.wide.pattern.row[p] === this.wide.column[p];
  }

  private invert(precision: Float64Array) {
    if (!this.made) {
      const { analysis, lower } = analyseLower(this.wide.pattern);
      this.made = { factor: allocateFactor(analysis), lower };
    }
    const { factor, lower } = this.made;
    const inverse = new Float64Array(lower.length);
    for (let e = 0; e < lower.length; e++) inverse[e] = precision[lower[e]];
    const outcome = factorise(factor, inverse, this.workspace);
    if (outcome.status !== "factored") return { factor, lower, inverse: inverse.fill(NaN), logDeterminant: NaN };
    selectedInverse(factor, inverse, this.workspace);
    return { factor, lower, inverse, logDeterminant: outcome.logDeterminant };
  }
}
