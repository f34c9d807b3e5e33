import type { Eigensystem } from "./kernels.js";
import { copyMatrix, matrix, type Matrix } from "./matrix.js";

/**
 * Householder's reduction of the n×n lower triangle in `a` to tridiagonal form. The reflector I − v vᵀ of step k
 * is left below the diagonal of column k.
 */
function tridiagonalise(n: number, a: Float64Array, diagonal: Float64Array, below: Float64Array): void {
  const w = new Float64Array(n);
  for (let k = 0; k < n; k++) {
    const v = a.subarray(k * n, (k + 1) * n);
    diagonal[k] = v[k];
    let squares = 0;
    for (let i = k + 1; i < n; i++) squares += v[i] * v[i];
    if (squares === 0) continue;
    below[k] = v[k + 1] > 0 ? -Math.sqrt(squares) : Math.sqrt(squares);
    const scale = 1 / Math.sqrt(squares - below[k] * v[k + 1]);
    v[k + 1] -= below[k];
    for (let i = k + 1; i < n; i++) v[i] *= scale;

    // A ← A − v wᵀ − w vᵀ, with w = A v − (vᵀA v / 2) v.
    w.fill(0);
    let curvature = 0;
    for (let j = k + 1; j < n; j++) {
      const vj = v[j];
      let sum = a[j * n + j] * vj;
      for (let i = j + 1, p = j * n + i; i < n; i++, p++) {
        sum += a[p] * v[i];
        w[i] += a[p] * vj;
      }
      w[j] += sum;
      curvature += w[j] * vj;
    }
    for (let j = k + 1; j < n; j++) w[j] -= (curvature / 2) * v[j];
    for (let j = k + 1; j < n; j++) {
      const [vj, wj] = [v[j], w[j]];
      for (let i = j, p = j * n + j; i < n; i++, p++) a[p] -= v[i] * wj + w[i] * vj;
    }
  }
}

function multiplyReflectors(n: number, reflectors: Float64Array): Float64Array {
  const q = new Float64Array(n * n);
  for (let j = 0; j < n; j++) {
    const column = q.subarray(j * n, (j + 1) * n);
    column[j] = 1;
    for (let k = j - 1; k >= 0; k--) {
      let sum = 0;
      for (let i = k + 1, p = k * n + i; i < n; i++, p++) sum += reflectors[p] * column[i];
      for (let i = k + 1, p = k * n + i; i < n; i++, p++) column[i] -= sum * reflectors[p];
    }
  }
  return q;
}

/** One implicit QR step with Wilkinson's shift on rows `first` to `last`. The rotations also go to q's columns. */
function chaseBulge(n: number, d: Float64Array, e: Float64Array, q: Float64Array, first: number, last: number): void {
  const gap = (d[last - 1] - d[last]) / 2;
  const shift = d[last] - e[last - 1] ** 2 / (gap + (gap < 0 ? -1 : 1) * Math.hypot(gap, e[last - 1]));
  let x = d[first] - shift;
  let bulge = e[first];
  for (let k = first; k < last; k++) {
    const r = Math.hypot(x, bulge);
    const c = r === 0 ? 1 : x / r;
    const s = r === 0 ? 0 : bulge / r;
    if (k > first) e[k - 1] = r;
    const moved = s * (s * (d[k + 1] - d[k]) + 2 * c * e[k]);
    x = e[k] = c * s * (d[k + 1] - d[k]) + (c * c - s * s) * e[k];
    d[k] += moved;
    d[k + 1] -= moved;
    if (k + 1 < last) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    for (let p = k * n, end = p + n; p < end; p++) {
      const left = q[p];
      const right = q[p + n];
      q[p] = c * left + s * right;
      q[p + n] = c * right - s * left;
    }
  }
}

/** The symmetric QR algorithm (Golub and Van Loan, "Matrix Computations", §8.3), on the lower triangle of `a`. */
export function symmetricEigen(a: Matrix): Eigensystem {
  const n = a.rows;
  const work = matrix(n, n);
  copyMatrix(a, work);
  const d = new Float64Array(n);
  const e = new Float64Array(n);
  tridiagonalise(n, work.data, d, e);
  const q = multiplyReflectors(n, work.data);

  const norm = d.reduce((largest, value, k) => Math.max(largest, Math.abs(value) + Math.abs(e[k])), 0);
  const negligible = (k: number) => Math.abs(e[k]) <= (Number.EPSILON / 2) * norm;
  for (let last = n - 1, steps = 0; last > 0;) {
    let first = last;
    while (first > 0 && !negligible(first - 1)) first--;
    if (first === last) last--;
    else if (steps++ > 30 * n) throw new Error("The eigenvalue iteration broke down: the matrix is not finite.");
    else chaseBulge(n, d, e, q, first, last);
  }

  const order = Array.from(d.keys()).sort((i, j) => d[i] - d[j]);
  order.forEach((from, to) => work.data.set(q.subarray(from * n, (from + 1) * n), to * n));
  return { values: Float64Array.from(order, (k) => d[k]), vectors: work };
}
