import { requirePositiveDiagonal } from "../sparse/definiteness.js";
import type { Precondition } from "./operator.js";
import type { SparseRows } from "./sparse-operator.js";
import { diagonalOfRows } from "./sparse-products.js";

/** A symmetric matrix with both triangles, and the reciprocals of its diagonal. */
export interface Swept extends SparseRows {
  readonly reciprocal: Float64Array;
}

export function sweptOf(a: SparseRows): Swept {
  const diagonal = diagonalOfRows(a);
  requirePositiveDiagonal(diagonal, 0);
  return { start: a.start, column: a.column, value: a.value, reciprocal: diagonal.map((entry) => 1 / entry) };
}

/** Brings x nearer to A⁻¹b, by a sweep through the unknowns and one back. */
export function sweepBothWays({ start, column, value, reciprocal }: Swept, b: Float64Array, x: Float64Array): void {
  const last = reciprocal.length - 1;
  for (let turn = -last; turn <= last; turn++) {
    const i = last - Math.abs(turn);
    let residual = b[i];
    for (let p = start[i], end = start[i + 1]; p < end; p++) residual -= value[p] * x[column[p]];
    x[i] += residual * reciprocal[i];
  }
}

/** A preconditioner that takes a block's vectors in turn: each is copied to `b`, and `solve` must write `x`. */
export function oneByOne(b: Float64Array, x: Float64Array, solve: () => void): Precondition {
  return ({ rows, data }, { data: into }) => {
    for (let r = 0; r < rows; r++) {
      for (let i = 0; i < b.length; i++) b[i] = data[i * rows + r];
      solve();
      for (let i = 0; i < x.length; i++) into[i * rows + r] = x[i];
    }
  };
}

/** So many symmetric Gauss–Seidel sweeps from 0. They are positive definite if the matrix is. */
export function symmetricGaussSeidel(a: SparseRows, sweeps = 1): Precondition {
  const swept = sweptOf(a);
  const [b, x] = [0, 1].map(() => new Float64Array(swept.reciprocal.length));
  return oneByOne(b, x, () => {
    x.fill(0);
    for (let sweep = 0; sweep < sweeps; sweep++) sweepBothWays(swept, b, x);
  });
}
