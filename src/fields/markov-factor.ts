import { matrix, type Matrix } from "../dense/matrix.js";
import { dotProduct } from "../numerics/small-matrix.js";
import { scaleColumns, solve } from "../sparse/solve.js";
import { diagonalOf } from "../sparse/sparse-matrix.js";
import type { Workspace } from "../sparse/workspace.js";
import type { BlockMap } from "./block-field.js";
import { analyseLower } from "./pencil.js";
import { indefinite, type PriorTerms } from "./prior-algebra.js";
import { wholeCholesky, type WholeCholesky } from "./whole-cholesky.js";
import type { Dual, Pattern, Values } from "./wide-pattern.js";

/** The precision factor·M(M⁻¹K)^order, for the diagonal `mass` M and the `whole` operator K. */
export interface Root {
  readonly order: number;
  readonly factor: Dual<number>;
  readonly mass: Values;
  readonly whole: Values;
}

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

  /** The same as `terms`, from a factor of K alone, whose pattern this one must be. `derivatives` have the slopes. */
  termsOfRoot({ order, factor, mass, whole }: Root, derivatives: readonly Root[], vectors: Matrix): PriorTerms {
    const size = mass.value.length;
    const slopesOfK = derivatives.map((own) => own.whole.slope);
    const ofK = this.terms(whole.value, slopesOfK, vectors, (solveK, x) => {
      for (let k = 1; k < order; k++) x = scaleColumns(solveK(x), mass.value);
      return solveK(x);
    });
    const overMass = (of: (value: number, i: number) => number) =>
      (order - 1) * mass.value.reduce((sum, value, i) => sum + of(value, i), 0);
    return {
      logDeterminant: size * Math.log(factor.value) + order * ofK.logDeterminant - overMass(Math.log),
      slopes: derivatives.map(
        (own, r) =>
          (size * (own.factor.slope ?? 0)) / factor.value +
          order * ofK.slopes[r] -
          overMass((value, i) => (own.mass.slope?.[i] ?? 0) / value),
      ),
      gram: { ...ofK.gram, data: ofK.gram.data.map((value) => value / factor.value) },
    };
  }

  /** A derivative that is 0 may be undefined. The Gram matrix is in the inner product that `applied` makes of the solves. */
  terms(
    precision: Float64Array,
    derivatives: readonly (Float64Array | undefined)[],
    vectors: Matrix,
    applied = (solved: BlockMap, x: Matrix) => solved(x),
  ): PriorTerms {
    const { pattern, workspace } = this;
    const made = this.factor(precision);
    if (!made) return indefinite(vectors);
    const inverse = made.inverse();
    const variances = diagonalOf(inverse);
    const onDiagonal = (value: Float64Array) => dotProduct(variances, diagonalOf({ ...pattern, value }));
    const gram = matrix(vectors.rows, vectors.rows);
    if (vectors.rows > 0)
      workspace.kernels.gemm(
        1,
        vectors,
        false,
        applied((x) => solve(made.factor, x, workspace), vectors),
        true,
        0,
        gram,
      );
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
