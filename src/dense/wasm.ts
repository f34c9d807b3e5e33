import { symmetricEigen } from "./eigen.js";
import type { Kernels } from "./kernels.js";
import { copyMatrix, type Matrix } from "./matrix.js";
import { tiled } from "./tiled.js";
import { instantiate } from "./wasm-module.js";

/**
 * The embedded SIMD kernels. WebAssembly sees only its own memory, which ends at 4 GB, so operands are copied there
 * in tiles of at most `tile` rows and columns, and that memory never grows with the problem.
 */
export function wasmKernels(tile = 512): Kernels {
  const slotLength = (tile + 8) * tile;
  const { routines, buffer } = instantiate(8 * 3 * slotLength + 1024);
  const firstSlot = routines.firstFreeByte() / 8;
  const heap = new Float64Array(buffer);

  /** A copy of `a` in one of the three slots; zeros of its shape with `keep` 0. */
  function stage(slot: number, a: Matrix, keep: 0 | 1 = 1): Matrix {
    const { rows, columns } = a;
    // Columns a multiple of 512 bytes apart would compete for the same few cache sets.
    const stride = rows % 64 === 0 ? rows + 8 : rows;
    const copy = { data: heap, offset: firstSlot + slot * slotLength, rows, columns, stride };
    if (keep) copyMatrix(a, copy);
    else heap.fill(0, copy.offset, copy.offset + stride * columns);
    return copy;
  }

  /** The product of the staged a and b, added to c, which is not staged. */
  function product(alpha: number, a: Matrix, ta: boolean, b: Matrix, tb: boolean, beta: 0 | 1, c: Matrix): void {
    const z = stage(2, c, beta);
    const depth = ta ? a.rows : a.columns;
    const symmetric = a === b;
    // prettier-ignore
    routines.gemm(
      c.rows, c.columns, depth, alpha,
      a.offset * 8, a.stride * 8, ta,
      b.offset * 8, b.stride * 8, tb,
      z.offset * 8, z.stride * 8, symmetric,
    );
    copyMatrix(z, c);
  }

  const leaf: Kernels = {
    name: "wasm",
    gemm(alpha, a, transposeA, b, transposeB, beta, c) {
      product(alpha, stage(0, a), transposeA, stage(1, b), transposeB, beta, c);
    },
    syrk(alpha, a, beta, c) {
      const x = stage(0, a);
      product(alpha, x, false, x, true, beta, c);
    },
    symm(alpha, a, b, beta, c) {
      const x = stage(0, a);
      routines.mirrorLower(x.rows, x.offset * 8, x.stride * 8);
      product(alpha, x, false, stage(1, b), false, beta, c);
    },
    trsm(l, transpose, b) {
      const x = stage(0, l);
      const y = stage(1, b);
      routines.trsm(y.rows, y.columns, x.offset * 8, x.stride * 8, transpose, y.offset * 8, y.stride * 8);
      copyMatrix(y, b);
    },
    potrf(a) {
      const x = stage(0, a);
      const failure = routines.potrf(x.rows, x.offset * 8, x.stride * 8);
      copyMatrix(x, a);
      return failure;
    },
    eigen: symmetricEigen,
  };
  return tiled(leaf, tile);
}
