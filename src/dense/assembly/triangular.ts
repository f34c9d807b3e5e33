import { gemm } from "./product";

/** Triangles up to this order are handled column by column; larger ones are halved, and most work becomes products. */
const LEAF = 12;

/** About half of n, and a whole number of register tiles. */
function split(n: i32): i32 {
  return ((n + 6) / 12) * 6;
}

/** y ← (y − Σ_p weight_p·x_p)·scale over m rows. The `count` columns x_p and weights lie at the given steps. */
function combine(m: i32, y: usize, count: i32, x: usize, ldx: usize, weight: usize, step: usize, scale: f64): void {
  const factor = f64x2.splat(scale);
  let i = 0;
  for (; i + 8 <= m; i += 8, y += 64, x += 64) {
    let s0 = v128.load(y);
    let s1 = v128.load(y, 16);
    let s2 = v128.load(y, 32);
    let s3 = v128.load(y, 48);
    for (let p = 0, from = x, w = weight; p < count; p++, from += ldx, w += step) {
      const t = v128.load64_splat(w);
      s0 = f64x2.sub(s0, f64x2.mul(t, v128.load(from)));
      s1 = f64x2.sub(s1, f64x2.mul(t, v128.load(from, 16)));
      s2 = f64x2.sub(s2, f64x2.mul(t, v128.load(from, 32)));
      s3 = f64x2.sub(s3, f64x2.mul(t, v128.load(from, 48)));
    }
    v128.store(y, f64x2.mul(s0, factor));
    v128.store(y, f64x2.mul(s1, factor), 16);
    v128.store(y, f64x2.mul(s2, factor), 32);
    v128.store(y, f64x2.mul(s3, factor), 48);
  }
  for (; i < m; i++, y += 8, x += 8) {
    let sum = load<f64>(y);
    for (let p = 0; p < count; p++) sum -= load<f64>(weight + p * step) * load<f64>(x + p * ldx);
    store<f64>(y, sum * scale);
  }
}

/** b ← b·op(l)⁻¹, where b is m×n and l is lower triangular. */
export function trsm(m: i32, n: i32, l: usize, ldl: usize, transpose: bool, b: usize, ldb: usize): void {
  if (n <= LEAF) {
    for (let step = 0; step < n; step++) {
      const j = transpose ? step : n - 1 - step;
      const pivot = l + j * 8 + j * ldl;
      const y = b + j * ldb;
      if (transpose) combine(m, y, step, b, ldb, l + j * 8, ldl, 1 / load<f64>(pivot));
      else combine(m, y, step, y + ldb, ldb, pivot + 8, 8, 1 / load<f64>(pivot));
    }
    return;
  }
  const h = split(n);
  const l21 = l + h * 8;
  const l22 = l21 + h * ldl;
  const b2 = b + h * ldb;
  if (transpose) {
    trsm(m, h, l, ldl, true, b, ldb);
    gemm(m, n - h, h, -1, b, ldb, false, l21, ldl, true, b2, ldb, false);
    trsm(m, n - h, l22, ldl, true, b2, ldb);
  } else {
    trsm(m, n - h, l22, ldl, false, b2, ldb);
    gemm(m, h, n - h, -1, b2, ldb, false, l21, ldl, false, b, ldb, false);
    trsm(m, h, l, ldl, false, b, ldb);
  }
}

/** a ← its lower Cholesky factor. Returns the first column whose pivot is not positive, or −1. */
export function potrf(n: i32, a: usize, lda: usize): i32 {
  if (n <= LEAF) {
    for (let j = 0; j < n; j++) {
      const row = a + j * 8;
      const diagonal = row + j * lda;
      combine(1, diagonal, j, row, lda, row, lda, 1);
      if (!(load<f64>(diagonal) > 0)) return j;
      const pivot = sqrt<f64>(load<f64>(diagonal));
      store<f64>(diagonal, pivot);
      combine(n - j - 1, diagonal + 8, j, row + 8, lda, row, lda, 1 / pivot);
    }
    return -1;
  }
  const h = split(n);
  const a21 = a + h * 8;
  const a22 = a21 + h * lda;
  const early = potrf(h, a, lda);
  if (early >= 0) return early;
  trsm(n - h, h, a, lda, true, a21, lda);
  gemm(n - h, n - h, h, -1, a21, lda, false, a21, lda, true, a22, lda, true);
  const late = potrf(n - h, a22, lda);
  return late >= 0 ? h + late : -1;
}
