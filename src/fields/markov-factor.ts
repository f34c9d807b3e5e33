import { matrix, type Matrix } from "../dense/matrix.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { solve } from "../sparse/solve.js";
import { diagonalOf } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import { analyseLower } from "./pencil.js";
import { indefinite, type PriorTerms } from "./prior-algebra.js";
import { wholeCholesky, type WholeCholesky } from "./whole-cholesky.js";
import type { Pattern } from "./wide-pattern.js";

/** Factors and inverts precisions on one pattern, which share one analysis. An indefinite one gives NaN. */
export class MarkovFactor {
  private analysed?: ReturnType<typeof analyseLower>;

  constructor(
    private readonly pattern: Pattern,
    private readonly workspace: Workspace,
  ) {}

  variances(precision: Float64Array): Float64Array {
    const inverse = this.factor(precision)?.inverse();
    return inverse ? diagonalOf(inverse) : new Float64Array(this.pattern.size).fill(NaN);
  }

  /** A derivative that is 0 may be undefined. */
  terms(precision: Float64Array, derivatives: readonly (Float64Array | undefined)[], vectors: Matrix): PriorTerms {
    const { pattern, workspace } = this;
    const made = this.factor(precision);
    if (!made) return indefinite(vectors);
    const inverse = made.inverse();
    const variances = diagonalOf(inverse);
    const onDiagonal = (value: Float64Array) => dotProduct(variances, diagonalOf({ ...pattern, value }));
    const gram = matrix(vectors.rows, vectors.rows);
    if (vectors.rows > 0)
      workspace.kernels.gemm(1, vectors, false, solve(made.factor, vectors, workspace), true, 0, gram);
    return {
      logDeterminant: made.logDeterminant,
      slopes: derivatives.map((value) => (value ? 2 * dotProduct(inverse.value, value) - onDiagonal(value) : 0)),
      gram,
      rounding: Number.EPSILON * onDiagonal(precision),
    };
  }

  private factor(value: Float64Array): WholeCholesky | undefined {
    return wholeCholesky({ ...this.pattern, value }, this.workspace, (this.analysed ??= analyseLower(this.pattern)));
  }
}
