import type { NativeLibrary } from "../../runtime/native.js";
import type { Kernels } from "./kernels.js";
import { copyMatrix, matrix, type Matrix } from "./matrix.js";

// The enumerations of the C interface to the BLAS.
const COLUMN_MAJOR = 102;
const LOWER = 122;
const NON_UNIT = 131;
const LEFT = 141;
const RIGHT = 142;
const op = (transpose: boolean) => (transpose ? 112 : 111);

const TYPES: Record<string, string> = { i: "int", d: "double", p: "void *", s: "const char *", z: "size_t" };

const start = ({ data, offset }: Matrix) => (offset === 0 ? data : data.subarray(offset));

/** Kernels on a library with the CBLAS and LAPACK interfaces and 32-bit integers. Throws if a routine is missing. */
export function blasKernels(library: NativeLibrary): Kernels {
  const bind = (name: string, letters: string) =>
    library.func(
      name,
      "void",
      Array.from(letters, (letter) => TYPES[letter]),
    );
  const dgemm = bind("cblas_dgemm", "iiiiiidpipidpi");
  const dgemv = bind("cblas_dgemv", "iiiidpipidpi");
  const dsyrk = bind("cblas_dsyrk", "iiiiidpidpi");
  const dsymm = bind("cblas_dsymm", "iiiiidpipidpi");
  const dtrsm = bind("cblas_dtrsm", "iiiiiiidpipi");
  const dtrsv = bind("cblas_dtrsv", "iiiiipipi");
  // Fortran takes every argument by address, and the lengths of its strings last.
  const dpotrf = bind("dpotrf_", "sppppz");
  const dsyevd = bind("dsyevd_", "sspppppppppzz");
  const [order, stride, info] = [new Int32Array(1), new Int32Array(1), new Int32Array(1)];

  // prettier-ignore
  return {
    name: "blas",
    gemm(alpha, a, transposeA, b, transposeB, beta, c) {
      const depth = transposeA ? a.rows : a.columns;
      if (c.rows === 1 && depth > 0) {
        // A single row: the product with a vector reads b once and packs nothing.
        dgemv(COLUMN_MAJOR, op(!transposeB), b.rows, b.columns, alpha, start(b), b.stride,
          start(a), transposeA ? 1 : a.stride, beta, start(c), c.stride);
      } else {
        dgemm(COLUMN_MAJOR, op(transposeA), op(transposeB), c.rows, c.columns, depth, alpha,
          start(a), a.stride, start(b), b.stride, beta, start(c), c.stride);
      }
    },
    syrk(alpha, a, beta, c) {
      dsyrk(COLUMN_MAJOR, LOWER, op(false), a.rows, a.columns, alpha, start(a), a.stride, beta, start(c), c.stride);
    },
    symm(alpha, a, b, beta, c) {
      dsymm(COLUMN_MAJOR, LEFT, LOWER, c.rows, c.columns, alpha,
        start(a), a.stride, start(b), b.stride, beta, start(c), c.stride);
    },
    trsm(l, transpose, b) {
      if (b.rows === 1) {
        dtrsv(COLUMN_MAJOR, LOWER, op(!transpose), NON_UNIT, l.rows, start(l), l.stride, start(b), b.stride);
      } else {
        dtrsm(COLUMN_MAJOR, RIGHT, LOWER, op(transpose), NON_UNIT, b.rows, b.columns, 1,
          start(l), l.stride, start(b), b.stride);
      }
    },
    potrf(a) {
      order[0] = a.rows;
      stride[0] = a.stride;
      dpotrf("L", order, start(a), stride, info, 1);
      if (info[0] > 0) return info[0] - 1;
      // Some libraries let a pivot that is not a number pass.
      for (let j = 0; j < a.rows; j++) if (!(a.data[a.offset + j + j * a.stride] > 0)) return j;
      return -1;
    },
    eigen(a) {
      const n = a.rows;
      const vectors = matrix(n, n);
      copyMatrix(a, vectors);
      const values = new Float64Array(n);
      const work = new Float64Array(1 + 70 * n + 2 * n * n);
      const integers = new Int32Array(3 + 5 * n);
      dsyevd("V", "L", Int32Array.of(n), vectors.data, Int32Array.of(vectors.stride), values,
        work, Int32Array.of(work.length), integers, Int32Array.of(integers.length), info, 1, 1);
      if (info[0] !== 0) throw new Error(`The eigenvalue iteration broke down (LAPACK status ${info[0]}).`);
      return { values, vectors };
    },
  };
}
