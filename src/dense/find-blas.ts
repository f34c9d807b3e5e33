import { loadKoffi, type NativeLibrary } from "../../runtime/native.js";
import { blasKernels } from "./blas.js";
import type { Kernels } from "./kernels.js";
import { copyMatrix, matrix, type Matrix } from "./matrix.js";

export type BlasSearch = { kernels: Kernels; library: string } | { kernels?: undefined; reason: string };

/** Optimised libraries only: the reference BLAS is slower than the embedded kernels. */
const CANDIDATES: Partial<Record<NodeJS.Platform, string[]>> = {
  linux: ["libopenblas.so.0", "libopenblas.so", "libmkl_rt.so.2", "libmkl_rt.so"],
  darwin: [
    "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
    "/usr/local/opt/openblas/lib/libopenblas.dylib",
    "/System/Library/Frameworks/Accelerate.framework/Accelerate",
  ],
  win32: ["libopenblas.dll", "openblas.dll", "mkl_rt.2.dll"],
};

/** Every worker calls the library at once, so each call must stay on its own thread. */
function useOneThread(library: NativeLibrary): void {
  const optional = (name: string, result: string, parameters: string[]) => {
    try {
      return library.func(name, result, parameters);
    } catch {
      return undefined; // another vendor's routine
    }
  };
  if (optional("openblas_get_parallel", "int", [])?.() === 0) {
    throw new Error("it is OpenBLAS's serial build, which is not safe to call from several threads");
  }
  optional("openblas_set_num_threads", "void", ["int"])?.(1);
  optional("MKL_Set_Num_Threads", "void", ["int"])?.(1);
}

/** Some builds compute wrong results on processors newer than they are. This runs each kernel on a known answer. */
export function passesSelfTest(kernels: Kernels): boolean {
  const n = 75;
  const filled = (entry: (i: number, j: number) => number) => {
    const a = matrix(n, n);
    for (let j = 0; j < n; j++) for (let i = 0; i < n; i++) a.data[i + j * n] = entry(i, j);
    return a;
  };
  const agree = (a: Matrix, b: Matrix) =>
    a.data.every((value, p) => p % n < Math.floor(p / n) || Math.abs(value - b.data[p]) < 1e-8);

  // With ones in the lower triangle of L, entry (i, j) of L Lᵀ is min(i, j) + 1.
  const ones = filled((i, j) => (i >= j ? 1 : 0));
  const square = filled((i, j) => Math.min(i, j) + 1);
  const identity = filled((i, j) => (i === j ? 1 : 0));
  const c = matrix(n, n);
  kernels.gemm(1, ones, false, ones, true, 0, c);
  if (!agree(c, square)) return false;
  kernels.symm(1, ones, identity, 0, c);
  if (!agree(c, ones)) return false;
  kernels.syrk(1, ones, 0, c);
  if (kernels.potrf(c) >= 0 || !agree(c, ones)) return false;
  copyMatrix(square, c);
  kernels.trsm(ones, true, c);
  return agree(c, ones);
}

/** Looks for an optimised BLAS: the one that WHITTLE_BLAS names, or else the usual ones. */
export function findBlas(named = process.env.WHITTLE_BLAS): BlasSearch {
  if (named === "none") return { reason: "WHITTLE_BLAS is none" };
  const koffi = loadKoffi();
  if (!koffi) return { reason: "the optional package koffi, which calls it, is not installed" };
  let reason = named ? `${named} could not be loaded` : "no OpenBLAS, MKL or Accelerate was found";
  for (const path of named ? [named] : (CANDIDATES[process.platform] ?? [])) {
    let library: NativeLibrary | undefined;
    try {
      library = koffi.load(path);
      useOneThread(library);
      const kernels = blasKernels(library);
      if (!passesSelfTest(kernels)) throw new Error("it failed the self-test");
      return { kernels, library: path };
    } catch (error) {
      if (library) reason = `${path} was passed over: ${(error as Error).message}`;
    }
  }
  return { reason };
}
