import type { Kernels } from "./kernels.js";
import { columnRange, lowerBlocks, rowRange, type Matrix } from "./matrix.js";

/** Kernels for any size from kernels that take at most `tile` rows and columns, by halving the longest side. */
export function tiled(leaf: Kernels, tile: number): Kernels {
  const half = (length: number) => length >> 1;
  /** Rows `from` to `to` of op(a). */
  const rowsOf = (a: Matrix, transpose: boolean, from: number, to: number) =>
    transpose ? columnRange(a, from, to) : rowRange(a, from, to);

  const gemm: Kernels["gemm"] = (alpha, a, transposeA, b, transposeB, beta, c) => {
    const { rows, columns } = c;
    const depth = transposeA ? a.rows : a.columns;
    const longest = Math.max(rows, columns, depth);
    const h = half(longest);
    if (longest <= tile) {
      leaf.gemm(alpha, a, transposeA, b, transposeB, beta, c);
    } else if (longest === rows) {
      gemm(alpha, rowsOf(a, transposeA, 0, h), transposeA, b, transposeB, beta, rowRange(c, 0, h));
      gemm(alpha, rowsOf(a, transposeA, h, rows), transposeA, b, transposeB, beta, rowRange(c, h, rows));
    } else if (longest === columns) {
      gemm(alpha, a, transposeA, rowsOf(b, !transposeB, 0, h), transposeB, beta, columnRange(c, 0, h));
      gemm(alpha, a, transposeA, rowsOf(b, !transposeB, h, columns), transposeB, beta, columnRange(c, h, columns));
    } else {
      gemm(alpha, rowsOf(a, !transposeA, 0, h), transposeA, rowsOf(b, transposeB, 0, h), transposeB, beta, c);
      gemm(alpha, rowsOf(a, !transposeA, h, depth), transposeA, rowsOf(b, transposeB, h, depth), transposeB, 1, c);
    }
  };

  const syrk: Kernels["syrk"] = (alpha, a, beta, c) => {
    if (a.rows > tile) {
      const h = half(a.rows);
      const [c11, c21, c22] = lowerBlocks(c, h);
      const [a1, a2] = [rowRange(a, 0, h), rowRange(a, h, a.rows)];
      syrk(alpha, a1, beta, c11);
      gemm(alpha, a2, false, a1, true, beta, c21);
      syrk(alpha, a2, beta, c22);
    } else if (a.columns > tile) {
      syrk(alpha, columnRange(a, 0, half(a.columns)), beta, c);
      syrk(alpha, columnRange(a, half(a.columns), a.columns), 1, c);
    } else {
      leaf.syrk(alpha, a, beta, c);
    }
  };

  const symm: Kernels["symm"] = (alpha, a, b, beta, c) => {
    const { rows, columns } = c;
    if (rows > tile) {
      const h = half(rows);
      const [a11, a21, a22] = lowerBlocks(a, h);
      const [b1, b2, c1, c2] = [rowRange(b, 0, h), rowRange(b, h, rows), rowRange(c, 0, h), rowRange(c, h, rows)];
      symm(alpha, a11, b1, beta, c1);
      gemm(alpha, a21, true, b2, false, 1, c1);
      symm(alpha, a22, b2, beta, c2);
      gemm(alpha, a21, false, b1, false, 1, c2);
    } else if (columns > tile) {
      const h = half(columns);
      symm(alpha, a, columnRange(b, 0, h), beta, columnRange(c, 0, h));
      symm(alpha, a, columnRange(b, h, columns), beta, columnRange(c, h, columns));
    } else {
      leaf.symm(alpha, a, b, beta, c);
    }
  };

  const trsm: Kernels["trsm"] = (l, transpose, b) => {
    if (l.rows > tile) {
      const h = half(l.rows);
      const [l11, l21, l22] = lowerBlocks(l, h);
      const [b1, b2] = [columnRange(b, 0, h), columnRange(b, h, l.rows)];
      const [first, second] = transpose ? [b1, b2] : [b2, b1];
      trsm(transpose ? l11 : l22, transpose, first);
      gemm(-1, first, false, l21, transpose, 1, second);
      trsm(transpose ? l22 : l11, transpose, second);
    } else if (b.rows > tile) {
      trsm(l, transpose, rowRange(b, 0, half(b.rows)));
      trsm(l, transpose, rowRange(b, half(b.rows), b.rows));
    } else {
      leaf.trsm(l, transpose, b);
    }
  };

  const potrf: Kernels["potrf"] = (a) => {
    if (a.rows <= tile) return leaf.potrf(a);
    const h = half(a.rows);
    const [a11, a21, a22] = lowerBlocks(a, h);
    const early = potrf(a11);
    if (early >= 0) return early;
    trsm(a11, true, a21);
    syrk(-1, a21, 1, a22);
    const late = potrf(a22);
    return late >= 0 ? h + late : -1;
  };

  return { ...leaf, gemm, syrk, symm, trsm, potrf };
}
